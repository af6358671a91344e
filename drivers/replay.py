"""Plays a recording through the real drivers.

A recording holds bytes, and not why they were sent. So at each request the player tries the steps that a gateway
takes by itself (scan, start or stop the stream, connect) and keeps the one that sends just those bytes. A request
that none of them sends is a command's, or another reader's on the bus, and is passed over.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from drivers.contract import Driver, Session, Streaming
from drivers.link import Link
from drivers.recording import Track, read_recording
from drivers.registry import load_plugin
from drivers.tag import ReaderInfo, Tag
from drivers.tape import STAMP_LAG, Masked, OffTape, Tape

# A driver that numbers its requests starts again after this many.
REQUEST_NUMBERS = 256

Outcome = Tag | ReaderInfo | Exception
Step = Callable[[], list[Tag] | ReaderInfo | None]


@dataclass(frozen=True)
class Happening:
    """A sighting, a connect or a failure, at a time in seconds since the recording began."""

    time: float
    reader: str
    what: Outcome


def replay(path: Path) -> list[Happening]:
    """All that the drivers make of a recording. Raises `BadRecording`."""
    return list(play_together([Player(track) for track in read_recording(path)]))


def play_together(players: list["Player"]) -> Iterator[Happening]:
    return heapq.merge(*(player.play() for player in players), key=lambda happening: happening.time)


@dataclass(frozen=True)
class _Bookmark:
    """A driver's attributes at a place on the tape, so that a step that was tried in vain can be taken back."""

    attributes: dict[str, Any]
    position: int


class Player:
    """Plays one reader's track, once."""

    _driver: Driver
    # After the last step that fitted, and after the last one that also succeeded.
    _latest: _Bookmark
    _sound: _Bookmark

    def __init__(self, track: Track) -> None:
        self.track = track
        self.passed_over = 0
        self._tape = Tape(track.chunks, over_network="://" in track.settings.port)
        self._adopt(self._new_driver())

    @property
    def requests(self) -> int:
        return sum(chunk.sent for chunk in self._tape.chunks)

    def play(self) -> Iterator[Happening]:
        yield from self._listen()
        while not self._tape.ended:
            outcomes = self._carry_on()
            if outcomes is None:
                outcomes = self._connect()
            if outcomes is None:
                self.passed_over += 1
                self._tape.advance()
            yield from self._now(outcomes or [])
            yield from self._listen()

    def _carry_on(self) -> list[Outcome] | None:
        # After a failure a driver may want to get back in step. If a command has done that, it never will here.
        for bookmark in [self._latest] if self._latest is self._sound else [self._latest, self._sound]:
            for step in self._steps():
                if (outcomes := self._catch_up(step, bookmark)) is not None:
                    self._latest = self._bookmark()
                    self._sound = self._sound if _failed(outcomes) else self._latest
                    return outcomes
        return None

    def _steps(self) -> list[Step]:
        driver = self._driver
        if isinstance(driver, Streaming) and driver.settings.mode == "auto":
            return [driver.start_stream, driver.stop_stream, driver.check_stream]
        return [partial(driver.scan, protocol) for protocol in driver.settings.protocols]

    def _catch_up(self, step: Step, bookmark: _Bookmark) -> list[Outcome] | None:
        """A driver that numbers its requests is behind by those that were passed over. Each try uses up a number."""
        vars(self._driver).clear()
        vars(self._driver).update(bookmark.attributes)
        last_try = None
        for _ in range(min(self._tape.position - bookmark.position + 1, REQUEST_NUMBERS)):
            self._driver.session = Session()
            try:
                return self._take(self._driver, step)
            except Masked:
                break
            except OffTape as miss:
                if miss.request == last_try:
                    break
                last_try = miss.request
        return None

    def _connect(self) -> list[Outcome] | None:
        # Where a part of connecting is masked, the reader's identity is all that can be played.
        for name in ("connect", "identify"):
            driver = self._new_driver()
            try:
                outcomes = self._take(driver, getattr(driver, name))
            except Masked:
                continue
            except OffTape:
                break
            if not _failed(outcomes):
                self._adopt(driver)
            return outcomes
        return None

    def _take(self, driver: Driver, step: Step) -> list[Outcome]:
        """Play one step. If it doesn't fit the tape, rewind and raise."""
        start, now = self._tape.position, self._tape.now
        try:
            result = step()
            outcomes: list[Outcome] = [result] if isinstance(result, ReaderInfo) else [*(result or [])]
        except (OffTape, Masked):
            self._tape.position, self._tape.now = start, now
            driver.channel.deframer.flush()
            driver.channel.listen(0)
            raise
        except Exception as error:
            # Not only a reader's errors: a driver that crashes is just what a recording is for.
            outcomes = [error]
        if self._tape.position == start:
            raise OffTape(b"")
        return outcomes

    def _listen(self) -> Iterator[Happening]:
        """Hand the driver what came up to the next request."""
        tape, channel = self._tape, self._driver.channel
        heard_at = tape.now
        chunks = tape.up_to_next_request()
        yield from self._reports(heard_at, channel.listen(0))
        for chunk in chunks:
            if chunk.masked or chunk.time - heard_at >= tape.gap + STAMP_LAG:
                yield from self._reports(heard_at, channel.deframer.flush())
            heard_at = chunk.time
            if not chunk.masked:
                yield from self._reports(heard_at, channel.deframer.feed(chunk.data))
        yield from self._reports(heard_at, channel.deframer.flush())

    def _reports(self, time: float, frames: list[Any]) -> Iterator[Happening]:
        driver = self._driver
        if isinstance(driver, Streaming) and driver.settings.mode == "auto":
            for frame in frames:
                try:
                    outcomes: list[Outcome] = [*driver.decode_report(frame)]
                except Exception as error:
                    outcomes = [error]
                yield from (Happening(time, self.track.reader, outcome) for outcome in outcomes)

    def _now(self, outcomes: list[Outcome]) -> list[Happening]:
        return [Happening(self._tape.now, self.track.reader, outcome) for outcome in outcomes]

    def _new_driver(self) -> Driver:
        settings = self.track.settings
        return load_plugin(settings.driver).driver(Link(settings.port, self._tape, settings.baud), settings)

    def _adopt(self, driver: Driver) -> None:
        self._driver = driver
        self._latest = self._sound = self._bookmark()

    def _bookmark(self) -> _Bookmark:
        return _Bookmark(dict(vars(self._driver)), self._tape.position)


def _failed(outcomes: list[Outcome]) -> bool:
    return any(isinstance(outcome, Exception) for outcome in outcomes)
