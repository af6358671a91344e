"""Reading, writing, locking and killing. Each request names its tag, so no selection outlasts it."""

from drivers.cards.finding import choose
from drivers.cards.uhf import BANKS, LOCK_ACTIONS, LOCKABLE, WORD_SIZE, Bank, LockAction, LockArea, UhfCards, parts_of
from drivers.errors import InvalidRequest, OutcomeUnknown, RfidError, WrongTag, only_looking
from drivers.uhfreader18.codes import Op
from drivers.uhfreader18.scanning import Scanning
from drivers.values import to_hex

LONGEST_EPC = 30


def _place(bank: Bank, word: int) -> bytes:
    if word > 255:
        raise InvalidRequest("word: a request to this reader starts at word 255 at most")
    return bytes([BANKS.index(bank), word])


class Access(Scanning, UhfCards):
    # With the longest EPC, this fills the 96 bytes that a request may have.
    uhf_words_at_once = 27

    def uhf_read_words(self, epc: bytes, bank: Bank, word: int, count: int, password: bytes) -> bytes:
        return self.request(Op.READ, self._name(epc) + _place(bank, word) + bytes([count]) + password)

    def uhf_write_words(self, epc: bytes, bank: Bank, word: int, data: bytes, password: bytes) -> None:
        count = len(data) // WORD_SIZE
        self.request(Op.WRITE, bytes([count]) + self._name(epc) + _place(bank, word) + data + password)
        if bank == "epc":
            self.seen = frozenset()

    def uhf_lock_area(self, epc: bytes, area: LockArea, action: LockAction, password: bytes) -> None:
        name, parts = self._name(epc), parts_of(area)
        for part in parts:
            try:
                self.request(Op.LOCK, name + bytes([LOCKABLE.index(part), LOCK_ACTIONS.index(action)]) + password)
            except RfidError as error:
                if part == parts[0]:
                    raise
                message = f"{action} succeeded for {parts[0]}, but maybe not for {part}: {error}"
                raise OutcomeUnknown(message, status=error.status) from error

    def uhf_kill_tag(self, epc: bytes, password: bytes) -> None:
        self.request(Op.KILL, self._name(epc) + password)

    def _name(self, epc: bytes) -> bytes:
        """The reader takes the EPC as a mask, which also fits an EPC that starts alike. Its reply names no tag."""
        with only_looking():
            if len(epc) > LONGEST_EPC or len(epc) % WORD_SIZE:
                raise WrongTag(f"this reader can single out only an EPC of whole words, up to {LONGEST_EPC} bytes")
            if epc not in self.seen:
                choose(self.scan("epc_gen2"), epc)
            for other in self.seen - {epc}:
                if other.startswith(epc) or epc.startswith(other):
                    raise WrongTag(f"the reader can't tell {to_hex(epc)} from {to_hex(other)}; present it alone")
        return bytes([len(epc) // WORD_SIZE]) + epc
