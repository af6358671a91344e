"""The state folder: its lock, and safe ways to keep a file or a database in it."""

import fcntl
import json
import os
import sqlite3
import threading
import time
from itertools import count
from pathlib import Path
from typing import Any

from drivers.port_problems import lock_holder

# Raising it needs a migration from every earlier version, with a test on a file of that version.
FORMAT = 1
LONGEST_TEXT_FILE = 64 * 2**20
STORAGE_FAILURES = (OSError, sqlite3.Error)


class FolderInUse(OSError):
    pass


class NewerFormat(OSError):
    """The file is left as it is, for the release that wrote it."""

    def __init__(self, name: str, version: object) -> None:
        super().__init__(f"{name} has format {version}, from a newer release; upgrade again")


def is_corruption(error: BaseException) -> bool:
    # A file that is a database, but not ours, lacks our tables or columns.
    name = getattr(error, "sqlite_errorname", "")
    return name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")) or (name == "SQLITE_ERROR" and "no such" in str(error))


class StateFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor: int | None = None
        self._claiming = threading.Lock()

    def claim(self) -> int:
        """Create and lock the folder unless that is done. Locking the folder itself works on a read-only disk."""
        with self._claiming:
            if self._descriptor is None:
                self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
                descriptor = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
                try:
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except OSError as error:
                    os.close(descriptor)
                    if not isinstance(error, BlockingIOError):
                        raise
                    holder = lock_holder(self.path) or "another gateway"
                    raise FolderInUse(
                        f"the state folder {self.path} is in use by {holder}; stop it, or set another `state_dir`"
                    ) from None
                self._descriptor = descriptor
            return self._descriptor

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def open_database(self, name: str, schema: str) -> sqlite3.Connection:
        self.claim()
        if not (self.path / name).exists():
            (self.path / name).touch(mode=0o600)
        database = sqlite3.connect(self.path / name, check_same_thread=False, timeout=0)
        try:
            # Exclusive mode needs no shared-memory file, and keeps every other connection out.
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT:
                raise NewerFormat(name, version)
            # Anything less than FULL can lose a commit in a power cut.
            database.execute("PRAGMA synchronous = FULL")
            if version == 0:
                database.executescript(
                    "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL;"
                    f"BEGIN; {schema}; PRAGMA user_version = {FORMAT}; COMMIT"
                )
        except BaseException:
            database.close()
            raise
        return database

    def set_aside(self, name: str) -> Path:
        """Rename a damaged file, with a database's log beside it. Nothing is deleted or overwritten."""
        stem = f"{name}.corrupt-{time.strftime('%Y%m%dT%H%M%S')}"
        candidates = (self.path / (f"{stem}-{number}" if number else stem) for number in count())
        target = next(path for path in candidates if not path.exists())
        for suffix in ("-wal", ""):
            if (source := self.path / (name + suffix)).exists():
                source.rename(f"{target}{suffix}")
        return target

    def append_line(self, name: str, line: bytes) -> Path:
        self.claim()
        with (self.path / name).open("ab") as file:
            if file.tell() > LONGEST_TEXT_FILE:
                raise OSError(f"{name} is over {LONGEST_TEXT_FILE >> 20} MiB")
            file.write(line + b"\n")
            file.flush()
            os.fsync(file.fileno())
        return self.path / name

    def read_json(self, name: str) -> dict[str, Any]:
        """Empty if there is no such file. Raises ValueError if it is damaged."""
        try:
            document = json.loads((self.path / name).read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return {}
        if not isinstance(document, dict) or not isinstance(document.get("format"), int):
            raise ValueError("it has no format number")
        if document["format"] > FORMAT:
            raise NewerFormat(name, document["format"])
        return document

    def write_json(self, name: str, document: dict[str, Any]) -> None:
        """After a power cut the file is either the old one or the new one."""
        folder = self.claim()
        draft = self.path / f"{name}.new"
        with draft.open("w") as file:
            json.dump({"format": FORMAT, **document}, file, indent=1)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path / name)
        os.fsync(folder)
