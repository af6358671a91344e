"""The R200 as a whole: identity, radio and line settings."""

from collections.abc import Collection
from contextlib import suppress

from drivers.cards.uhf_radio import Region, UhfRadio
from drivers.commands.general import RawFrames
from drivers.commands.line import BaudSwitch
from drivers.errors import BadReply, ReplyTimeout, sized
from drivers.r200.access import AIR_TIME, Access
from drivers.r200.codes import BAUD_CODES, FIRMWARE, HARDWARE, REGION_CODES, Op
from drivers.r200.station import may_answer
from drivers.tag import ReaderInfo
from drivers.values import printable


class R200(Access, UhfRadio, RawFrames, BaudSwitch):
    baud_codes = BAUD_CODES
    power_step = 1

    def identify(self) -> ReaderInfo:
        return ReaderInfo(model=self._version(HARDWARE) or "R200", firmware=self._version(FIRMWARE) or None)

    def connect(self) -> ReaderInfo:
        try:
            self.settle()
        except ReplyTimeout as error:
            other = "aadd" if self.settings.framing == "bb7e" else "bb7e"
            raise ReplyTimeout(f'{error}, or try framing = "{other}"') from None
        return self.identify()

    def read_power(self) -> int:
        return int.from_bytes(sized(self.request(Op.GET_POWER), 2))

    def change_power(self, power: int) -> None:
        self.order(Op.SET_POWER, power.to_bytes(2))

    def regions(self) -> Collection[Region]:
        return REGION_CODES

    def read_region(self) -> Region | None:
        code = sized(self.request(Op.GET_REGION), 1)[0]
        return next((region for region in REGION_CODES if REGION_CODES[region] == code), None)

    def change_region(self, region: Region) -> None:
        self.order(Op.SET_REGION, bytes([REGION_CODES[region]]))

    def raw(self, body: bytes) -> bytes:
        self.settled = False
        # Some commands are answered under another code.
        reply = self.exchange(body[0], body[1:], AIR_TIME, fits=may_answer)
        return bytes([reply.op]) + reply.data

    def change_baud(self, code: int) -> None:
        # Only a refusal is answered, so the proof is an answer at the new speed.
        with suppress(ReplyTimeout):
            self.request(Op.SET_BAUD, code.to_bytes(2))
        self.link.set_baud(100 * code)
        self._version(HARDWARE)

    def _version(self, part: bytes) -> str:
        data = self.request(Op.VERSION, part)
        if not data.startswith(part):
            raise BadReply("the reader sent another version than the one asked for")
        return printable(data[1:])
