"""The outbox on disk. One connection, used by one thread."""

import errno
import os
import sqlite3
import time
import zlib

from gateway.outbox.record import DELAYED_AFTER, Record
from gateway.state import StateFolder

FILE = "outbox.sqlite"
# `born` is monotonic, so it means nothing to a later run; `time` is the wall clock. `crc` covers `leaf`
# and `lines`, because SQLite does not notice a changed byte inside a value.
SCHEMA = """CREATE TABLE outbox (
    row INTEGER PRIMARY KEY, leaf TEXT NOT NULL, lines BLOB NOT NULL, events INTEGER NOT NULL,
    born REAL NOT NULL, time REAL NOT NULL, crc INTEGER NOT NULL
)"""
# On a disk that is truly full even DELETE fails, so the outbox leaves this much.
KEEP_FREE = 8 * 2**20
PAGE_BYTES = 2**19
# Damage can change a value's type, too.
TIMES = "IFNULL(CAST(born AS REAL), 0), IFNULL(CAST(time AS REAL), 0)"


def _checksum(record: Record) -> int:
    return zlib.crc32(record.leaf.encode() + record.lines)


class Store:
    def __init__(self, folder: StateFolder) -> None:
        self._folder = folder
        try:
            self._database = folder.open_database(FILE, SCHEMA)
        except sqlite3.OperationalError:
            # SQLite would only say "disk I/O error".
            self.check_room()
            raise
        try:
            totals = self._database.execute("SELECT TOTAL(events), IFNULL(MAX(row), 0) FROM outbox").fetchone()
            self._database.execute("SELECT leaf, lines, born, time, crc FROM outbox LIMIT 0")
        except BaseException:
            self._database.close()
            raise
        self.events = int(totals[0])
        self.last_row: int = totals[1]
        self._last_inherited_row = self.last_row

    def check_room(self) -> None:
        """Raise if a commit is bound to fail. It writes nothing."""
        disk = os.statvfs(self._folder.path)
        if disk.f_flag & os.ST_RDONLY:
            raise OSError(errno.EROFS, "the disk is read-only")
        if disk.f_bavail * disk.f_frsize < KEEP_FREE:
            raise OSError(errno.ENOSPC, "the disk is full")

    def append(self, records: list[Record], first_row: int) -> None:
        """Store them in one synced commit, and then give each its row."""
        self.check_room()
        to_wall = time.time() - time.monotonic()
        rows = (
            (row, each.leaf, each.lines, each.events, each.born, each.born + to_wall, _checksum(each))
            for row, each in enumerate(records, first_row)
        )
        with self._database:
            self._database.executemany("INSERT INTO outbox VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        for self.last_row, record in enumerate(records, first_row):
            record.row = self.last_row
            self.events += record.events

    def page_after(self, row: int) -> list[Record]:
        page, size = [], 0
        rows = self._database.execute(
            "SELECT row, IFNULL(CAST(leaf AS BLOB), x''), IFNULL(CAST(lines AS BLOB), x''),"
            f" IFNULL(CAST(events AS INTEGER), 0), {TIMES}, CAST(crc AS INTEGER)"
            " FROM outbox WHERE row > ? ORDER BY row LIMIT 500",
            (row,),
        )
        for number, leaf, lines, events, born, wall, crc in rows:
            record = Record(leaf.decode("ascii", "replace"), lines, self._born(number, born, wall), events, number)
            record.damaged = _checksum(record) != crc
            page.append(record)
            if (size := size + len(lines)) > PAGE_BYTES:
                break
        rows.close()
        return page

    def born_after(self, row: int) -> float | None:
        query = f"SELECT row, {TIMES} FROM outbox WHERE row > ? ORDER BY row LIMIT 1"
        found = self._database.execute(query, (row,)).fetchall()
        return self._born(*found[0]) if found else None

    def oldest_rows(self, after: int, events: int) -> tuple[int, int]:
        """The last of the oldest rows that hold this many events, and how many they really hold."""
        row, total = after, 0
        query = "SELECT row, IFNULL(CAST(events AS INTEGER), 0) FROM outbox WHERE row > ? ORDER BY row"
        rows = self._database.execute(query, (after,))
        while total < events and (found := rows.fetchone()):
            row, total = found[0], total + found[1]
        rows.close()
        return row, total

    def events_through(self, row: int) -> int:
        return int(self._database.execute("SELECT TOTAL(events) FROM outbox WHERE row <= ?", (row,)).fetchall()[0][0])

    def delete_through(self, row: int) -> None:
        events = self.events_through(row)
        with self._database:
            self._database.execute("DELETE FROM outbox WHERE row <= ?", (row,))
        self.events -= events
        if not self.events and self._database.execute("PRAGMA freelist_count").fetchall()[0][0] > 1000:
            # Give a long outage's space back.
            self._database.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self._database.close()

    def _born(self, row: int, born: float, wall: float) -> float:
        if row > self._last_inherited_row:
            return born
        # The wall clock may have stepped since, so an earlier run's event always counts as delayed.
        return time.monotonic() - max(time.time() - wall, DELAYED_AFTER + 0.001)
