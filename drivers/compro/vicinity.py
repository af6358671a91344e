"""ISO 15693 on a comPro reader, which passes the standard's commands on. Its uids start with E0."""

from contextlib import suppress

from drivers.cards.iso15693 import ADDRESSED, BLOCK_SIZE, HIGH_RATE, Code, Iso15693OneSlot, Target
from drivers.cards.iso15693_control import Iso15693Control, Iso15693Transfer
from drivers.cards.writing import spans
from drivers.compro.antennas import Antennas
from drivers.compro.codes import ALL_TAGS, ONE_TAG, Op
from drivers.errors import BadReply, NoTag, only_looking, sized
from drivers.tag import Tag, iso15693_tag

UID_SIZE = 8
# Stays well within the 64-byte buffer of common radio chips.
LOCK_STATES_AT_ONCE = 32


class Vicinity(Antennas, Iso15693Control, Iso15693Transfer, Iso15693OneSlot):
    def poll_iso15693(self, mode: int = ALL_TAGS) -> list[Tag]:
        data = self.request(Op.INVENTORY_15693, bytes([mode]))
        if len(data) % UID_SIZE:
            raise BadReply(f"the inventory has {len(data)} bytes, which are not whole uids")
        return [iso15693_tag(data[at : at + UID_SIZE][::-1]) for at in range(0, len(data), UID_SIZE)]

    def iso15693_one_slot(self) -> list[Tag]:
        return self.survey(lambda: self.poll_iso15693(ONE_TAG))

    def iso15693_read_blocks(self, target: Target, block: int, count: int) -> bytes:
        # One at a time, because not every tag has "read multiple blocks".
        numbers = range(block, block + count)
        return b"".join(sized(self._ask_tag(target, Code.READ, bytes([number])), BLOCK_SIZE) for number in numbers)

    def iso15693_write_block(self, target: Target, block: int, data: bytes) -> None:
        self._ask_tag(target, Code.WRITE, bytes([block]) + data)

    def iso15693_system_info(self, target: Target) -> bytes:
        return self._ask_tag(target, Code.SYSTEM_INFO)

    def iso15693_security(self, target: Target, block: int, count: int) -> bytes:
        return b"".join(
            sized(self._ask_tag(target, Code.SECURITY, bytes([first, size - 1])), size)
            for first, size in spans(block, count, LOCK_STATES_AT_ONCE)
        )

    def iso15693_control(self, target: Target, code: Code, parameter: bytes = b"") -> None:
        if code == Code.STAY_QUIET:
            # The standard has a tag obey this without answering.
            with suppress(NoTag):
                self._ask_tag(target, code)
        else:
            self._ask_tag(target, code, parameter)

    def transfer_iso15693(self, request: bytes) -> bytes:
        for uid, tag in self.surveyed.items():
            if len(self.surveyed) == 1 or tag.uid_bytes[::-1] in request:
                with only_looking():
                    self.turn_to(uid)
        return self.request(Op.TRANSFER_15693, request)

    def _ask_tag(self, target: Target, code: Code, parameter: bytes = b"") -> bytes:
        with only_looking():
            self.turn_to(target.hex)
        flags = target.flags(code)
        if flags == HIGH_RATE | ADDRESSED:
            return self.request(Op.STANDARD_15693, bytes([code]) + target.uid + parameter)
        # Only the transfer takes flags, which the plain form and a Texas Instruments write need.
        return self.request(Op.TRANSFER_15693, bytes([flags, code]) + target.address + parameter)
