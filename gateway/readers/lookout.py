"""Looks for tags on one connected reader, by polling or by listening, and tells the tracker what it sees."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from drivers.contract import Streaming
from drivers.errors import RfidError, Unsupported
from drivers.reader import Reader
from drivers.tag import Protocol, Tag
from drivers.waker import Waker
from gateway.readers.tracker import Tracker

log = logging.getLogger(__name__)

# A tag seen in a reader's first scans was already lying there. Two, in case the first misses it.
SETTLING_SCANS = 2
# A stream wakes its worker this often while tags are present, so that they depart on time.
SWEEP_EVERY = 0.1
# A stream that reboots falls silent, just as when its tags leave. So it is checked once this share of
# `depart_after` has passed, in time for a resting tag to be reported again.
CHECK_BEFORE_DEPARTURE = 0.6


class Lookout:
    def __init__(
        self,
        reader: Reader,
        tracker: Tracker,
        on_arrival: Callable[[], None],
        read_contents: Callable[[Reader, Tag], dict[str, Any]] | None,
    ) -> None:
        self.reader = reader
        self._tracker, self._on_arrival, self._read_contents = tracker, on_arrival, read_contents
        self._settings = reader.driver.settings
        self._still_to_scan: deque[Protocol] = deque()
        self._last_reports: list[Tag] = []
        self._scan_began = 0.0
        self.start_afresh()

    @property
    def settled(self) -> bool:
        """True once it knows what lay in the field, so that any further tag is a tap."""
        return not self._settling_scans

    @property
    def in_mid_scan(self) -> bool:
        return bool(self._still_to_scan)

    def start_afresh(self) -> None:
        self._still_to_scan.clear()
        self._settling_scans = SETTLING_SCANS
        self._settling_since = time.monotonic()
        self._settled_at = self._settling_since + 2 * self._report_time()

    def step(self, now: float, until: float, waker: Waker) -> float:
        """Look once, and return when to look again. Only a stream waits, and no longer than `until`."""
        try:
            return self._listen(until - now, waker) if self.reader.streams else self._poll(now)
        except Exception:
            self._still_to_scan.clear()
            raise

    def make_way(self) -> None:
        """Stop the stream for a command, without losing its last reports."""
        self._see(self._interrupt())

    def was_blind(self, start: float, end: float) -> None:
        # A stream that was stopped needs a moment more to report what lies there.
        self._tracker.presence.blind(start, end + self._report_time())
        if self._settling_scans and self._report_time():
            # Nor does that time count towards its first look at the field.
            self._settled_at += end - max(start, self._settling_since)

    def _report_time(self) -> float:
        driver = self.reader.driver
        streaming = self.reader.streams and not driver.paused
        return driver.repeat_interval if streaming and isinstance(driver, Streaming) else 0.0

    def _poll(self, now: float) -> float:
        """One protocol at a time, so that neither an event nor a command waits for the others."""
        if not self.reader.protocols:
            raise Unsupported(f"this model scans none of {', '.join(self._settings.protocols)}; change `protocols`")
        if not self._still_to_scan:
            self._still_to_scan.extend(self.reader.protocols)
            self._scan_began = now
        if self._read_contents:
            self._see(self.reader.scan_for(self._still_to_scan.popleft()))
        else:
            self.reader.scan_into(self._still_to_scan.popleft(), lambda tag: self._see([tag]))
        if self._still_to_scan:
            return 0.0
        self._scan_finished()
        return 0.0 if self._settling_scans else self._scan_began + self._settings.poll_interval

    def _listen(self, longest: float, waker: Waker) -> float:
        silence = math.inf
        if present := len(self._tracker.presence):
            silence = max(CHECK_BEFORE_DEPARTURE * self._settings.depart_after, 1.5 * self._report_time())
        timeout = min(longest, SWEEP_EVERY) if present or self._settling_scans else longest
        self._see(self.reader.listen(timeout, waker, silence))
        self._scan_finished()
        return 0.0

    def _see(self, tags: list[Tag]) -> None:
        contents = self._contents_of if self._read_contents else None
        while tags:
            if self._tracker.see(tags, time.monotonic(), initial=not self.settled, contents=contents):
                self._on_arrival()
            tags, self._last_reports = self._last_reports, []

    def _contents_of(self, tag: Tag) -> dict[str, Any]:
        assert self._read_contents
        began = time.monotonic()
        # Another tag may be reported, perhaps only once, while the stream stops.
        self._last_reports += self._interrupt()
        contents = self._read_contents(self.reader, tag)
        self.was_blind(began, time.monotonic())
        return contents

    def _interrupt(self) -> list[Tag]:
        try:
            return self.reader.interrupt()
        except RfidError:
            # If the stream won't stop, the command is about to find that out and say so.
            return []
        except Exception:
            log.exception("%s: the driver failed to stop its stream", self._settings.port)
            return []

    def _scan_finished(self) -> None:
        now = time.monotonic()
        self._tracker.scan_finished(now)
        if self._settling_scans and now >= self._settled_at:
            self._settling_scans = 0 if self.reader.streams else self._settling_scans - 1
