"""A port that answers from a recording."""

import time
from collections.abc import Sequence

from drivers.ports import Port, TcpPort
from drivers.recording import Chunk
from drivers.waker import Waker

# Bytes are stamped when they are read, which on a busy machine is a little after they came.
STAMP_LAG = 0.02
# Shorter waits for a reply are left out, to save time. A driver may tell something from a longer one.
NOTICEABLE = 0.1


class OffTape(Exception):
    """The driver sent `request`, which is not what comes next in the recording."""

    def __init__(self, request: bytes) -> None:
        self.request = request


class Masked(Exception):
    """The driver has come to bytes that the recording hides."""


class Tape(Port):
    def __init__(self, chunks: Sequence[Chunk], over_network: bool) -> None:
        self.gap = TcpPort.gap if over_network else Port.gap
        # The reply to a last request may have come after the recording ended.
        self.chunks = chunks[:-1] if chunks and chunks[-1].sent else chunks
        self.position = 0
        # The time in the recording.
        self.now = 0.0

    @property
    def ended(self) -> bool:
        return self.position == len(self.chunks)

    def advance(self) -> Chunk:
        chunk = self.chunks[self.position]
        self.position, self.now = self.position + 1, chunk.time
        return chunk

    def up_to_next_request(self) -> list[Chunk]:
        chunks = []
        while self._next_is_received():
            chunks.append(self.advance())
        return chunks

    def write(self, data: bytes) -> None:
        self.up_to_next_request()
        chunk = None if self.ended else self.chunks[self.position]
        if chunk is None or not data.startswith(chunk.data) or len(data) != len(chunk.data) + chunk.masked:
            raise OffTape(data)
        _unmasked(self.advance())

    def read(self, timeout: float, waker: Waker | None = None) -> bytes:
        if timeout == 0:
            # The look at the line ahead of a request, which finds whatever came too late.
            return b"".join(map(_unmasked, self.up_to_next_request()))
        delay = self.chunks[self.position].time - self.now if self._next_is_received() else float("inf")
        if delay > timeout + STAMP_LAG:
            time.sleep(timeout)
            self.now += timeout
            return b""
        if delay > NOTICEABLE:
            time.sleep(min(delay, timeout))
        return _unmasked(self.advance())

    def set_baud(self, baud: int) -> None:
        """A recording has no speed."""

    def close(self) -> None:
        """Nor anything to release."""

    def _next_is_received(self) -> bool:
        return not self.ended and not self.chunks[self.position].sent


def _unmasked(chunk: Chunk) -> bytes:
    if chunk.masked:
        raise Masked
    return chunk.data
