"""Unsafe commands on disk, so that a repeated id does not run again after a restart."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gateway.problems import Problems
from gateway.state import STORAGE_FAILURES, StateFolder, is_corruption

FILE = "commands.sqlite"
# `expires` is on the monotonic clock of the boot that `boot` names.
SCHEMA = "CREATE TABLE commands (key TEXT PRIMARY KEY, reply BLOB NOT NULL, boot TEXT NOT NULL, expires REAL NOT NULL)"
REMEMBER_FOR = 600.0


def _boot_id() -> str:
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""


class Journal:
    """Safe to use from any thread. The file is made when the first unsafe command comes."""

    def __init__(self, folder: StateFolder, problems: Problems) -> None:
        self._folder, self._problems = folder, problems
        self._boot = _boot_id()
        self._database: sqlite3.Connection | None = None
        self._lock = threading.Lock()

    def load(self, now: float) -> list[tuple[str, bytes, float]]:
        """Each (key, reply, expires). After a reboot no clock can be trusted, so the ten minutes start again."""
        if not (self._folder.path / FILE).exists():
            return []
        with self._transaction() as database:
            rows = database.execute("SELECT key, reply, boot, expires FROM commands").fetchall()
        same_boot = {self._boot} - {""}
        entries = [
            (key, reply, expires if boot in same_boot else now + REMEMBER_FOR) for key, reply, boot, expires in rows
        ]
        return sorted(entries, key=lambda entry: entry[2])

    def write(self, key: str, reply: bytes, expires: float) -> None:
        with self._transaction() as database:
            database.execute("REPLACE INTO commands VALUES (?, ?, ?, ?)", (key, reply, self._boot, expires))
        self._problems.clear("journal", "the command journal works again")

    def forget(self, keys: list[str]) -> None:
        with self._transaction() as database:
            database.executemany("DELETE FROM commands WHERE key = ?", [(key,) for key in keys])

    def close(self) -> None:
        with self._lock:
            self._close()

    def _close(self) -> None:
        if self._database:
            with suppress(sqlite3.Error):
                self._database.close()
        self._database = None

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                self._database = self._database or self._folder.open_database(FILE, SCHEMA)
                with self._database:
                    yield self._database
            except STORAGE_FAILURES as error:
                if is_corruption(error):
                    target = self._folder.set_aside(FILE)
                    self._problems.report("corrupt journal", f"the command journal was corrupt; it is kept as {target}")
                else:
                    self._problems.report("journal", f"the command journal in {self._folder.path} failed ({error})")
                self._close()
                raise
