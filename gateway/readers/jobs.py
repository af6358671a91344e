"""The commands that wait for one reader, and the rules for running one."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_none

from drivers.commands.call import Call
from drivers.errors import BadReply, Busy, Expired, NoTag, ReaderOffline, ReplyTimeout, RfidError, WrongTag
from drivers.reader import Reader
from gateway.commands.ticket import Ticket

MOST_WAITING = 64
ATTEMPTS = 3
# The last look for a card is due when `wait` ends. It may be this late, and no later.
LAST_LOOK_WITHIN = 0.5


@dataclass(eq=False)
class Job:
    call: Call
    ticket: Ticket
    received: float
    # Set once it has looked for its card in vain: when to look again, and when to give up.
    due: float = 0.0
    wait_until: float | None = None
    last_miss: RfidError | None = None

    def run(self, reader: Reader, now: float) -> dict[str, Any]:
        if self.wait_until is None:
            expires_in = self.ticket.envelope.expires_in
            if now - self.received > expires_in:
                raise Expired(f"it waited over {expires_in:g} s for its turn and was not run; raise `expires_in`")
            self.wait_until = now + self.ticket.envelope.wait
        elif self.last_miss and now > self.wait_until + LAST_LOOK_WITHIN:
            # A card that lies there now may be the next customer's.
            raise self.last_miss
        if not self.call.repeatable:
            self.ticket.about_to_change_something()
            return reader.execute(self.call)
        retrying = Retrying(
            retry=retry_if_exception_type((ReplyTimeout, BadReply)),
            stop=stop_after_attempt(ATTEMPTS),
            # The reply's timeout has been pause enough.
            wait=wait_none(),
            reraise=True,
        )
        return retrying(reader.execute, self.call)

    def may_wait_after(self, error: RfidError, now: float) -> bool:
        """A command that may have changed something never goes round again."""
        harmless = error.untouched or self.call.repeatable
        return isinstance(error, NoTag | WrongTag) and harmless and now < (self.wait_until or 0)


class Jobs:
    """Any thread adds; the reader's worker takes. A job that waits for a card lets others pass."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._lock = threading.Lock()
        self._waiting: list[Job] = []
        self._closed_because: str | None = None

    def add(self, job: Job) -> None:
        with self._lock:
            if self._closed_because:
                raise ReaderOffline(self._closed_because)
            if len(self._waiting) >= MOST_WAITING:
                raise Busy(f"{MOST_WAITING} commands already wait for this reader; send fewer at a time")
            self._waiting.append(job)
        self._wake()

    def next(self, now: float) -> Job | None:
        """The job whose turn it is. It keeps its place until `finish`."""
        if not self._waiting:
            return None
        with self._lock:
            job = min(self._waiting, key=lambda each: each.due)
            return job if job.due <= now else None

    def finish(self, job: Job, outcome: dict[str, Any] | RfidError) -> None:
        with self._lock:
            self._waiting.remove(job)
        job.ticket.finish(outcome)

    def next_due(self) -> float:
        if not self._waiting:
            return float("inf")
        with self._lock:
            return min(job.due for job in self._waiting)

    def card_came(self) -> None:
        with self._lock:
            for job in self._waiting:
                job.due = 0.0

    def open(self) -> None:
        self._closed_because = None

    def close(self, reason: str) -> None:
        """Commands are not kept for a reader that is offline."""
        with self._lock:
            self._closed_because, jobs, self._waiting = reason, self._waiting, []
        for job in jobs:
            job.ticket.finish(ReaderOffline(reason))
