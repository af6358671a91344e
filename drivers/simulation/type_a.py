"""What all virtual ISO 14443A cards share: the states of the selection procedure."""

from typing import ClassVar

from drivers.cards.iso14443 import CASCADE_TAG, REQUEST_ALL, REQUEST_IDLE
from drivers.simulation.field import Card, Field, Refused, Why

HALT = b"\x50\x00"


class TypeACard(Card):
    protocol = "iso14443a"
    # In air order, low byte first.
    atqa: bytes
    sak: int
    active: bool
    halted: bool
    _request_codes: ClassVar = (bytes([REQUEST_IDLE]), bytes([REQUEST_ALL]))

    def power_up(self) -> None:
        self.active = self.halted = False
        self.end_session()

    def end_session(self) -> None:
        """Forget authentication and protocol state."""

    def request(self, code: int) -> bool:
        """Whether the card answers. Request-idle misses one that is selected or halted."""
        answers = code == REQUEST_ALL or not (self.active or self.halted)
        self.active = False
        self.halted &= not answers
        self.end_session()
        return answers

    def select(self) -> None:
        self.active = True

    def halt(self) -> None:
        self.active, self.halted = False, True
        self.end_session()

    def cascade_part(self, level: int) -> bytes | None:
        parts = [self.uid] if len(self.uid) == 4 else [bytes([CASCADE_TAG]) + self.uid[:3], self.uid[3:]]
        return parts[level - 1] if 1 <= level <= len(parts) else None

    def refuse(self, why: Why) -> Refused:
        """A card that refuses also drops out of the selected state."""
        self.active = False
        self.end_session()
        return Refused(why)

    def transceive(self, frame: bytes) -> bytes:
        """Answer a frame that the reader passes through, without its CRC."""
        if frame in self._request_codes and self.request(frame[0]):
            return self.atqa
        if not self.active:
            raise Refused(Why.NOT_SUPPORTED)
        if frame == HALT:
            self.halt()
            return b""
        return self.answer(frame)

    def answer(self, frame: bytes) -> bytes:
        raise self.refuse(Why.NOT_SUPPORTED)


def wake(field: Field, code: int = REQUEST_ALL, antenna: int | None = None) -> list[TypeACard]:
    """Send a request to the field, and return the cards that answer."""
    return [card for card in field.cards(TypeACard, antenna) if card.request(code)]


def selected(field: Field, antenna: int | None = None) -> TypeACard | None:
    return next((card for card in field.cards(TypeACard, antenna) if card.active), None)
