"""One configured reader: online or not, and running commands. Only its worker's thread drives it."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from drivers.errors import BadReply, OutcomeUnknown, PortError, ReaderError, ReplyTimeout, RfidError
from drivers.link import Link
from drivers.reader import Reader
from drivers.tag import Tag
from drivers.waker import Waker
from gateway.backoff import Backoff
from gateway.config.model import ReaderConfig
from gateway.messages import DepartReason, ReaderHealth
from gateway.readers.jobs import Job, Jobs
from gateway.readers.lookout import Lookout
from gateway.readers.meaning import read_contents
from gateway.readers.publisher import Publisher
from gateway.readers.status import StatusBoard
from gateway.readers.tracker import Tracker
from gateway.readers.whereabouts import Whereabouts, line_of

log = logging.getLogger(__name__)

FAILURES_UNTIL_OFFLINE = 3
LONGEST_RETRY_PAUSE = 1.0
PING_WHILE_PAUSED_EVERY = 2.0
# A command that waits for a card looks again this often, and at once when a card arrives.
LOOK_AGAIN_AFTER = 0.5


@dataclass
class Shared:
    """What all stations use."""

    publisher: Publisher
    whereabouts: Whereabouts
    keys: Mapping[str, bytes] = field(default_factory=dict)


class Station:
    def __init__(self, name: str, config: ReaderConfig, shared: Shared, waker: Waker) -> None:
        self.name, self.config = name, config
        self.jobs = Jobs(waker.set)
        self.board = StatusBoard(name, config, shared.publisher)
        self.tracker = Tracker(name, config, shared.publisher)
        # None while it is offline.
        self.lookout: Lookout | None = None
        # When to connect or scan next.
        self.due = 0.0
        self._shared, self._whereabouts, self._waker = shared, shared.whereabouts, waker
        self._backoff = Backoff(0.1)
        self._attempts = self._failures = 0
        self._commands = self._errors = self._connects = 0

    def health(self) -> ReaderHealth:
        return ReaderHealth(
            state=self.board.status.state,
            present=len(self.tracker.presence),
            reads=self.tracker.reads,
            events=self.tracker.events,
            commands=self._commands,
            errors=self._errors,
            connects=self._connects,
        )

    def connect(self, link: Link) -> None:
        candidates = self._whereabouts.candidates(self.name, self.config)
        line = candidates[self._attempts % len(candidates)]
        try:
            reader = Reader(link, self.config.model_copy(update=line))
        except Exception as error:
            self._attempts += 1
            self.go_offline(self._explain(error))
            return
        reader.driver.paused = self.board.paused
        reads = self.config.arrival_reads() and "arrived" in self.config.events
        self.lookout = Lookout(reader, self.tracker, self.jobs.card_came, self._read_contents if reads else None)
        self._whereabouts.remember(self.name, self.config, [line])
        self._attempts = self._failures = 0
        self._connects += 1
        self.due = 0.0
        self.jobs.open()

    def go_offline(self, reason: str, departure: DepartReason = "reader_offline") -> None:
        now = time.monotonic()
        self.lookout = None
        self.due = now + self._backoff.pause(LONGEST_RETRY_PAUSE)
        self.tracker.depart_all(departure, now)
        self.tracker.field_is_known(now)
        self.board.offline(reason, expected=departure == "shutdown")
        self.jobs.close(reason)

    def watch(self, lookout: Lookout, until: float) -> None:
        """Take one step of looking for tags, or while paused, check that the reader is still there."""
        began, reader, was_settled = time.monotonic(), lookout.reader, lookout.settled
        try:
            if reader.driver.paused:
                reader.driver.ping()
                self.due = began + PING_WHILE_PAUSED_EVERY
                self.board.online(reader)
            else:
                self.due = lookout.step(began, until, self._waker)
        except Exception as error:
            reason = self._explain(error)
            self._errors += 1
            self._failures += 1
            lookout.was_blind(began, time.monotonic())
            if self._failures >= FAILURES_UNTIL_OFFLINE:
                self.go_offline(reason)
            return
        if not lookout.in_mid_scan:
            self._failures = 0
        if lookout.settled and not was_settled:
            # Only now, so that a tap after "online" always triggers.
            self._backoff.reset()
            self.tracker.field_is_known(time.monotonic())
            self.board.online(reader)

    def run(self, lookout: Lookout, job: Job) -> None:
        reader = lookout.reader
        lookout.make_way()
        if move := job.call.args.moves_reader_to():
            # Noted first: if the reply is lost or we crash, the reader may be at either place.
            here = line_of(reader.driver.settings)
            self._whereabouts.remember(self.name, self.config, [here | move, here])
        outcome = self._outcome_of(reader, job)
        now = time.monotonic()
        if reader.driver.uncovered_tags:
            reader.driver.uncovered_tags = False
            self._look_afresh(lookout)
        if isinstance(outcome, RfidError) and job.may_wait_after(outcome, now):
            job.due, job.last_miss = min(now + LOOK_AGAIN_AFTER, job.wait_until or now), outcome
            return
        if move and not isinstance(outcome, OutcomeUnknown):
            self._whereabouts.remember(self.name, self.config, [line_of(reader.driver.settings)])
        self._commands += 1
        self._errors += isinstance(outcome, ReplyTimeout | BadReply | OutcomeUnknown)
        if reader.driver.paused != self.board.paused:
            self.board.paused = reader.driver.paused
            self.tracker.depart_all("paused", now)
            self._look_afresh(lookout)
        if self.board.status.state == "online" and (reader.driver.paused or lookout.settled):
            self.board.online(reader)
        self.jobs.finish(job, outcome)

    def _outcome_of(self, reader: Reader, job: Job) -> dict[str, Any] | RfidError:
        try:
            return job.run(reader, time.monotonic())
        except RfidError as error:
            return error
        except Exception:
            log.exception("%s: %s failed in the driver", self.name, job.ticket.command)
            error_in_driver = ReaderError("the driver failed; see the gateway's log")
            return error_in_driver if job.call.repeatable else OutcomeUnknown.after(error_in_driver)

    def _look_afresh(self, lookout: Lookout) -> None:
        self.due = 0.0
        lookout.start_afresh()

    def _read_contents(self, reader: Reader, tag: Tag) -> dict[str, Any]:
        return read_contents(reader, tag, self.config, self._shared.keys)

    def _explain(self, error: Exception) -> str:
        """A port's failure is passed on to the worker, since it concerns every reader on the port."""
        if isinstance(error, PortError):
            raise error
        if isinstance(error, RfidError):
            return str(error)
        reason = f"the driver failed with {type(error).__name__}; see the gateway's log"
        if reason != self.board.status.reason:
            log.error("%s: the driver failed", self.name, exc_info=error)
        return reason
