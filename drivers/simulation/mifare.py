"""A virtual MIFARE Classic 1K or 4K, with the access conditions of NXP's data sheet."""

from drivers.cards import mifare_layout as layout
from drivers.simulation.field import Why
from drivers.simulation.type_a import TypeACard
from drivers.values import xor

FACTORY_TRAILER = bytes.fromhex("FFFFFFFFFFFF FF078069 FFFFFFFFFFFF")

# By the bits C1 C2 C3: the keys that may read, write, increment, and decrement or copy.
DATA_RIGHTS = {
    0b000: ("AB", "AB", "AB", "AB"),
    0b010: ("AB", "", "", ""),
    0b100: ("AB", "B", "", ""),
    0b110: ("AB", "B", "B", "AB"),
    0b001: ("AB", "", "", "AB"),
    0b011: ("B", "B", "", ""),
    0b101: ("B", "", "", ""),
    0b111: ("", "", "", ""),
}
READ, WRITE, INCREMENT, DECREMENT = range(4)
# The keys that may write the keys, write the access bits, and read key B.
TRAILER_RIGHTS = {
    0b000: ("A", "", "A"),
    0b010: ("", "", "A"),
    0b100: ("B", "", ""),
    0b110: ("", "", ""),
    0b001: ("A", "A", "A"),
    0b011: ("B", "B", ""),
    0b101: ("", "B", ""),
    0b111: ("", "", ""),
}


class MifareClassic(TypeACard):
    def __init__(self, uid: bytes, blocks: int = 64) -> None:
        self.sak = 0x08 if blocks == 64 else 0x18
        self.atqa = bytes([(0x04 if blocks == 64 else 0x02) | (0x40 if len(uid) == 7 else 0), 0])
        self.blocks = [FACTORY_TRAILER if layout.is_trailer(n) else bytes(16) for n in range(blocks)]
        check = bytes([xor(uid)]) if len(uid) == 4 else b""
        self.blocks[0] = (uid + check + bytes([self.sak]) + self.atqa).ljust(16, b"\0")
        super().__init__(uid)

    def end_session(self) -> None:
        self._sector: int | None = None
        self._key_type = ""

    def authenticate(self, block: int, auth_code: int, key: bytes) -> None:
        """`auth_code` is 60 for key A and 61 for key B."""
        if not self.active or block >= len(self.blocks):
            raise self.refuse(Why.WRONG_KEY)
        trailer = self._trailer(block)
        key_type = "A" if auth_code == 0x60 else "B"
        if key != (trailer[:6] if key_type == "A" else trailer[10:]):
            raise self.refuse(Why.WRONG_KEY)
        self._sector, self._key_type = layout.sector_of(block), key_type

    def read(self, block: int) -> bytes:
        if not layout.is_trailer(block):
            self._permit(block, READ)
            return self.blocks[block]
        may_read_b = self._key_type in TRAILER_RIGHTS[self._condition(block)][2]
        return bytes(6) + self.blocks[block][6:10] + (self.blocks[block][10:] if may_read_b else bytes(6))

    def write(self, block: int, data: bytes) -> None:
        if layout.is_trailer(block):
            keys, bits, _ = (self._key_type in who for who in TRAILER_RIGHTS[self._condition(block)])
            if not keys and not bits:
                raise self.refuse(Why.DENIED)
            old = self.blocks[block]
            data = (data if keys else old)[:6] + (data if bits else old)[6:10] + (data if keys else old)[10:]
        else:
            self._permit(block, WRITE)
        self.blocks[block] = data

    def value(self, block: int) -> int:
        self._permit(block, READ)
        return self._value(block)

    def add(self, block: int, amount: int) -> int:
        """Increment, or with a negative amount decrement, and transfer the result back."""
        self._permit(block, INCREMENT if amount > 0 else DECREMENT)
        value = self._value(block) + amount
        if not -(2**31) <= value < 2**31:
            raise self.refuse(Why.DENIED)
        self.blocks[block] = layout.encode_value(value, self.blocks[block][12])
        return value

    def copy(self, block: int, to: int) -> None:
        self._permit(block, DECREMENT)
        self._permit(to, DECREMENT)
        self._value(block)
        self.blocks[to] = self.blocks[block]

    def _value(self, block: int) -> int:
        value = layout.decode_value(self.blocks[block])
        if value is None:
            raise self.refuse(Why.DENIED)
        return value

    def _trailer(self, block: int) -> bytes:
        return self.blocks[layout.blocks_of(layout.sector_of(block))[-1]]

    def _condition(self, block: int) -> int:
        """The block's bits C1 C2 C3, if this session may use its sector at all."""
        if not self.active or layout.sector_of(block) != self._sector:
            raise self.refuse(Why.DENIED)
        trailer = self._trailer(block)

        def bits(group: int) -> int:
            return (trailer[7] >> 4 + group & 1) << 2 | (trailer[8] >> group & 1) << 1 | trailer[8] >> 4 + group & 1

        # A key B that can be read is mere data, and opens nothing.
        key_is_data = self._key_type == "B" and TRAILER_RIGHTS[bits(3)][2]
        if not layout.access_bits_agree(trailer) or key_is_data:
            raise self.refuse(Why.DENIED)
        index = layout.index_in_sector(block)
        return bits(index if block < layout.FIRST_LARGE_BLOCK else index // 5)

    def _permit(self, block: int, action: int) -> None:
        allowed = self._key_type in DATA_RIGHTS[self._condition(block)][action]
        if not allowed or layout.is_trailer(block) or (block == 0 and action != READ):
            raise self.refuse(Why.DENIED)
