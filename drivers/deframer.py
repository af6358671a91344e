"""Finds frames in a stream of bytes. No I/O happens here."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Generic, TypeVar

F = TypeVar("F")


class NoFrame(Enum):
    TOO_SHORT = "more bytes may complete a frame"
    INVALID = "no frame starts at this byte"


Parsed = tuple[F, int] | NoFrame


@dataclass(frozen=True)
class Framing(Generic[F]):
    """One direction of a wire format.

    `parse` gets at least one byte, and returns the frame that starts there with its length. It decides as
    early as it can, and more bytes never change its mind. `header` counts the leading bytes that can't hold
    a secret, which a trace may always show.
    """

    parse: Callable[[bytes], Parsed[F]]
    max_length: int
    header: int = 0


class Deframer(Generic[F]):
    """Holds less than one frame's worth of bytes. After a bad byte it moves on by one and tries again."""

    def __init__(self, framing: Framing[F]) -> None:
        self.framing = framing
        self.pending = b""
        self.skipped = 0

    def feed(self, data: bytes) -> list[F]:
        return self._extract(self.pending + data, more_may_come=True)

    def flush(self) -> list[F]:
        """The line went quiet, so what is pending was a false start. A real frame may hide behind it."""
        return self._extract(self.pending, more_may_come=False)

    def _extract(self, data: bytes, *, more_may_come: bool) -> list[F]:
        frames = []
        start = 0
        while start < len(data):
            window = data[start : start + self.framing.max_length]
            parsed = self.framing.parse(window)
            if isinstance(parsed, tuple):
                frames.append(parsed[0])
                start += parsed[1]
            elif parsed is NoFrame.TOO_SHORT and more_may_come and len(window) < self.framing.max_length:
                break
            else:
                self.skipped += 1
                start += 1
        self.pending = data[start:]
        return frames
