"""One configured reader: online or not, scanning, and running commands. Only its worker's thread drives it."""

import logging
import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from drivers.contract import Streaming
from drivers.errors import BadReply, OutcomeUnknown, PortError, ReaderError, ReplyTimeout, RfidError, Unsupported
from drivers.link import Link
from drivers.reader import Reader
from drivers.tag import Protocol, Tag
from drivers.waker import Waker
from gateway.backoff import Backoff
from gateway.config.model import ReaderConfig
from gateway.messages import DepartReason, ReaderHealth
from gateway.readers.jobs import Job, Jobs
from gateway.readers.meaning import read_contents
from gateway.readers.publisher import Publisher
from gateway.readers.status import StatusBoard
from gateway.readers.tracker import Tracker
from gateway.readers.whereabouts import Whereabouts, line_of

log = logging.getLogger(__name__)

FAILURES_UNTIL_OFFLINE = 3
LONGEST_RETRY_PAUSE = 1.0
# A tag seen in a reader's first scans was already lying there. Two, in case the first misses it.
SETTLING_SCANS = 2
PING_WHILE_PAUSED_EVERY = 2.0
# A stream wakes its worker this often while tags are present, so that they depart on time.
SWEEP_EVERY = 0.1
# A stream that reboots falls silent, just as when its tags leave. So it is checked once this share of
# `depart_after` has passed, in time for a resting tag to be reported again.
CHECK_BEFORE_DEPARTURE = 0.6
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
        self.reader: Reader | None = None
        # When to connect or scan next.
        self.due = 0.0
        self._shared, self._whereabouts, self._waker = shared, shared.whereabouts, waker
        self._reads_on_arrival = bool(config.arrival_reads()) and "arrived" in config.events
        self._backoff = Backoff(0.1)
        self._attempts = self._failures = 0
        self._commands = self._errors = self._connects = 0
        self._still_to_scan: deque[Protocol] = deque()
        self._last_reports: list[Tag] = []
        self._scan_began = self._settling_since = self._settled_at = 0.0
        self._settling_scans = 0

    @property
    def streaming(self) -> bool:
        return self.reader is not None and self.reader.streams and not self.reader.driver.paused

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
            self.reader = Reader(link, self.config.model_copy(update=line))
        except Exception as error:
            self._attempts += 1
            self.go_offline(self._explain(error))
            return
        self.reader.driver.paused = self.board.paused
        self._whereabouts.remember(self.name, self.config, [line])
        self._attempts = self._failures = 0
        self._connects += 1
        self._begin_scanning(self.reader)
        self.jobs.open()

    def go_offline(self, reason: str, departure: DepartReason = "reader_offline") -> None:
        now = time.monotonic()
        self.reader = None
        self.due = now + self._backoff.pause(LONGEST_RETRY_PAUSE)
        self.tracker.depart_all(departure, now)
        self.tracker.field_is_known(now)
        self.board.offline(reason, expected=departure == "shutdown")
        self.jobs.close(reason)

    def watch(self, reader: Reader, until: float) -> None:
        """Take one step of looking for tags. Only a stream waits, and no longer than `until`."""
        began = time.monotonic()
        try:
            if reader.driver.paused:
                reader.driver.ping()
                self.due = began + PING_WHILE_PAUSED_EVERY
                self.board.online(reader)
            elif reader.streams:
                self._listen(reader, until - began)
            else:
                self._poll(reader, began)
            self._failures = self._failures if self._still_to_scan else 0
        except Exception as error:
            reason = self._explain(error)
            self._errors += 1
            self._failures += 1
            self._still_to_scan.clear()
            self.was_blind(began, time.monotonic())
            if self._failures >= FAILURES_UNTIL_OFFLINE:
                self.go_offline(reason)

    def run(self, reader: Reader, job: Job) -> None:
        self._see(self._interrupt(reader))
        if move := job.call.args.moves_reader_to():
            # Noted first: if the reply is lost or we crash, the reader may be at either place.
            here = line_of(reader.driver.settings)
            self._whereabouts.remember(self.name, self.config, [here | move, here])
        outcome = self._outcome_of(reader, job)
        now = time.monotonic()
        if reader.driver.uncovered_tags:
            reader.driver.uncovered_tags = False
            self._begin_scanning(reader)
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
            self._begin_scanning(reader)
        if self.board.status.state == "online" and (reader.driver.paused or not self._settling_scans):
            self.board.online(reader)
        self.jobs.finish(job, outcome)

    def was_blind(self, start: float, end: float) -> None:
        # A stream that was stopped needs a moment more to report what lies there.
        self.tracker.presence.blind(start, end + self._report_time())
        if self._settling_scans and self.streaming:
            # Nor does that time count towards its first look at the field.
            self._settled_at += end - max(start, self._settling_since)

    def _interrupt(self, reader: Reader) -> list[Tag]:
        try:
            return reader.interrupt()
        except RfidError:
            # If the stream won't stop, the command is about to find that out and say so.
            return []
        except Exception:
            log.exception("%s: the driver failed to stop its stream", self.name)
            return []

    def _outcome_of(self, reader: Reader, job: Job) -> dict[str, Any] | RfidError:
        try:
            return job.run(reader, time.monotonic())
        except RfidError as error:
            return error
        except Exception:
            log.exception("%s: %s failed in the driver", self.name, job.ticket.command)
            error_in_driver = ReaderError("the driver failed; see the gateway's log")
            return error_in_driver if job.call.repeatable else OutcomeUnknown.after(error_in_driver)

    def _report_time(self) -> float:
        driver = self.reader.driver if self.reader and self.streaming else None
        return driver.repeat_interval if isinstance(driver, Streaming) else 0.0

    def _begin_scanning(self, reader: Reader) -> None:
        self.due = 0.0
        self._still_to_scan.clear()
        self._settling_scans = SETTLING_SCANS
        self._settling_since = time.monotonic()
        self._settled_at = self._settling_since + 2 * self._report_time()

    def _poll(self, reader: Reader, now: float) -> None:
        """One protocol at a time, so that neither an event nor a command waits for the others."""
        if not reader.protocols:
            raise Unsupported(f"this model scans none of {', '.join(self.config.protocols)}; change `protocols`")
        if not self._still_to_scan:
            self._still_to_scan.extend(reader.protocols)
            self._scan_began = now
        if self._reads_on_arrival:
            self._see(reader.scan_for(self._still_to_scan.popleft()))
        else:
            reader.scan_into(self._still_to_scan.popleft(), lambda tag: self._see([tag]))
        if not self._still_to_scan:
            self._scan_finished(reader)
            self.due = 0.0 if self._settling_scans else self._scan_began + self.config.poll_interval

    def _listen(self, reader: Reader, longest: float) -> None:
        silence = math.inf
        if present := len(self.tracker.presence):
            silence = max(CHECK_BEFORE_DEPARTURE * self.config.depart_after, 1.5 * self._report_time())
        timeout = min(longest, SWEEP_EVERY) if present or self._settling_scans else longest
        self._see(reader.listen(timeout, self._waker, silence))
        self._scan_finished(reader)

    def _see(self, tags: list[Tag]) -> None:
        contents = self._read_contents if self._reads_on_arrival else None
        if tags and self.tracker.see(tags, time.monotonic(), initial=self._settling_scans > 0, contents=contents):
            self.jobs.card_came()
        if self._last_reports:
            tags, self._last_reports = self._last_reports, []
            self._see(tags)

    def _read_contents(self, tag: Tag) -> dict[str, Any]:
        assert self.reader
        began = time.monotonic()
        # Another tag may be reported, perhaps only once, while the stream stops.
        self._last_reports += self._interrupt(self.reader)
        contents = read_contents(self.reader, tag, self.config, self._shared.keys)
        self.was_blind(began, time.monotonic())
        return contents

    def _scan_finished(self, reader: Reader) -> None:
        now = time.monotonic()
        self.tracker.scan_finished(now)
        if self._settling_scans and now >= self._settled_at:
            self._settling_scans = 0 if reader.streams else self._settling_scans - 1
            if not self._settling_scans:
                # Only now, so that a tap after "online" always triggers.
                self._backoff.reset()
                self.tracker.field_is_known(now)
                self.board.online(reader)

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
