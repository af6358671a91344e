"""A simulated RDM6300, which can also behave as an ID-12 or as the clone."""

from drivers.deframer import Framing, NoFrame
from drivers.rdm6300.framing import Style, encode
from drivers.simulation.simulator import Simulator
from drivers.simulation.wallet import Em4100Card


class Rdm6300Simulator(Simulator):
    sees = ("em4100",)
    report_interval = 0.065

    style: Style = "hex"
    # False for a reader that reports a tag once, until it has left the field.
    repeats = True
    _last: Em4100Card | None = None

    def framing(self) -> Framing[bytes]:
        return Framing(lambda _: NoFrame.INVALID, max_length=1)

    def respond(self, frame: bytes) -> bytes:
        return b""

    def report(self) -> bytes:
        cards = self.field.cards(Em4100Card)
        # These tags have no anticollision: two of them drown each other out.
        last, self._last = self._last, cards[0] if len(cards) == 1 else None
        if self._last is None or (self._last is last and not self.repeats):
            return b""
        return encode(self._last.uid, self.style)
