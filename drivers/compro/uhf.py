"""EPC Gen2 on a comPro reader. Its requests name no tag: they go to one that an earlier request selected."""

import struct
from contextlib import suppress

from drivers.cards.finding import choose
from drivers.cards.uhf import WORD_SIZE, Bank, LockAction, LockArea, UhfCards
from drivers.compro.antennas import Antennas
from drivers.compro.codes import UHF_AREAS, UHF_LOCK_ACTIONS, Op
from drivers.errors import BadReply, CardError, ReaderError, RfidError, Unsupported, WrongTag, only_looking
from drivers.tag import Tag
from drivers.values import to_hex

SELECT, UNSELECT = b"\x01", b"\x00"
BANK_WORD_COUNT = struct.Struct(">BIH")
# Stands in for the EPC of a selection that somebody else may have made.
UNKNOWN_SELECTION = bytes(12)


class Uhf(Antennas, UhfCards):
    # A selection may hide all other tags, so it is remembered until the reader has lifted it.
    selection: bytes | None = UNKNOWN_SELECTION

    def poll_uhf(self, scan_time: float | None = None) -> list[Tag]:
        with suppress(CardError, ReaderError, Unsupported):
            self._unselect()
        return self._inventory(scan_time or self.settings.scan_time)

    def uhf_read_words(self, epc: bytes, bank: Bank, word: int, count: int, password: bytes) -> bytes:
        return self._on_tag(epc, Op.UHF_READ, BANK_WORD_COUNT.pack(UHF_AREAS.index(bank), word, count) + password)

    def uhf_write_words(self, epc: bytes, bank: Bank, word: int, data: bytes, password: bytes) -> None:
        place = BANK_WORD_COUNT.pack(UHF_AREAS.index(bank), word, len(data) // WORD_SIZE)
        self._on_tag(epc, Op.UHF_WRITE, place + password + data)

    def uhf_lock_area(self, epc: bytes, area: LockArea, action: LockAction, password: bytes) -> None:
        self._on_tag(epc, Op.UHF_LOCK, bytes([UHF_AREAS.index(area), UHF_LOCK_ACTIONS.index(action)]) + password)

    def uhf_kill_tag(self, epc: bytes, password: bytes) -> None:
        self._on_tag(epc, Op.UHF_KILL, password)

    def _inventory(self, scan_time: float) -> list[Tag]:
        data = self.request(Op.UHF_INVENTORY, round(scan_time * 1000).to_bytes(2), scan_time)
        tags, at = [], 0
        while at < len(data):
            start, at = at + 1, at + 1 + data[at]
            if at > len(data):
                raise BadReply("the inventory's last EPC is cut short")
            if at > start:
                tags.append(Tag(uid=to_hex(data[start:at]), protocol="epc_gen2"))
        return tags

    def _on_tag(self, epc: bytes, op: Op, data: bytes) -> bytes:
        try:
            with only_looking():
                self._select_alone(epc)
            return self.request(op, data)
        finally:
            # Failing here must not hide what the tag did. The next scan tries again.
            with suppress(RfidError):
                self._unselect()

    def _select_alone(self, epc: bytes) -> None:
        uid = to_hex(epc)
        if uid not in self.surveyed:
            # A write has just changed the EPC.
            choose(self.survey(self.poll_uhf), epc)
        self.turn_to(uid)
        self.selection = epc
        self.request(Op.UHF_SELECT, SELECT + epc)
        # A selection is a mask on the EPC bank. It also fits a longer EPC that starts alike, and a shorter
        # one whose memory goes on alike.
        if any(other != uid and (other.startswith(uid) or uid.startswith(other)) for other in self.surveyed):
            answering = {tag.uid for tag in self._inventory(self.settings.scan_time)}
            if answering != {uid}:
                raise WrongTag(f"the reader can't tell {uid} from a tag whose EPC starts alike; present it alone")

    def _unselect(self) -> None:
        if self.selection is not None:
            self.request(Op.UHF_SELECT, UNSELECT + self.selection)
            self.selection = None
