"""Reading, writing, locking and killing. These requests name no tag: they go to the one that is selected."""

import struct

from drivers.cards.finding import choose
from drivers.cards.uhf import (
    BANKS,
    LOCK_ACTIONS,
    LOCKABLE,
    PC_WORD,
    WORD_SIZE,
    Bank,
    LockAction,
    LockArea,
    UhfCards,
    parts_of,
)
from drivers.errors import BadReply, InvalidRequest, OutcomeUnknown, WrongTag, only_looking
from drivers.r200.codes import Op
from drivers.r200.polling import Polling
from drivers.values import to_hex

# Target, action and bank; the first bit; the number of bits; truncation.
SELECTION = struct.Struct(">BIB?")
BANK_WORD_COUNT = struct.Struct(">BHH")
# With the PC word, this fills the 255 bits of a mask.
LONGEST_EPC = 28
# A tag takes up to 20 ms to write a word.
AIR_TIME = 1.0


def lock_payload(area: LockArea, action: LockAction) -> bytes:
    """Two mask bits for each area, then two action bits for each. Only a permanent action touches the second."""
    bits = LOCK_ACTIONS.index(action)
    mask = 0b10 | bits
    return sum((mask << 10 | bits) << 8 - 2 * LOCKABLE.index(part) for part in parts_of(area)).to_bytes(3)


def _place(bank: Bank, word: int, count: int) -> bytes:
    if word > 0xFFFF:
        raise InvalidRequest("word: this reader reaches up to word 65535")
    return BANK_WORD_COUNT.pack(BANKS.index(bank), word, count)


class Access(Polling, UhfCards):
    def uhf_read_words(self, epc: bytes, bank: Bank, word: int, count: int, password: bytes) -> bytes:
        answering, data = self._on_tag(epc, Op.READ, password + _place(bank, word, count))
        if answering != epc:
            raise WrongTag(f"{to_hex(answering)} answered in place of {to_hex(epc)}; present the tag alone")
        return data

    def uhf_write_words(self, epc: bytes, bank: Bank, word: int, data: bytes, password: bytes) -> None:
        request = password + _place(bank, word, len(data) // WORD_SIZE) + data
        self._change(epc, Op.WRITE, request, renames=bank == "epc")

    def uhf_lock_area(self, epc: bytes, area: LockArea, action: LockAction, password: bytes) -> None:
        self._change(epc, Op.LOCK, password + lock_payload(area, action))

    def uhf_kill_tag(self, epc: bytes, password: bytes) -> None:
        self._change(epc, Op.KILL, password)

    def _change(self, epc: bytes, op: Op, request: bytes, *, renames: bool = False) -> None:
        answering, result = self._on_tag(epc, op, request)
        if renames:
            # The PC word may be new too. The manual does not say whether the reply has the old EPC or the new.
            self.seen.clear()
        elif answering != epc:
            raise OutcomeUnknown(f"{to_hex(answering)} answered in place of {to_hex(epc)}; check both tags")
        if result != b"\0":
            raise BadReply("the reader did not confirm the change")

    def _on_tag(self, epc: bytes, op: Op, request: bytes) -> tuple[bytes, bytes]:
        """The EPC of the tag that answered, and the rest of the reply."""
        with only_looking():
            self._select(epc)
        reply = self.request(op, request, AIR_TIME)
        if not reply or not WORD_SIZE <= reply[0] < len(reply):
            raise BadReply("the reader's reply names no tag")
        return reply[1 + WORD_SIZE : 1 + reply[0]], reply[1 + reply[0] :]

    def _select(self, epc: bytes) -> None:
        """The mask starts at the PC word, which holds the EPC's length, so an EPC that starts alike does not fit."""
        if len(epc) > LONGEST_EPC:
            raise WrongTag(f"this reader can't single out a tag whose EPC is longer than {LONGEST_EPC} bytes")
        if epc not in self.seen:
            choose(self.scan("epc_gen2"), epc)
        mask = self.seen[epc] + epc
        self.order(Op.SELECT, SELECTION.pack(BANKS.index("epc"), 16 * PC_WORD, 8 * len(mask), False) + mask)
        # Every time: a module that has rebooted would otherwise let any tag answer.
        self.reset_filters()
