"""The reader's side of the line."""

from acme_reader.framing import BEEP, FRAMES, READ_TAG, REPLY, TEMPERATURE, VERSION, Frame, encode
from drivers.kit import Framing
from drivers.simulator_kit import Card, Simulator


class AcmeSimulator(Simulator):
    sees = ("em4100",)

    def framing(self) -> Framing[Frame]:
        return FRAMES

    def respond(self, frame: Frame) -> bytes:
        uid = next((card.uid for card in self.field.cards(Card) if card.protocol == "em4100"), b"")
        replies = {VERSION: bytes([1, 4]), READ_TAG: uid, BEEP: b"", TEMPERATURE: bytes([21])}
        return encode(Frame(frame.code | REPLY, replies[frame.code])) if frame.code in replies else b""
