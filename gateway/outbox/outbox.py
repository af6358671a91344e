"""The queue of events: in memory while the broker keeps up, on disk when it doesn't.

Oldest first, a record is in `_sent`, in `_page`, on disk beyond `_read_through`, or in `_unsent`. Those that
have a row come before those that have none.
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
# In a burst, this many records are stored before their time, to keep memory low.
COMMIT_EARLY_AT = 4000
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
        self._memory_limit = min(MEMORY_LIMIT, config.max_events)
        self._delete_at = self._check_disk_at = self._retry_disk_at = 0.0
        self._dropped = self._set_aside = 0
        self._was_corrupt = False

    def add(self, record: Record, now: float) -> None:
        # Not counted from its birth: a batch is older than the window when it comes.
        record.commit_at = now + self._config.commit_after
        self._unsent.append(record)
        self._events_in_memory += record.events

    def take(self, now: float) -> Record | None:
        """The next record to send. It stays in the outbox until `finish`."""
        while True:
            if not self._page and self._store and self._read_through < self._store.last_row:
                if self._unstored_in_flight:
                    return None
                self._read_page(self._store, now)
            if not (queue := self._page or self._unsent):
                return None
            record = queue.popleft()
            self._sent.append(record)
            if not record.done:
                return record
            self.finish(record)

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
        while self._sent:
            record = self._sent.pop()
            if record.row > self._done_through:
                self._page.appendleft(record)
            elif record.done:
                self._events_in_memory -= 0 if record.row else record.events
            elif record.row:
                self._drop(record.events)
            else:
                self._unsent.appendleft(record)

    def tend(self, now: float) -> float:
        """Do the disk work that is due, and return when to call again at the latest."""
        if now >= self._retry_disk_at:
            try:
                self._use_disk(now)
            except STORAGE_FAILURES as error:
                self._disk_failed(error, now)
        while self._events_in_memory > self._memory_limit and self._unsent:
            events = self._unsent.popleft().events
            self._events_in_memory -= events
            self._drop(events)
        if self._dropped and self.is_empty:
            self._problems.clear("dropped")
        return max(self._commit_at(), self._retry_disk_at)

    def close(self, now: float) -> None:
        self.rewind()
        self._delete_at = now
        # The first try may fail on deleting, or find the file corrupt.
        for _ in range(2):
            try:
                self._use_disk(now, commit_all=True)
                break
            except STORAGE_FAILURES as error:
                self._disk_failed(error, now)
        if self._events_in_memory:
            log.error("%d events are lost, because the outbox can't be written", self._events_in_memory)
        self._close_store()

    @property
    def is_empty(self) -> bool:
        return not (self._sent or self._page or self._unsent or self._has_unread_rows)

    def backlog(self, now: float) -> Backlog:
        depth, born = self._events_in_memory, None
        if self._store and self._store.events:
            with suppress(sqlite3.Error):
                depth += self._store.events - self._store.events_through(self._done_through)
                born = self._store.born_after(self._done_through)
        if born is None:
            born = next((record.born for queue in (self._sent, self._unsent) for record in queue), now)
        return Backlog(depth=depth, oldest=round(now - born, 3), dropped=self._dropped, set_aside=self._set_aside)

    @property
    def _has_unread_rows(self) -> bool:
        return self._store is not None and self._read_through < self._store.last_row

    @property
    def _unstored_in_flight(self) -> bool:
        return bool(self._sent) and not self._sent[-1].row

    def _commit_at(self) -> float:
        if not self._events_in_memory:
            return float("inf")
        unstored = self._sent if self._unstored_in_flight else self._unsent
        return next(record.commit_at for record in unstored if not record.row)

    def _use_disk(self, now: float, *, commit_all: bool = False) -> None:
        store = self._store or self._open()
        # Deleting comes first, because it still works on a disk that is too full for a commit.
        if self._done_through > self._deleted_through and now >= self._delete_at:
            self._delete_at = now + DELETE_EVERY
            store.delete_through(self._done_through)
            self._deleted_through = self._done_through
        if self._has_unread_rows and self._unstored_in_flight:
            # The disk is back, with rows that belong ahead of what is in flight. `take` lets that drain first.
            self._retry_disk_at = now + 0.05
        elif (
            self._events_in_memory > (0 if commit_all else self._memory_limit)
            or len(self._unsent) > COMMIT_EARLY_AT
            or now >= self._commit_at()
        ):
            self._commit(store)
        elif now >= self._check_disk_at:
            self._check_disk_at = now + RETRY_DISK_EVERY
            store.check_room()
            self._problems.clear("outbox", "the outbox works again")

    def _open(self) -> Store:
        self._store = Store(self._folder)
        if self._store.events:
            log.info("%d events wait in the outbox", self._store.events)
        return self._store

    def _commit(self, store: Store) -> None:
        in_flight = [record for record in self._sent if not record.row]
        store.append([*in_flight, *self._unsent], max(store.last_row, self._read_through) + 1)
        if in_flight:
            self._read_through = in_flight[-1].row
        self._unsent.clear()
        self._events_in_memory = 0
        self._problems.clear("outbox", "the outbox works again")
        if store.events > self._config.max_events:
            self._drop_oldest(store)

    def _drop_oldest(self, store: Store) -> None:
        start = self._done_through
        end, events = store.oldest_rows(start, store.events - store.events_through(start) - self._config.max_events)
        # What is in flight may yet arrive. If it doesn't, `rewind` counts it.
        not_lost = (*self._sent, *(record for record in self._page if record.done))
        self._drop(events - sum(record.events for record in not_lost if start < record.row <= end))
        self._done_through, self._read_through = end, max(self._read_through, end)
        self._page = deque(record for record in self._page if record.row > end)

    def _drop(self, events: int) -> None:
        if events:
            self._dropped += events
            self._problems.report("dropped", "the outbox was full, and dropped its oldest events; health counts them")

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
                self._problems.report("corrupt", f"the outbox was corrupt ({error}); it is kept, unsent, as {target}")
                # At once, but not in a loop on a disk that spoils every file.
                if not self._was_corrupt:
                    self._retry_disk_at, self._was_corrupt = now, True
                return
        self._problems.report(
            "outbox",
            f"the outbox in {self._folder.path} can't be written ({error}); events still go out live, "
            f"and up to {MEMORY_LIMIT} wait in memory",
        )

    def _start_afresh(self) -> None:
        """The rows are gone, so the records that were read from them are in memory alone."""
        self._sent = deque(record for record in self._sent if not record.done)
        self._unsent.extendleft(record for record in reversed(self._page) if not (record.done or record.damaged))
        for record in (*self._sent, *self._unsent):
            record.row = 0
        self._events_in_memory = sum(record.events for record in (*self._sent, *self._unsent))
        self._page.clear()
        self._close_store()

    def _close_store(self) -> None:
        if self._store:
            with suppress(sqlite3.Error):
                self._store.close()
        self._store = None
