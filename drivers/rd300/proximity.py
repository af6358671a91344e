"""ISO 14443 A and B on an RD300: finding a card's whole uid, the single steps, and APDUs."""

from contextlib import suppress

from drivers.cards.finding import choose
from drivers.cards.iso14443 import (
    CASCADE_TAG,
    REQUEST_ALL,
    Anticollision,
    ApduCards,
    Atqb,
    TypeASteps,
    TypeATransfer,
    TypeBTransfer,
)
from drivers.errors import BadReply, NoTag, RfidError, TagError, Unsupported
from drivers.rd300.codes import CASCADE_CODES, Op
from drivers.rd300.reports import infer_tag
from drivers.rd300.station import Station
from drivers.tag import Protocol, Tag, type_a_tag
from drivers.values import to_hex

# In an ATQA's first byte. Both are clear for a four-byte uid.
UID_SIZE_BITS = 0xC0
ATQB_MARK, ATQB_SIZE = 0x50, 12
# A card with a processor may ask for more time.
CARD_THINKS = 2.0


def stands_for(four: bytes, uid: bytes) -> bool:
    """Where a reply has room for four bytes, the manual doesn't say which part of a longer uid it holds."""
    return four in (uid[:4], uid[-4:], bytes([CASCADE_TAG]) + uid[:3])


class Proximity(Station, TypeASteps, TypeATransfer, TypeBTransfer, ApduCards):
    def find_type_a(self) -> Tag:
        """Four bytes count as a uid only with proof that the card has no more."""
        seven = b""
        with suppress(NoTag, Unsupported):
            seven = self.request(Op.LONG_UID)
            # With zeros at either end it might be a shorter uid, padded.
            if seven[0] and any(seven[4:]):
                return type_a_tag(seven)
        four = self.request(Op.SHORT_UID)
        atqa = self._atqa()
        is_longer = four[0] == CASCADE_TAG or bool(atqa and atqa[0] & UID_SIZE_BITS)
        if atqa and not is_longer:
            return type_a_tag(four, atqa)
        if is_longer and seven and stands_for(four, seven):
            return type_a_tag(seven, atqa)
        # The reader's own search keeps whole uids.
        sensed = infer_tag(self.sensed_data(), self.settings)
        lengths = (7,) if is_longer else (4, 7)
        if sensed is None or len(sensed.uid_bytes) not in lengths or not stands_for(four, sensed.uid_bytes):
            raise NoTag("the reader can't tell the card's whole uid; present it again, alone")
        return sensed.model_copy(update={"protocol": "iso14443a"})

    def select_type_a(self) -> Tag:
        self.hold_sensing()
        card = self.find_type_a()
        if card.atqa or card.raw:
            # Proving the uid's length deselected the card.
            self.hold_sensing()
            if not stands_for(self.request(Op.SHORT_UID), card.uid_bytes):
                raise NoTag("the card was swapped for another; present one alone")
        self.session.notes["tuned"] = "iso14443a"
        return card

    def require_card(self, card: Tag) -> None:
        """Raise `NoTag` or `WrongTag` unless the reader would still pick this card."""
        if len(card.uid_bytes) != 4 or self.request(Op.SHORT_UID) != card.uid_bytes:
            choose([self.find_type_a()], card.uid_bytes)

    def request_card(self, card: Tag, op: Op, data: bytes, refusal: RfidError, extra_time: float = 0) -> bytes:
        """Status 01 means both "no card" and "refused". If the card is still there, it was a refusal."""
        try:
            return self.request(op, data, extra_time)
        except NoTag as failure:
            self.require_card(card)
            refusal.status = failure.status
            raise refusal from None

    def request_type_a(self, code: int) -> bytes:
        self.stay_tuned("iso14443a")
        return self.request(Op.REQUEST_A, bytes([code]))

    def anticollision_type_a(self, level: int) -> Anticollision:
        # A check byte may follow.
        return Anticollision(uid=self.request(Op.ANTICOLLISION_A, CASCADE_CODES[level - 1 : level])[:4])

    def select_level_type_a(self, level: int, uid: bytes) -> None:
        # The reader uses the bytes of its own anticollision step.
        self.request(Op.SELECT_A, CASCADE_CODES[level - 1 : level])

    def transfer_type_a(self, data: bytes, crc: bool) -> bytes:
        return self.transparent("iso14443a", data, crc)

    def transfer_type_b(self, data: bytes, crc: bool) -> bytes:
        return self.transparent("iso14443b", data, crc)

    def open_for_apdus(self, protocol: Protocol) -> Tag:
        if protocol != "iso14443a":
            raise Unsupported("this reader sends APDUs to iso14443a cards only; for type B see iso14443b_transfer")
        card = self.select_type_a()
        if len(card.uid_bytes) == 4:
            raise TagError("this reader sends APDUs only to cards with a seven-byte uid, such as DESFire")
        return card

    def exchange_apdu(self, protocol: Protocol, apdu: bytes) -> bytes:
        return self.request(Op.APDU, apdu, CARD_THINKS)

    def find_type_b(self) -> Tag:
        # The manual doesn't say what this reply holds.
        data = self.request(Op.ACTIVATE_B)
        if len(data) >= ATQB_SIZE and data[0] == ATQB_MARK:
            return Atqb.parse(data).tag()
        if len(data) == 4:
            return Tag(uid=to_hex(data), protocol="iso14443b")
        raise BadReply(f"the reader sent {len(data)} bytes that are neither an ATQB nor a PUPI")

    def select_type_b(self) -> Tag:
        self.hold_sensing()
        card = self.find_type_b()
        self.session.notes["tuned"] = "iso14443b"
        return card

    def _atqa(self) -> bytes | None:
        """None if the card has gone, or this model lacks the commands."""
        try:
            self.request(Op.TUNE_A)
            return self.request(Op.REQUEST_A, bytes([REQUEST_ALL]))
        except (NoTag, Unsupported):
            return None
