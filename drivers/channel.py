"""Frames over a link: send a request and wait for its reply, or listen."""

import time
from collections import deque
from collections.abc import Callable
from typing import Generic

from drivers.deframer import Deframer, F, Framing
from drivers.errors import ReplyTimeout
from drivers.link import Link
from drivers.waker import Waker

# No wait for a quiet line lasts longer, so endless noise can't hold a worker.
LONGEST_DRAIN = 0.5


class Channel(Generic[F]):
    def __init__(self, link: Link, framing: Framing[F], timeout: float) -> None:
        self.link = link
        self.deframer = Deframer(framing)
        self.timeout = timeout
        # Frames that answered no request. A streaming reader's reports wait here while a command runs.
        self.unprompted: deque[F] = deque(maxlen=4096)
        self._received: deque[F] = deque()
        self._last_byte = 0.0

    def exchange(self, request: bytes, is_reply: Callable[[F], bool], extra_time: float = 0) -> F:
        """Send `request` once and return the first frame after it that passes `is_reply`."""
        self.send(request)
        return self.expect(is_reply, self.timeout + extra_time + self.link.wire_time(len(request)))

    def send(self, request: bytes) -> None:
        """Whatever came before a request can't be its reply, so it is set aside first."""
        self._read(0)
        deadline = time.monotonic() + 2 * self.link.gap
        while self.deframer.pending and time.monotonic() < deadline:
            self._read(self.link.gap)
        self._set_aside()
        self.link.write(request, self.deframer.framing.header)

    def expect(self, is_reply: Callable[[F], bool], timeout: float) -> F:
        deadline = time.monotonic() + timeout
        while (frame := self.receive(deadline - time.monotonic())) is not None:
            if is_reply(frame):
                return frame
            self.unprompted.append(frame)
            if not self._received and time.monotonic() > deadline:
                break
        raise ReplyTimeout(
            f"no reply on {self.link.name} at {self.link.baud} baud; check power, wiring, baud and driver"
        )

    def receive(self, timeout: float) -> F | None:
        """The next frame, or None if none began within `timeout`. One that has begun may finish."""
        deadline = time.monotonic() + timeout
        overtime = deadline + self.link.gap + min(self.link.wire_time(self.deframer.framing.max_length), 1)
        while not self._received:
            self._read(self.link.gap if self.deframer.pending else deadline - time.monotonic())
            if time.monotonic() >= (overtime if self.deframer.pending else deadline):
                break
        return self._received.popleft() if self._received else None

    def listen(self, timeout: float, waker: Waker | None = None) -> list[F]:
        """Every frame that is waiting. With none, wait for one read: the result may still be empty."""
        if not self.unprompted and not self._received:
            self._read(min(timeout, self.link.gap) if self.deframer.pending else timeout, waker)
        frames = [*self.unprompted, *self._received]
        self.unprompted.clear()
        self._received.clear()
        return frames

    def drain(self, quiet: float | None = None) -> None:
        """Set aside everything until the line has been silent for `quiet` seconds."""
        deadline = time.monotonic() + LONGEST_DRAIN
        while self._read(quiet or self.link.gap) and time.monotonic() < deadline:
            pass
        self._received.extend(self.deframer.flush())
        self._set_aside()

    def _read(self, timeout: float, waker: Waker | None = None) -> bool:
        data = self.link.read(timeout, waker)
        if data:
            self._last_byte = time.monotonic()
            self._received.extend(self.deframer.feed(data))
        elif self.deframer.pending and time.monotonic() - self._last_byte >= self.link.gap:
            # Only an empty read proves a gap; a busy machine can put any time between two reads.
            self._received.extend(self.deframer.flush())
        return bool(data)

    def _set_aside(self) -> None:
        self.unprompted.extend(self._received)
        self._received.clear()
