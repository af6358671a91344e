"""The reader as a whole: identity, radio, buzzer and line settings."""

from collections.abc import Collection

from drivers.cards.uhf_radio import Region, UhfRadio
from drivers.commands.general import Beeper, RawFrames
from drivers.commands.line import AddressSwitch, BaudSwitch
from drivers.errors import only_looking
from drivers.tag import ReaderInfo
from drivers.uhfreader18.access import Access
from drivers.uhfreader18.codes import BANDS, BAUD_CODES, Op, works_on_tags

SIGNAL_UNIT = 0.05
# The reader may hold back its reply until a series of beeps is over. No scan runs meanwhile.
LONGEST_BEEP_SERIES = 2.5
UNKNOWN_POWER = 0xFF


class UhfReader18(Access, UhfRadio, Beeper, RawFrames, BaudSwitch, AddressSwitch):
    baud_codes = BAUD_CODES

    def identify(self) -> ReaderInfo:
        about = self.describe()
        return ReaderInfo(
            model=f"UHFReader{self.settings.model}", firmware=f"{about.major}.{about.minor}", address=about.address
        )

    def connect(self) -> ReaderInfo:
        info = self.identify()
        if self.settings.mode == "auto":
            self.ask_for_reports()
        else:
            self.use_answer_mode()
        return info

    def read_power(self) -> int | None:
        power = self.describe().power
        return None if power == UNKNOWN_POWER else 100 * power

    def change_power(self, power: int) -> None:
        self.request(Op.SET_POWER, bytes([power // 100]))

    def regions(self) -> Collection[Region]:
        return BANDS[self.settings.model]

    def read_region(self) -> Region | None:
        band = self.describe().band
        return next((region for region, each in BANDS[self.settings.model].items() if each == band), None)

    def change_region(self, region: Region) -> None:
        self.request(Op.SET_REGION, BANDS[self.settings.model][region])

    def beep(self, duration: float, count: int) -> None:
        units = max(round(min(duration, LONGEST_BEEP_SERIES / (2 * count - 1)) / SIGNAL_UNIT), 1)
        pause = units if count > 1 else 0
        self.request(Op.SIGNAL, bytes([units, pause, count]), (units + pause) * count * SIGNAL_UNIT)

    def raw(self, body: bytes) -> bytes:
        op = body[0]
        if works_on_tags(op):
            with only_looking():
                self.use_answer_mode()
        else:
            # It may change the work mode.
            self.answering = False
        self.send(op, body[1:])
        return self.reply_to(op).body

    def change_baud(self, code: int) -> None:
        self.request(Op.SET_BAUD, bytes([code]))

    def change_address(self, address: int) -> None:
        self.request(Op.SET_ADDRESS, bytes([address]))
