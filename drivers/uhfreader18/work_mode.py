"""The reader's stored work mode: it either answers commands for tags, or pushes reports and refuses them.

Each change wears the reader's EEPROM. So only `connect` asks for reports, and once a reader has gone back to
answering it stays there: a connection costs two writes at most, however many commands it runs.
"""

import logging
from typing import NamedTuple

from drivers.errors import BadReply, ReaderError
from drivers.uhfreader18.codes import Op, Status
from drivers.uhfreader18.station import Station

log = logging.getLogger(__name__)

ANSWER, PUSH = b"\x00", b"\x01"
# Of a UHFReader18's Mode_state, and its Mem_Inven.
SERIAL_OUTPUT, BUZZER_OFF = 0x02, 0x04
EVERY_EPC = 0x04
SHORTEST_RECORD = 10


class WorkMode(NamedTuple):
    """Each is the data of a request that sets the mode, and starts with the mode itself."""

    stored: bytes
    # What makes the reader push every EPC again and again; None if its other settings rule that out.
    pushing: bytes | None


def _mode_of_18(record: bytes) -> WorkMode:
    stored = record[4:10]
    _, state, _, first_word, words, _ = stored
    return WorkMode(stored, PUSH + bytes([state & BUZZER_OFF | SERIAL_OUTPUT, EVERY_EPC, first_word, words or 1, 0]))


def _mode_of_288(record: bytes) -> WorkMode:
    _, other_protocol, _, filter_time, _, session = record[:6]
    mask_bits, tid_words = record[9], record[-1]
    # Each of these hides tags, or reports something else in place of the EPC.
    unfit = other_protocol or filter_time or session or mask_bits or tid_words
    return WorkMode(record[:1], None if unfit else PUSH)


_DIALECTS = {
    "18": (Op.GET_MODE_18, Op.SET_MODE_18, _mode_of_18),
    "288": (Op.GET_MODE_288, Op.SET_MODE_288, _mode_of_288),
}


class WorkModes(Station):
    # True once the reader is known to be in answer mode.
    answering = False

    def ask_for_reports(self) -> None:
        mode = self._read_mode()
        if mode.pushing and mode.pushing != mode.stored:
            self._store_mode(mode, mode.pushing)

    def pushes_reports(self) -> bool:
        mode = self._read_mode()
        return mode.stored == mode.pushing

    def use_answer_mode(self) -> None:
        if not self.answering:
            mode = self._read_mode()
            if not mode.stored.startswith(ANSWER):
                self._store_mode(mode, ANSWER + mode.stored[1:])
            self.answering = True

    def _read_mode(self) -> WorkMode:
        op, _, decode = _DIALECTS[self.settings.model]
        try:
            record = self.request(op)
        except ReaderError as error:
            if error.status != Status.UNKNOWN_COMMAND:
                raise
            # Desktop models only ever answer.
            return WorkMode(ANSWER, None)
        if len(record) < SHORTEST_RECORD:
            raise BadReply("the reader's work mode is cut short")
        return decode(record)

    def _store_mode(self, old: WorkMode, new: bytes) -> None:
        log.info("%s: changing the stored work mode from %s to %s", self.link.name, old.stored.hex(), new.hex())
        _, op, _ = _DIALECTS[self.settings.model]
        self.request(op, new)
