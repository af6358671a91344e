"""The base of every simulated reader: bytes in, bytes out, no I/O."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any, ClassVar

from drivers.deframer import Deframer, Framing, Parsed
from drivers.settings import ReaderSettings
from drivers.simulation.field import Field


class Simulator(ABC):
    """A reader as it leaves the factory, set to the speed, address and framing in `settings`."""

    # The kinds of card, from the wallet, that this reader can see.
    sees: ClassVar[tuple[str, ...]]
    # Seconds between two calls of `report`.
    report_interval: ClassVar[float] = 0.05

    def __init__(self, field: Field, settings: ReaderSettings) -> None:
        self.field = field
        self.settings = settings
        self.baud = settings.baud
        # `respond` sets this to hold its reply back, as a reader does that scans for a set time.
        self.busy_for = 0.0
        # The last requests, as they came over the wire.
        self.requests: deque[bytes] = deque(maxlen=2000)
        # Tests set this to lose or replace a reply: (request, reply) -> what is sent.
        self.tamper: Callable[[bytes, bytes], bytes] = lambda _request, reply: reply
        self._framing = self.framing()
        self.deframer = Deframer(Framing(self._parse_and_keep_bytes, self._framing.max_length))

    @abstractmethod
    def framing(self) -> Framing[Any]:
        """The format of what the host sends."""

    @abstractmethod
    def respond(self, frame: Any) -> bytes:
        """Obey one request. Empty for silence."""

    def report(self) -> bytes:
        """What the reader says unasked just now."""
        return b""

    def reboot(self) -> bytes:
        """Forget all that is not stored, and return what the reader sends at power-on."""
        self.field.switch_radio(False)
        self.field.switch_radio(True)
        return b""

    def receive(self, data: bytes) -> bytes:
        """Empty `data` means that the line went quiet."""
        replies = b""
        for frame, request in self.deframer.feed(data) if data else self.deframer.flush():
            self.requests.append(request)
            replies += self.tamper(request, self.respond(frame))
        return replies

    def _parse_and_keep_bytes(self, data: bytes) -> Parsed[tuple[Any, bytes]]:
        parsed = self._framing.parse(data)
        return ((parsed[0], data[: parsed[1]]), parsed[1]) if isinstance(parsed, tuple) else parsed
