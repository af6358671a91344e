"""A reader that takes no requests. Its silence says nothing, so it is online while its port is open."""

import time
from contextlib import suppress
from typing import ClassVar

from drivers.contract import Streaming
from drivers.errors import ReplyTimeout
from drivers.tag import Protocol, ReaderInfo, Tag

# Reports outlast a command, since some readers never repeat one. After this long they could open a door for nobody.
FRESH_FOR = 2.0
# Long enough to empty the port, and too short to wait for a resting tag's next report.
BACKLOG_GAP = 0.001


class TalkOnly(Streaming):
    """A subclass supplies `model`, `framing` and `decode_report`. Its settings have only the mode `auto`."""

    model: ClassVar[str]
    # Until when the reports that nobody has listened to may still become sightings.
    _fresh_until = 0.0

    def identify(self) -> ReaderInfo:
        if not self._next_report():
            raise ReplyTimeout(f"no report on {self.link.name} at {self.link.baud} baud; hold a tag to the reader")
        return ReaderInfo(model=self.model)

    def connect(self) -> ReaderInfo:
        self.stop_stream()
        return self.ping()

    def ping(self) -> ReaderInfo:
        # Only reading shows that a port has gone.
        self._set_reports_aside()
        return ReaderInfo(model=self.model)

    def resume(self) -> None:
        if self.paused:
            self._fresh_until = 0.0
        super().resume()

    def scan(self, protocol: Protocol) -> list[Tag]:
        self.drop_stale_reports()
        self._set_reports_aside()
        return [tag for tag in self._next_report() if tag.protocol == protocol]

    def start_stream(self) -> None:
        """It never stopped."""

    def stop_stream(self) -> None:
        self._fresh_until = time.monotonic() + FRESH_FOR

    def check_stream(self) -> None:
        """There is nobody to ask."""

    def drop_stale_reports(self) -> None:
        if time.monotonic() > self._fresh_until:
            self.channel.drain(BACKLOG_GAP)
            super().drop_stale_reports()

    def _set_reports_aside(self) -> None:
        with suppress(ReplyTimeout):
            self.channel.expect(lambda _: False, 0)

    def _next_report(self) -> list[Tag]:
        try:
            frame = self.channel.expect(lambda each: bool(self.decode_report(each)), self.settings.timeout)
        except ReplyTimeout:
            return []
        # It may be the tag's only report, so the stream gets it too.
        self.channel.unprompted.append(frame)
        return self.decode_report(frame)
