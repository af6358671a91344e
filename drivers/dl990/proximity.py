"""ISO 14443 A and B on a DL990. It has no NTAG or APDU commands, so those go through its transfers."""

from drivers.cards.finding import choose
from drivers.cards.iso14443 import (
    REQUEST_ALL,
    Anticollision,
    ApduCards,
    Atqb,
    TypeAHalt,
    TypeASteps,
    TypeATransfer,
    TypeBRequest,
    TypeBTransfer,
)
from drivers.cards.ntag import NtagCards
from drivers.dl990.codes import Op
from drivers.dl990.station import CARD_DATA_LIMIT, Station
from drivers.errors import (
    AuthFailed,
    BadReply,
    CardError,
    InvalidRequest,
    TagError,
    Unsupported,
    WrongTag,
    sized,
)
from drivers.tag import Protocol, Tag, type_a_tag
from drivers.values import to_hex

NTAG_READ, NTAG_WRITE, NTAG_PASSWORD = 0x30, 0xA2, 0x1B
# ISO 14443-4: a request for 64-byte frames with no CID, and the bits of a block's first byte.
RATS = b"\xe0\x50"
I_BLOCK, CHAINING, R_ACK, WAIT_EXTENSION = 0x02, 0x10, 0xA2, 0xF2
MOST_BLOCKS = 64


class Proximity(Station, TypeASteps, TypeAHalt, TypeATransfer, TypeBTransfer, TypeBRequest, ApduCards, NtagCards):
    _block_number = 0

    def activate_type_a(self) -> tuple[Tag, bool]:
        """A card, and whether there are more. Request-idle would miss a card that the last scan selected."""
        data = sized(self.request(Op.ACTIVATE_A, bytes([REQUEST_ALL, 0])), 5, 8, 11)
        return type_a_tag(data[1:]), _means_several(data[0])

    def select_type_a(self) -> Tag:
        card, several = self.activate_type_a()
        if several:
            # The MIFARE commands select for themselves, and might pick the other card.
            raise WrongTag("several cards are on the reader; present one alone")
        return card

    def request_type_a(self, code: int) -> bytes:
        return sized(self.request(Op.REQUEST_A, bytes([code])), 2)

    def anticollision_type_a(self, level: int) -> Anticollision:
        _only_level_one(level)
        data = sized(self.request(Op.ANTICOLLISION_A), 5)
        return Anticollision(uid=data[1:], several=_means_several(data[0]))

    def select_level_type_a(self, level: int, uid: bytes) -> None:
        _only_level_one(level)
        self.request(Op.SELECT_A, uid)

    def halt_type_a(self) -> None:
        self.request(Op.HALT_A)

    def transfer_type_a(self, data: bytes, crc: bool) -> bytes:
        return self.request(Op.TRANSFER_A, bytes([crc, len(data)]) + data)

    def select_type_b(self) -> Tag:
        # The manual's text puts a length before the PUPI; its example does not.
        return Tag(uid=to_hex(sized(self.request(Op.ACTIVATE_B), 4, 5)[-4:]), protocol="iso14443b")

    def request_type_b(self) -> Atqb:
        return Atqb.parse(sized(self.request(Op.REQUEST_B), 13, 15)[1:])

    def transfer_type_b(self, data: bytes, crc: bool = True) -> bytes:
        if not crc:
            raise Unsupported("this reader always adds the CRC for a type B card")
        return self.request(Op.TRANSFER_B, bytes([len(data)]) + data)

    def open_for_apdus(self, protocol: Protocol) -> Tag:
        if protocol == "iso14443b":
            return self.select_type_b()
        if protocol != "iso14443a":
            raise Unsupported("this reader sends APDUs to iso14443a and iso14443b cards only")
        card = self.select_type_a()
        self.transfer_type_a(RATS, crc=True)
        self._block_number = 0
        return card

    def exchange_apdu(self, protocol: Protocol, apdu: bytes) -> bytes:
        if len(apdu) > CARD_DATA_LIMIT - 4:
            raise InvalidRequest(f"data: this reader takes APDUs of up to {CARD_DATA_LIMIT - 4} bytes")
        if protocol == "iso14443b":
            # As in the manual's examples: 00 00 and a length go before it, a PCB and a CID before the answer.
            return self.transfer_type_b(bytes([0, 0, len(apdu)]) + apdu)[2:]
        response, block = b"", bytes([I_BLOCK | self._block_number]) + apdu
        for _ in range(MOST_BLOCKS):
            answer = self.transfer_type_a(block, crc=True)
            if answer[:1] == bytes([WAIT_EXTENSION]):
                block = answer[:2]
                continue
            if not answer or answer[0] & 0xE2 != I_BLOCK:
                break
            response += answer[1:]
            self._block_number ^= 1
            if not answer[0] & CHAINING:
                return response
            block = bytes([R_ACK | self._block_number])
        raise BadReply("the card did not finish its response")

    def ntag_read_pages(self, card: Tag, page: int) -> bytes:
        data = self._ask_ntag(card, bytes([NTAG_READ, page]))
        if len(data) < 16:
            raise TagError("the tag refused the read; check the page number and the password")
        return data[:16]

    def ntag_write_page(self, card: Tag, page: int, data: bytes) -> None:
        if self._ask_ntag(card, bytes([NTAG_WRITE, page]) + data) not in (b"", b"\x0a"):
            raise TagError("the tag refused the write; the page may be locked or need a password")

    def ntag_authenticate(self, card: Tag, password: bytes) -> None:
        if len(self._ask_ntag(card, bytes([NTAG_PASSWORD]) + password)) < 2:
            raise AuthFailed

    def _ask_ntag(self, card: Tag, frame: bytes) -> bytes:
        """A refusal comes back as the one byte 00, whichever way the reader reports it."""
        try:
            return self.transfer_type_a(frame, crc=True)
        except CardError:
            # Raises if the card has gone.
            choose([self.select_type_a()], card.uid_bytes)
            return b"\0"


def _means_several(flag: int) -> bool:
    # The manual's text says 26 and 52; its examples say 00 and 01.
    return flag in (0x01, 0x52)


def _only_level_one(level: int) -> None:
    if level != 1:
        raise Unsupported("this reader has steps for cascade level 1 only; use iso14443a_activate")
