"""MIFARE Classic and NTAG on an RD300. Its commands pick a card for themselves, and don't say which."""

from contextlib import suppress

from drivers.cards import mifare_layout as layout
from drivers.cards.iso14443 import CASCADE_TAG
from drivers.cards.mifare import Access
from drivers.cards.mifare_values import MifareValueBlocks
from drivers.cards.ntag import PAGE_SIZE, NtagCards
from drivers.errors import AuthFailed, BadReply, NoTag, RfidError, TagError, Unsupported, WrongTag, only_looking
from drivers.rd300.codes import Op
from drivers.rd300.proximity import Proximity
from drivers.tag import Tag
from drivers.values import xor

NOT_AN_NTAG = "this card is no NTAG or Ultralight, or hides its first pages; for a Classic use the mifare commands"


class MemoryCards(Proximity, MifareValueBlocks, NtagCards):
    stores_keys = True

    def mifare_read_blocks(self, access: Access, block: int, count: int) -> bytes:
        blocks = range(block, block + count)
        data = b"".join(self.request_card(access.card, Op.MIFARE_READ, _place(access, n), _refused()) for n in blocks)
        self._rule_out_a_swap(access.card)
        return data

    def mifare_write_block(self, access: Access, block: int, data: bytes) -> None:
        with only_looking():
            self._rule_out_a_hidden_trailer(access, block)
            self.require_card(access.card)
        self._write(access.card, Op.MIFARE_WRITE, _place(access, block) + data, _refused())

    def ntag_read_pages(self, card: Tag, page: int) -> bytes:
        self._require_ntag(card)
        data = self._four_pages(card, page, "the tag refused the read; check the page number and its protection")
        self._rule_out_a_swap(card)
        return data

    def ntag_write_page(self, card: Tag, page: int, data: bytes) -> None:
        # The request has room for four pages, of which the reader should write the first. Filling it with what
        # the next three hold leaves them as they are even if it writes all four.
        with only_looking():
            self._require_ntag(card)
            filler = self._four_pages(card, page, "the tag has no such page, or protects it")[PAGE_SIZE:]
            self.require_card(card)
        refusal = TagError("the tag refused the write; the page may be locked or protected")
        self._write(card, Op.NTAG_WRITE, bytes([0, 0, page]) + data + filler, refusal)

    def _four_pages(self, card: Tag, page: int, refusal: str) -> bytes:
        return self.request_card(card, Op.NTAG_READ, bytes([0, 0, page]), TagError(refusal))

    def _write(self, card: Tag, op: Op, data: bytes, refusal: RfidError) -> None:
        self.request_card(card, op, data, refusal)
        try:
            self._rule_out_a_swap(card)
        except WrongTag:
            raise BadReply(f"another card took the place of {card.uid} during the write") from None

    def _rule_out_a_swap(self, card: Tag) -> None:
        with suppress(NoTag):
            self.require_card(card)

    def _require_ntag(self, card: Tag) -> None:
        """On a Classic, the NTAG commands might reach a trailer. The reader gives no SAK to tell the two apart,
        but only an NTAG starts with three bytes of its uid, a check byte, and the other four.
        """
        if self.session.notes.get("ntag") == card.uid:
            return
        head, tail = card.uid_bytes[:3], card.uid_bytes[3:]
        start = head + bytes([CASCADE_TAG ^ xor(head)]) + tail
        if len(tail) != 4 or not self._four_pages(card, 0, NOT_AN_NTAG).startswith(start):
            raise TagError(NOT_AN_NTAG)
        self.session.notes["ntag"] = card.uid

    def _rule_out_a_hidden_trailer(self, access: Access, block: int) -> None:
        """Firmware that takes every sector for four blocks would send some writes to a 4K card into a trailer."""
        reached = 4 * layout.sector_of(block) + layout.index_in_sector(block)
        if layout.is_trailer(reached) and not layout.is_trailer(block):
            held = self.mifare_read_blocks(access, block, 1)
            if not any(held[:6]) and layout.access_bits_agree(held):
                raise Unsupported(f"block {block} reads like a trailer, so this reader may misaddress large sectors")


def _place(access: Access, block: int) -> bytes:
    return bytes([access.auth_code]) + access.key + bytes([layout.sector_of(block), layout.index_in_sector(block)])


def _refused() -> AuthFailed:
    return AuthFailed("the card refused; check the key, its type and the block's access bits")
