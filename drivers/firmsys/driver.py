"""The FirmSYS reader as a whole: identity, scanning, the stream and its registers."""

import logging

from drivers.cards.iso14443 import CASCADE_TAG, TypeACards
from drivers.commands.general import RadioSwitch, RawFrames
from drivers.commands.line import BaudSwitch
from drivers.contract import Streaming
from drivers.errors import InvalidRequest, NoTag, ReplyTimeout, only_looking
from drivers.firmsys.codes import BAUD_CODES, START_CODE, STOP, Op
from drivers.firmsys.dialogue import SILENCE
from drivers.firmsys.framing import LONGEST_BODY, is_ack, is_refusal, is_registers, is_sighting, is_type_a_uid
from drivers.firmsys.vicinity import Vicinity, sighted
from drivers.tag import Protocol, ReaderInfo, Tag, type_a_tag
from drivers.values import to_hex

log = logging.getLogger(__name__)


class Firmsys(Vicinity, Streaming, TypeACards, RawFrames, RadioSwitch, BaudSwitch):
    checksummed = False
    baud_codes = BAUD_CODES
    _warned_of_long_uids = False

    def identify(self) -> ReaderInfo:
        year, month, number = self.ask_version()
        return ReaderInfo(model="FirmSYS", firmware=f"{2000 + year}-{month:02} v{number}")

    def connect(self) -> ReaderInfo:
        # Stop is not sent first: an idle reader would take it for the start of a request, and wait for more.
        try:
            info = self.identify()
        except ReplyTimeout:
            self.stop_stream()
            info = self.identify()
        self._restore_calibration()
        return info

    def scan(self, protocol: Protocol) -> list[Tag]:
        if self.may_have_reset:
            self._restore_calibration()
        return self.anticollision() if protocol == "iso15693" else self._scan_type_a()

    def select_type_a(self) -> Tag:
        if not (cards := self.scan("iso14443a")):
            raise NoTag
        return cards[0]

    def start_stream(self) -> None:
        if self.may_have_reset:
            self._restore_calibration()
        self.ask_reader(Op.CONTINUE.request())

    def stop_stream(self) -> None:
        # A reader that has reset is not streaming, and won't acknowledge. That is no failure.
        if is_refusal(self.send_and_wait(STOP, is_ack)):
            # That may have been part of the stream, with the acknowledgement still to come.
            self.ask_version()

    def decode_report(self, frame: bytes) -> list[Tag]:
        if is_sighting(frame):
            return [sighted(frame)]
        self.may_have_reset |= frame == START_CODE
        return []

    def stream_in_doubt(self) -> bool:
        return self.may_have_reset

    def raw(self, body: bytes) -> bytes:
        if not 2 <= len(body) <= LONGEST_BODY:
            raise InvalidRequest(f"data: must be the flags, the command code and its data: 2 to {LONGEST_BODY} bytes")
        reply = self.ask_field(body, lambda _: True)
        # More frames may follow, or a stream may have begun.
        self.in_step = False
        if reply == SILENCE:
            raise ReplyTimeout("the reader is alive, but sent no reply of a known shape")
        return reply

    def switch_radio(self, on: bool) -> None:
        self.ask_reader((Op.RF_ON if on else Op.RF_OFF).request())

    def read_registers(self) -> tuple[int, bool]:
        """The baud code, and whether the buzzer is on. They can only be written together."""
        baud_code, buzzer = self.ask_reader(Op.READ_REGISTERS.request(), is_registers)
        return baud_code, bool(buzzer)

    def change_baud(self, code: int) -> None:
        with only_looking():
            _, buzzer = self.read_registers()
        self.ask_reader(Op.WRITE_REGISTERS.request(code, buzzer))

    def calibrate(self, value: int) -> None:
        self.ask_reader(Op.CALIBRATE.request(value))
        self.settings = self.settings.model_copy(update={"rf_calibration": value})

    def _restore_calibration(self) -> None:
        """A reset puts it back to 0."""
        if self.settings.rf_calibration:
            self.calibrate(self.settings.rf_calibration)
        self.may_have_reset = False

    def _scan_type_a(self) -> list[Tag]:
        uid = self.ask_field(Op.TYPE_A_UID.request(), is_type_a_uid)
        if not is_type_a_uid(uid):
            return []
        if uid[0] != CASCADE_TAG:
            return [type_a_tag(uid)]
        # Only three bytes of a longer uid. Other cards share them, and other readers give the whole.
        if not self._warned_of_long_uids:
            self._warned_of_long_uids = True
            log.warning('%s: this reader cuts uids short at 4 bytes; such cards get protocol "unknown"', self.link.name)
        return [Tag(uid=to_hex(uid), protocol="unknown", raw=to_hex(uid))]
