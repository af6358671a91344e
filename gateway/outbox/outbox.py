"""The queue of events: in memory while the broker keeps up, on disk when it doesn't.

Oldest first, a record is in `_sent`, in `_page`, on disk beyond `_read_through`, or in `_unsent`.
"""

import logging
import sqlite3
from collections import deque
from contextlib import suppress

from gateway.config.model import OutboxConfig
from gateway.messages import Backlog
from gateway.outbox.record import Record
from gateway.outbox.store import FILE, Store
from gateway.problems import Problems
from gateway.state import STORAGE_FAILURES, StateFolder, is_corruption

log = logging.getLogger(__name__)

SET_ASIDE_FILE = "set-aside.jsonl"
# Events that may wait in memory. Reaching it forces a commit; with no disk, it drops the oldest.
MEMORY_LIMIT = 20_000
DELETE_EVERY = 1.0
RETRY_DISK_EVERY = 2.0


class Outbox:
    """Used by one thread. Nothing in here raises when the disk fails."""

    def __init__(self, folder: StateFolder, config: OutboxConfig, problems: Problems) -> None:
        self._folder, self._config, self._problems = folder, config, problems
        self._store: Store | None = None
        self._sent: deque[Record] = deque()
        self._page: deque[Record] = deque()
        self._unsent: deque[Record] = deque()
        self._read_through = self._done_through = self._deleted_through = 0
        self._events_in_memory = 0
        self._delete_at = self._retry_disk_at = 0.0
        self._dropped = self._set_aside = 0

    def add(self, record: Record) -> None:
        self._unsent.append(record)
        self._events_in_memory += record.events

    def take(self, now: float) -> Record | None:
        """The next record to send. It stays in the outbox until `finish`."""
        if not self._page and self._store and self._read_through < self._store.last_row:
            self._read_page(self._store, now)
        if self._page:
            record = self._page.popleft()
        elif self._unsent:
            record = self._unsent.popleft()
        else:
            return None
        self._sent.append(record)
        return record

    def finish(self, record: Record) -> None:
        """The broker has accepted it."""
        record.done = True
        while self._sent and self._sent[0].done:
            first = self._sent.popleft()
            if first.row:
                self._done_through = max(self._done_through, first.row)
            else:
                self._events_in_memory -= first.events

    def set_aside(self, record: Record, why: str) -> None:
        """Take out a record that can never be sent, and keep it in a file for a person to look at."""
        try:
            path = self._folder.append_line(SET_ASIDE_FILE, record.lines)
        except OSError as error:
            self._dropped += record.events
            self._problems.report("set aside", f"events were dropped: {why}, and they can't be set aside ({error})")
        else:
            self._set_aside += record.events
            self._problems.report("set aside", f"events were set aside in {path}: {why}")
        self.finish(record)

    def rewind(self) -> None:
        """What was sent and not acknowledged will be sent again, in order."""
        for record in reversed(self._sent):
            record.done = False
            if not record.row:
                self._unsent.appendleft(record)
        self._sent.clear()
        self._page.clear()
        self._read_through = self._done_through

    def tend(self, now: float) -> float:
        """Do the disk work that is due, and return when to call again at the latest."""
        if now >= self._retry_disk_at:
            try:
                self._use_disk(now)
            except STORAGE_FAILURES as error:
                self._disk_failed(error, now)
        while self._unsent and self._events_in_memory > min(MEMORY_LIMIT, self._config.max_events):
            events = self._unsent.popleft().events
            self._events_in_memory -= events
            self._drop(events)
        return max(self._commit_at(), self._retry_disk_at)

    def close(self, now: float) -> None:
        try:
            self.rewind()
            store = self._store or self._open()
            self._commit(store)
            self._delete(store, now)
            store.close()
        except STORAGE_FAILURES as error:
            log.error("%d events are lost, because the outbox can't be written: %s", self._events_in_memory, error)

    @property
    def holds_unstored(self) -> bool:
        return self._events_in_memory > 0

    def backlog(self, now: float) -> Backlog:
        depth, born = self._events_in_memory, None
        if self._store and self._store.events:
            with suppress(sqlite3.Error):
                depth += self._store.events - self._store.events_through(self._done_through)
                born = self._store.born_after(self._done_through)
        if born is None:
            born = next((record.born for queue in (self._sent, self._unsent) for record in queue), now)
        return Backlog(depth=depth, oldest=round(now - born, 3), dropped=self._dropped, set_aside=self._set_aside)

    def _commit_at(self) -> float:
        if not self._events_in_memory:
            return float("inf")
        # Stored records come first, so if the last one sent is stored, all of them are.
        unstored = self._unsent if not self._sent or self._sent[-1].row else self._sent
        return next(record.born for record in unstored if not record.row) + self._config.commit_after

    def _use_disk(self, now: float) -> None:
        # Rows from an earlier run go ahead of what is in memory, which can't be arranged while that is in flight.
        store = self._store or (None if self._sent else self._open())
        if store is None:
            self._retry_disk_at = now + 0.05
            return
        if now >= self._commit_at() or self._events_in_memory > min(MEMORY_LIMIT, self._config.max_events):
            self._commit(store)
        if self._done_through > self._deleted_through and now >= self._delete_at:
            self._delete(store, now)

    def _open(self) -> Store:
        self._store = Store(self._folder)
        self._read_through = self._done_through
        self._problems.clear("outbox", "the outbox works again")
        if self._store.events:
            log.info("%d events wait in the outbox", self._store.events)
        return self._store

    def _commit(self, store: Store) -> None:
        in_flight = [record for record in self._sent if not record.row]
        if not in_flight and not self._unsent:
            return
        store.append([*in_flight, *self._unsent], max(store.last_row, self._read_through) + 1)
        if in_flight:
            self._read_through = in_flight[-1].row
        self._unsent.clear()
        self._events_in_memory = 0
        self._problems.clear("outbox", "the outbox works again")
        if store.events > self._config.max_events:
            self._drop_oldest(store)

    def _drop_oldest(self, store: Store) -> None:
        excess = store.events - store.events_through(self._done_through) - self._config.max_events
        self._done_through, events = store.oldest_rows(self._done_through, excess)
        self._read_through = max(self._read_through, self._done_through)
        self._page = deque(record for record in self._page if record.row > self._done_through)
        self._drop(events)

    def _drop(self, events: int) -> None:
        if events:
            self._dropped += events
            self._problems.report("dropped", "the outbox was full, and dropped its oldest events; health counts them")

    def _delete(self, store: Store, now: float) -> None:
        if self._done_through > self._deleted_through:
            store.delete_through(self._done_through)
        self._deleted_through, self._delete_at = self._done_through, now + DELETE_EVERY
        if not store.events:
            self._problems.clear("dropped")

    def _read_page(self, store: Store, now: float) -> None:
        try:
            page = store.page_after(self._read_through)
        except STORAGE_FAILURES as error:
            self._disk_failed(error, now)
            self._close_store()
            return
        self._read_through = page[-1].row if page else store.last_row
        self._page.extend(page)

    def _disk_failed(self, error: Exception, now: float) -> None:
        self._retry_disk_at = now + RETRY_DISK_EVERY
        if is_corruption(error):
            try:
                # Renamed before it is closed, since closing would fold its log into it.
                target = self._folder.set_aside(FILE)
            except OSError as second_error:
                error = second_error
            else:
                self._start_afresh()
                self._problems.report("corrupt", f"the outbox was corrupt ({error}); it is kept as {target}")
                self._retry_disk_at = now
                return
        self._problems.report(
            "outbox",
            f"the outbox in {self._folder.path} can't be written ({error}); events still go out live, "
            f"and up to {MEMORY_LIMIT} wait in memory",
        )

    def _start_afresh(self) -> None:
        """The rows are gone, so the records that were read from them are in memory alone."""
        for record in (*self._sent, *self._page):
            self._events_in_memory += record.events if record.row else 0
            record.row = 0
        self._unsent.extendleft(reversed(self._page))
        self._page.clear()
        self._close_store()

    def _close_store(self) -> None:
        if self._store:
            with suppress(sqlite3.Error):
                self._store.close()
        self._store = None
