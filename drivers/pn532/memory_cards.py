"""MIFARE Classic and NTAG on a PN532."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager

from drivers.cards.mifare import Access
from drivers.cards.mifare_layout import BLOCK_SIZE
from drivers.cards.mifare_values import MifarePurse
from drivers.cards.ntag import PAGE_SIZE, NtagCards
from drivers.errors import AuthFailed, CardError, NoTag, TagError, no_way_back, only_looking, sized
from drivers.pn532.codes import CardOp
from drivers.pn532.polling import Polling
from drivers.tag import Tag


class MemoryCards(Polling, MifarePurse, NtagCards):
    def select_type_a(self) -> Tag:
        return self.select("iso14443a")

    def mifare_read_blocks(self, access: Access, block: int, count: int) -> bytes:
        self._authenticate(access, block)
        return b"".join(
            sized(self._ask(access.card, CardOp.READ, number), BLOCK_SIZE) for number in range(block, block + count)
        )

    def mifare_write_block(self, access: Access, block: int, data: bytes) -> None:
        self._authenticate(access, block)
        with no_way_back():
            self._ask(access.card, CardOp.WRITE_BLOCK, block, data)

    def mifare_increment(self, access: Access, block: int, amount: int) -> None:
        self._move_value(access, CardOp.INCREMENT, block, block, struct.pack("<i", amount))

    def mifare_decrement(self, access: Access, block: int, amount: int) -> None:
        self._move_value(access, CardOp.DECREMENT, block, block, struct.pack("<i", amount))

    def mifare_copy_value(self, access: Access, block: int, to: int) -> None:
        self._move_value(access, CardOp.RESTORE, block, to)

    def ntag_read_pages(self, card: Tag, page: int) -> bytes:
        self._keep_selected(card)
        return sized(self._ask(card, CardOp.READ, page), 4 * PAGE_SIZE)

    def ntag_write_page(self, card: Tag, page: int, data: bytes) -> None:
        self._keep_selected(card)
        with no_way_back():
            self._ask(card, CardOp.WRITE_PAGE, page, data)

    def ntag_authenticate(self, card: Tag, password: bytes) -> None:
        # The chip's data exchange knows only MIFARE's codes, and refuses this one.
        with self._telling_failures_apart(card, AuthFailed()):
            if len(self.pass_through(bytes([CardOp.PASSWORD]) + password)) < 2:
                raise AuthFailed

    def _move_value(self, access: Access, op: CardOp, block: int, to: int, amount: bytes = b"") -> None:
        self._authenticate(access, block)
        with only_looking():
            # The result stays in a register of the card until it is transferred.
            self._ask(access.card, op, block, amount)
        with no_way_back():
            self._ask(access.card, CardOp.TRANSFER, to)

    def _authenticate(self, access: Access, block: int) -> None:
        self._keep_selected(access.card)
        with only_looking(), self._telling_failures_apart(access.card, AuthFailed()):
            self.data_exchange(bytes([access.auth_code, block]) + access.key + access.card.uid_bytes[-4:])

    def _ask(self, card: Tag, op: CardOp, address: int, data: bytes = b"") -> bytes:
        refusal = TagError("the card refused, or its answer was damaged; check the address, its locks and the key")
        with self._telling_failures_apart(card, refusal):
            return self.data_exchange(bytes([op, address]) + data)

    def _keep_selected(self, card: Tag) -> None:
        with only_looking():
            if self.target != card and not self._select_again(card):
                raise NoTag

    def _select_again(self, card: Tag) -> bool:
        return self.find("iso14443a", card.uid_bytes) == card

    @contextmanager
    def _telling_failures_apart(self, card: Tag, refusal: CardError) -> Iterator[None]:
        """The status can't tell a card that refuses from one that has left, so look for the card."""
        try:
            yield
        except CardError as error:
            refusal.status = error.status
            raise (refusal if self._select_again(card) else NoTag(status=error.status)) from error
