"""A simulated FirmSYS reader."""

from typing import Literal

from drivers.cards.iso15693 import Code
from drivers.deframer import Framing, NoFrame, Parsed
from drivers.firmsys.codes import (
    ACK,
    BAUD_CODES,
    BAUDS,
    CALIBRATIONS,
    ERROR,
    READER_TIMEOUT,
    SINGLE_INVENTORY,
    START_CODE,
    STOP,
    Eas,
    Op,
)
from drivers.firmsys.framing import END, encode
from drivers.settings import ReaderSettings
from drivers.simulation import iso15693, type_a
from drivers.simulation.field import Field, Refused
from drivers.simulation.simulator import Simulator

SHORTEST_REQUEST, LONGEST_REQUEST = 0x04, 0x11
VERSION = b"\x04\x0c\x01"
_PASSED_TO_TAGS = {*Code, *Eas} - {Code.INVENTORY, Code.READ_MULTIPLE}


class FirmsysSimulator(Simulator):
    # A card with a seven-byte uid answers too, but only with its first cascade level.
    sees = ("icode", "tag_it", "mifare", "mifare4k")

    def __init__(self, field: Field, settings: ReaderSettings) -> None:
        super().__init__(field, settings)
        # What comes when no tag answers. The manual leaves it open.
        self.unanswered: Literal["error", "start_code", "silence"] = "error"
        self.buzzer = True
        self.calibration = 0
        self.streaming = False

    def framing(self) -> Framing[bytes]:
        return Framing(self._parse, LONGEST_REQUEST)

    def receive(self, data: bytes) -> bytes:
        if not data and self.deframer.pending:
            # The rest of a request never came. A stop that finds no stream ends here too.
            self.deframer.pending = b""
            return self._time_out()
        return super().receive(data)

    def respond(self, frame: bytes) -> bytes:
        if frame == STOP:
            self.streaming = False
            return encode(ACK)
        if frame == SINGLE_INVENTORY:
            sightings = self._sightings()
            return encode(ERROR) if len(sightings) > 1 else b"".join(sightings) or self._no_answer()
        if frame == Op.ANTICOLLISION.request():
            return b"".join(self._sightings()) or self._no_answer()
        if frame == Op.TYPE_A_UID.request():
            cards = type_a.wake(self.field)
            return encode(cards[0].cascade_part(1) or b"") if cards else self._no_answer()
        return self._over_air(frame) if frame[0] else encode(self._obey(frame[1:]))

    def report(self) -> bytes:
        return b"".join(self._sightings()) if self.streaming else b""

    def reboot(self) -> bytes:
        super().reboot()
        self.streaming, self.calibration = False, 0
        return encode(START_CODE)

    def _parse(self, data: bytes) -> Parsed[bytes]:
        if self.streaming:
            # It hears nothing but stop, even where that byte was meant as a request's length.
            return (STOP, 1) if data.startswith(STOP) else NoFrame.INVALID
        length = data[0]
        if not SHORTEST_REQUEST <= length <= LONGEST_REQUEST:
            return NoFrame.INVALID
        if len(data) < length:
            return NoFrame.TOO_SHORT
        return (data[1 : length - 1], length) if data[length - 1] == END else NoFrame.INVALID

    def _obey(self, request: bytes) -> bytes:
        match tuple(request):
            case (Op.VERSION,):
                return VERSION
            case (Op.READ_REGISTERS,) if self.baud in BAUD_CODES:
                return bytes([BAUD_CODES[self.baud], self.buzzer])
            case (Op.WRITE_REGISTERS, code, 0 | 1 as buzzer) if code in BAUDS:
                self.baud, self.buzzer = BAUDS[code], bool(buzzer)
            case (Op.CALIBRATE, value) if value in CALIBRATIONS:
                self.calibration = value
            case (Op.RF_ON | Op.RF_OFF as op,):
                self.field.switch_radio(op == Op.RF_ON)
            case (Op.CONTINUE | Op.READY as op,):
                self.streaming = op == Op.CONTINUE
            case _:
                return ERROR
        return ACK

    def _sightings(self) -> list[bytes]:
        return [encode(bytes([0, card.dsfid]) + card.air_uid) for card in iso15693.inventory(self.field)]

    def _over_air(self, request: bytes) -> bytes:
        if request[1] not in _PASSED_TO_TAGS:
            return encode(ERROR)
        try:
            response = iso15693.broadcast(self.field, request)
        except Refused:
            return encode(ERROR)
        return self._no_answer() if response is None else encode(b"\0" + response)

    def _no_answer(self) -> bytes:
        if self.unanswered == "start_code":
            return self._time_out()
        return encode(ERROR) if self.unanswered == "error" else b""

    def _time_out(self) -> bytes:
        self.busy_for = READER_TIMEOUT
        return encode(START_CODE)
