"""ISO 15693 on an RD300. It finds one tag at a time, and addresses every other request."""

from drivers.cards.iso15693 import BLOCK_SIZE, Target
from drivers.cards.iso15693_control import Iso15693Transfer
from drivers.cards.writing import spans
from drivers.errors import NoTag, TagError, sized
from drivers.rd300.codes import Op, Status
from drivers.rd300.reports import ISO15693_MARK
from drivers.rd300.station import Station
from drivers.tag import Tag, iso15693_tag

# The manual sets no limit. This keeps a reply shorter than the longest that it shows.
BLOCKS_AT_ONCE = 8


class Vicinity(Station, Iso15693Transfer):
    def find_iso15693(self) -> Tag:
        _flags, dsfid, *uid = self.request(Op.INVENTORY)
        if uid[-1] != ISO15693_MARK:
            # Every uid has it, so this one was damaged.
            raise NoTag
        return iso15693_tag(bytes(uid), dsfid)

    def iso15693_read_blocks(self, target: Target, block: int, count: int) -> bytes:
        data = b""
        for first, blocks in spans(block, count, BLOCKS_AT_ONCE):
            reply = self._request_tag(target, Op.READ_BLOCKS, bytes([first, blocks]), "the read; check the block")
            data += sized(reply[1:], blocks * BLOCK_SIZE)
        return data

    def iso15693_write_block(self, target: Target, block: int, data: bytes) -> None:
        what = "the write; the block may be locked or beyond its memory"
        self._request_tag(target, Op.WRITE_BLOCKS, bytes([block, 1]) + data, what)

    def iso15693_system_info(self, target: Target) -> bytes:
        return self._request_tag(target, Op.SYSTEM_INFO, b"", "to give its system information")[1:]

    def transfer_iso15693(self, request: bytes) -> bytes:
        return self.transparent("iso15693", request, crc=True)

    def _request_tag(self, target: Target, op: Op, data: bytes, what: str) -> bytes:
        try:
            return self.request(op, target.uid[::-1] + data)
        except NoTag as failure:
            if not self._is_there(target):
                raise
            raise TagError(f"the tag refused {what}", status=failure.status) from None

    def _is_there(self, target: Target) -> bool:
        # Not every tag has system information, and an inventory may find another tag.
        air_uid = target.uid[::-1]
        return self.exchange(Op.SYSTEM_INFO, air_uid).status == Status.OK or air_uid in self.exchange(Op.INVENTORY).data
