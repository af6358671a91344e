"""ISO 14443 A and B, NTAG and FeliCa on a comPro reader."""

from drivers.cards.finding import choose, select_card
from drivers.cards.iso14443 import (
    REQUEST_ALL,
    ApduCards,
    Atqb,
    TypeAHalt,
    TypeARequest,
    TypeATransfer,
    TypeBCards,
    TypeBRequest,
)
from drivers.cards.ntag import PAGE_SIZE, NtagCards
from drivers.compro.antennas import Antennas
from drivers.compro.codes import ANY_FELICA_SYSTEM, Op
from drivers.contract import Session
from drivers.errors import AuthFailed, CardError, NoTag, RfidError, TagError, Unsupported, sized
from drivers.tag import Protocol, Tag, type_a_tag
from drivers.values import to_hex

APDU_WAIT_UNIT = 0.01
# The reader passes an APDU to the card in blocks of this size.
APDU_BLOCK_SIZE = 60


class Proximity(Antennas, TypeARequest, TypeAHalt, TypeATransfer, TypeBCards, TypeBRequest, ApduCards, NtagCards):
    def poll_type_a(self, code: int = REQUEST_ALL) -> Tag:
        """Find and select a card. Like each `poll_`, it stays on the antenna that is on."""
        data = sized(self.request(Op.REQUEST_A, bytes([code])), 7, 10, 13)
        return type_a_tag(data[3:], atqa=data[:2], sak=data[2])

    def poll_type_b(self, select: bool = False) -> Atqb:
        return Atqb.parse(sized(self.request(Op.REQUEST_B, bytes([select])), 12, 13))

    def poll_felica(self, system_code: bytes = ANY_FELICA_SYSTEM) -> Tag:
        data = sized(self.request(Op.REQUEST_FELICA, system_code), 16)
        card = Tag(uid=to_hex(data[:8]), protocol="felica")
        self.session.notes["pmm", card.uid] = data[8:]
        return card

    def select_type_a(self) -> Tag:
        return self.locate(self.poll_type_a)

    def open_type_a(self, uid: bytes | None) -> Tag:
        return select_card(self, lambda: self.locate(self.poll_type_a, uid), uid)

    def request_type_a(self, code: int) -> bytes:
        card = self.locate(lambda: self.poll_type_a(code))
        return bytes.fromhex(card.atqa or "")[::-1]

    def halt_type_a(self) -> None:
        self.request(Op.HALT_A)

    def transfer_type_a(self, data: bytes, crc: bool) -> bytes:
        if not crc:
            raise Unsupported("this reader always adds the CRC; leave `crc` out")
        return self.request(Op.TRANSFER_A, data)

    def select_type_b(self) -> Tag:
        return self.locate(lambda: self.poll_type_b(select=True).tag())

    def request_type_b(self) -> Atqb:
        if self.settings.antennas:
            self.locate(lambda: self.poll_type_b().tag())
        return self.poll_type_b()

    def open_for_apdus(self, protocol: Protocol) -> Tag:
        if protocol == "iso14443b":
            return self.select_type_b()
        if protocol == "felica":
            return self.locate(self.poll_felica)
        card = self.select_type_a()
        self.request(Op.CPU_RESET)
        return card

    def exchange_apdu(self, protocol: Protocol, apdu: bytes) -> bytes:
        if protocol != "iso14443a":
            return self.request(Op.APDU_B if protocol == "iso14443b" else Op.APDU_FELICA, apdu)
        wait = self.settings.apdu_wait
        return self.request(Op.APDU_A, bytes([round(wait / APDU_WAIT_UNIT), APDU_BLOCK_SIZE]) + apdu, wait)

    def ntag_read_pages(self, card: Tag, page: int) -> bytes:
        return sized(self.ask_card(card, Op.NTAG_READ, bytes([page])), PAGE_SIZE, 4 * PAGE_SIZE)

    def ntag_write_page(self, card: Tag, page: int, data: bytes) -> None:
        self.ask_card(card, Op.NTAG_WRITE, bytes([page]) + data)

    def ntag_authenticate(self, card: Tag, password: bytes) -> None:
        self.prove_key(card, Op.NTAG_AUTHENTICATE, password)

    def prove_key(self, card: Tag, op: Op, data: bytes) -> None:
        try:
            self.ask_card(card, op, data)
        except TagError as error:
            raise AuthFailed(status=error.status) from None

    def ask_card(self, card: Tag, op: Op, data: bytes) -> bytes:
        """Send one request, once, to this type A card and no other."""
        if self.session.card is None:
            select_card(self, self.poll_type_a, card.uid_bytes)
        try:
            return self.request(op, data)
        except RfidError as error:
            # A failure costs the card its selection and its authentication.
            self.session = Session()
            # A card often refuses by saying nothing, which the reader can't tell from its having left.
            if isinstance(error, NoTag) and self._is_here(card):
                raise TagError("the card refused; check the address and the key", status=error.status) from None
            raise

    def _is_here(self, card: Tag) -> bool:
        try:
            choose([self.poll_type_a()], card.uid_bytes)
        except CardError:
            return False
        return True
