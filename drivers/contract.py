"""What a driver is. It has no thread, no retry loop and no idea of presence.

A driver gains each shared command by also inheriting from the class that the command needs, such as
`Beeper` or `MifareCards`.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from drivers.channel import Channel
from drivers.deframer import Framing
from drivers.link import Link
from drivers.settings import ReaderSettings
from drivers.tag import Protocol, ReaderInfo, Tag


@dataclass
class Session:
    """What the steps of one command, or of one sequence, know about the card. A scan ends it."""

    # The uid that the command names, for a reader that has several places to look.
    wanted: bytes | None = None
    card: Tag | None = None
    takes_apdus: bool = False
    notes: dict[object, Any] = field(default_factory=dict)


class Driver(ABC):
    # False where line noise could pass for a frame. First sightings are then confirmed.
    checksummed = True

    def __init__(self, link: Link, settings: ReaderSettings) -> None:
        self.link = link
        self.settings = settings
        self.channel: Channel[Any] = Channel(link, self.framing(), settings.timeout)
        self.session = Session()
        self.paused = False
        self.on_found: Callable[[Tag], None] | None = None
        # What commands have hidden from scans: every tag, or the last few that were told to stay quiet.
        self.radio_is_off = False
        self.quiet_uids: deque[bytes] = deque(maxlen=1024)
        # Set by a command that undoes that. The tags that now appear were lying there all along.
        self.uncovered_tags = False

    @abstractmethod
    def framing(self) -> Framing[Any]:
        """The format of what the reader sends."""

    @abstractmethod
    def identify(self) -> ReaderInfo:
        """Ask who is there, changing nothing. `probe` sends this to devices that it doesn't know."""

    def connect(self) -> ReaderInfo:
        """Bring the reader from any state to one in which it takes requests."""
        return self.identify()

    def ping(self) -> ReaderInfo:
        """Check on a connected reader without looking for tags: for `info`, and now and then during a pause."""
        return self.identify()

    def found(self, tag: Tag) -> Tag:
        """A scan that must wait out a quiet line passes each tag through here, so that its event need not wait."""
        if self.on_found:
            self.on_found(tag)
        return tag

    def resume(self) -> None:
        self.paused = False

    @abstractmethod
    def scan(self, protocol: Protocol) -> list[Tag]:
        """Look once for tags of one protocol. Raise `Unsupported` if this model lacks it."""


class Streaming(Driver):
    """A reader that can report by itself: `mode = "auto"`. Its stream is stopped around each command."""

    # The longest that a running stream takes to report a resting tag, in seconds.
    repeat_interval = 0.2

    @abstractmethod
    def start_stream(self) -> None: ...

    @abstractmethod
    def stop_stream(self) -> None: ...

    @abstractmethod
    def decode_report(self, frame: Any) -> list[Tag]:
        """The tags in a frame that answered no request; none if it is something else."""

    def drop_stale_reports(self) -> None:
        """Called after `start_stream`. What came while it was stopped is old, or a piece of a damaged reply."""
        self.channel.unprompted.clear()

    def check_stream(self) -> None:
        """Called after a silence: prove that the reader is alive, and that it streams even if it rebooted."""
        self.stop_stream()
        self.start_stream()

    def stream_in_doubt(self) -> bool:
        """True if a frame hinted that the stream has ended, so that `check_stream` should not wait."""
        return False
