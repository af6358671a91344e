"""MIFARE Classic on a DL990. Each of its commands selects and authenticates for itself."""

import struct

from drivers.cards import mifare_layout as layout
from drivers.cards.mifare import Access, read_block
from drivers.cards.mifare_values import MifarePurse
from drivers.cards.writing import spans
from drivers.dl990.codes import Op
from drivers.dl990.station import Station
from drivers.errors import BadReply, Unsupported, only_looking, sized
from drivers.values import to_hex

REQUEST_ALL_BIT, KEY_B_BIT = 0x01, 0x02
BLOCKS_AT_ONCE = 4
# The value commands name a sector. They keep the value in its block 1, and a backup in its block 2.
VALUE_INDEX = 1


class Mifare(Station, MifarePurse):
    def mifare_read_blocks(self, access: Access, block: int, count: int) -> bytes:
        return b"".join(
            self._on_card(Op.MIFARE_READ, access, bytes([size, first]), returns=size * layout.BLOCK_SIZE)
            for first, size in spans(block, count, BLOCKS_AT_ONCE)
        )

    def mifare_write_block(self, access: Access, block: int, data: bytes) -> None:
        self._on_card(Op.MIFARE_WRITE, access, bytes([1, block]), data)

    def mifare_set_value(self, access: Access, block: int, value: int) -> None:
        if self._suits_value_commands(access, block):
            self._on_card(Op.VALUE_INIT, access, bytes([layout.sector_of(block)]), struct.pack("<i", value))
        else:
            super().mifare_set_value(access, block, value)

    def mifare_increment(self, access: Access, block: int, amount: int) -> None:
        self._change_value(Op.INCREMENT, access, block, amount)

    def mifare_decrement(self, access: Access, block: int, amount: int) -> None:
        self._change_value(Op.DECREMENT, access, block, amount)

    def _change_value(self, op: Op, access: Access, block: int, amount: int) -> None:
        if not self._suits_value_commands(access, block):
            raise Unsupported(
                "this reader changes a value only in the second block of a sector (5, 9, 13, ...), and "
                "overwrites the next block with a backup; that block must be blank or hold the same value"
            )
        self._on_card(op, access, bytes([layout.sector_of(block)]), struct.pack("<i", amount), returns=4)

    def _suits_value_commands(self, access: Access, block: int) -> bool:
        """The backup must not land on somebody's data, or on another purse."""
        if layout.index_in_sector(block) != VALUE_INDEX:
            return False
        with only_looking():
            backup = read_block(self, access, block + 1)
            if not any(backup):
                return True
            value = layout.decode_value(backup)
            return value is not None and value == layout.decode_value(read_block(self, access, block))

    def _on_card(self, op: Op, access: Access, place: bytes, data: bytes = b"", returns: int = 0) -> bytes:
        mode = REQUEST_ALL_BIT | (KEY_B_BIT if access.key_type == "B" else 0)
        reply = sized(self.request(op, bytes([mode]) + place + access.key + data), returns + 4, returns + 7)
        serial = reply[: len(reply) - returns]
        uid = access.card.uid_bytes
        # Of a seven-byte uid the reader may name the whole, or either cascade level.
        if serial not in (uid, uid[3:], b"\x88" + uid[:3]):
            raise BadReply(f"the card was swapped: {to_hex(serial)} answered in place of {access.card.uid}")
        return reply[len(serial) :]
