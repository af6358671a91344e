"""MIFARE Classic on a comPro reader: one request authenticates, and each later one moves one block."""

import struct

from drivers.cards import mifare_layout as layout
from drivers.cards.mifare import Access
from drivers.cards.mifare_values import MifarePurse
from drivers.compro.codes import Op
from drivers.compro.proximity import Proximity
from drivers.errors import only_looking, sized

# The card stores values low byte first; the reader turns them round.
BLOCK_AND_VALUE = struct.Struct(">Bi")


class Mifare(Proximity, MifarePurse):
    def authenticate(self, access: Access, block: int) -> None:
        sector = layout.sector_of(block)
        if self.session.notes.get("authenticated") != (access, sector):
            with only_looking():
                self.prove_key(access.card, Op.MIFARE_AUTHENTICATE, bytes([access.auth_code, sector]) + access.key)
            self.session.notes["authenticated"] = (access, sector)

    def mifare_read_blocks(self, access: Access, block: int, count: int) -> bytes:
        return b"".join(
            sized(self._on_block(Op.MIFARE_READ, access, bytes([number])), layout.BLOCK_SIZE)
            for number in range(block, block + count)
        )

    def mifare_write_block(self, access: Access, block: int, data: bytes) -> None:
        self._on_block(Op.MIFARE_WRITE, access, bytes([block]) + data)

    def mifare_get_value(self, access: Access, block: int) -> int:
        return int.from_bytes(sized(self._on_block(Op.VALUE_READ, access, bytes([block])), 4), signed=True)

    def mifare_set_value(self, access: Access, block: int, value: int) -> None:
        self._on_block(Op.VALUE_INIT, access, BLOCK_AND_VALUE.pack(block, value))

    def mifare_increment(self, access: Access, block: int, amount: int) -> None:
        self._on_block(Op.INCREMENT, access, BLOCK_AND_VALUE.pack(block, amount))

    def mifare_decrement(self, access: Access, block: int, amount: int) -> None:
        self._on_block(Op.DECREMENT, access, BLOCK_AND_VALUE.pack(block, amount))

    def mifare_copy_value(self, access: Access, block: int, to: int) -> None:
        self._on_block(Op.VALUE_COPY, access, bytes([to, block]))

    def _on_block(self, op: Op, access: Access, data: bytes) -> bytes:
        """Each of these requests starts with its block's number."""
        self.authenticate(access, data[0])
        return self.ask_card(access.card, op, data)
