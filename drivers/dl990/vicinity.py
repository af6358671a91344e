"""ISO 15693 on a DL990."""

from drivers.cards.iso15693 import BLOCK_SIZE, Code, Target
from drivers.cards.iso15693_control import Iso15693Control, Iso15693Transfer
from drivers.cards.writing import spans
from drivers.dl990.codes import CONTROL_OPS, Op
from drivers.dl990.station import CARD_DATA_LIMIT, Station
from drivers.errors import BadReply, sized
from drivers.tag import Tag, iso15693_tag

# Sixteen slots at the high data rate, with no AFI and no mask.
INVENTORY_ALL = b"\x06\x00\x00"
# Flags, DSFID and the uid.
RECORD_SIZE = 10


class Vicinity(Station, Iso15693Control, Iso15693Transfer):
    def inventory_iso15693(self) -> list[Tag]:
        data = self.request(Op.INVENTORY, INVENTORY_ALL)
        count, records = int.from_bytes(data[:1]), data[1:]
        if len(records) == count * RECORD_SIZE - 1:
            # Every example in the manual lacks the last uid's final byte.
            records += b"\xe0"
        if len(records) != count * RECORD_SIZE:
            raise BadReply(f"the inventory names {count} tags in {len(records)} bytes")
        starts = range(0, len(records), RECORD_SIZE)
        return [iso15693_tag(records[at + 2 : at + RECORD_SIZE], dsfid=records[at + 1]) for at in starts]

    def iso15693_read_blocks(self, target: Target, block: int, count: int) -> bytes:
        return self._read_spans(Op.READ_BLOCKS, target, block, count, BLOCK_SIZE)

    def iso15693_security(self, target: Target, block: int, count: int) -> bytes:
        return self._read_spans(Op.SECURITY, target, block, count, 1)

    def iso15693_write_block(self, target: Target, block: int, data: bytes) -> None:
        self.request(Op.WRITE_BLOCKS, bytes([target.flags(Code.WRITE), block, 1]) + target.address + data)

    def iso15693_system_info(self, target: Target) -> bytes:
        return self.request(Op.SYSTEM_INFO, bytes([target.flags(Code.SYSTEM_INFO)]) + target.address)[1:]

    def iso15693_control(self, target: Target, code: Code, parameter: bytes = b"") -> None:
        self.request(CONTROL_OPS[code], bytes([target.flags(code)]) + parameter + target.address)

    def transfer_iso15693(self, request: bytes) -> bytes:
        return self.request(Op.TRANSFER_15693, bytes([len(request)]) + request)

    def _read_spans(self, op: Op, target: Target, block: int, count: int, size: int) -> bytes:
        data = b""
        for first, blocks in spans(block, count, (CARD_DATA_LIMIT - 1) // size):
            reply = self.request(op, bytes([target.flags(Code.READ), first, blocks]) + target.address)
            data += sized(reply, 1 + blocks * size)[1:]
        return data
