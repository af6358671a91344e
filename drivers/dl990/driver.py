"""The DL990 as a whole: identity, scanning, signals and line settings."""

from drivers.commands.general import Beeper, Lights, RawFrames
from drivers.commands.line import AddressSwitch, BaudSwitch
from drivers.dl990.codes import BAUD_CODES, Op
from drivers.dl990.mifare import Mifare
from drivers.dl990.proximity import Proximity
from drivers.dl990.vicinity import Vicinity
from drivers.errors import CardError, sized
from drivers.tag import Protocol, ReaderInfo, Tag
from drivers.values import printable, to_hex

SIGNAL_UNIT, MOST_SIGNAL_UNITS = 0.02, 49


class Dl990(Proximity, Mifare, Vicinity, Beeper, Lights, RawFrames, BaudSwitch, AddressSwitch):
    baud_codes = BAUD_CODES

    def identify(self) -> ReaderInfo:
        model = printable(self.request(Op.VERSION))
        serial = sized(self.request(Op.GET_SERIAL), 9)
        return ReaderInfo(model=model, address=serial[0], serial=to_hex(serial[1:]))

    def scan(self, protocol: Protocol) -> list[Tag]:
        try:
            if protocol == "iso15693":
                return self.inventory_iso15693()
            return [self.activate_type_a()[0] if protocol == "iso14443a" else self.select_type_b()]
        except CardError:
            return []

    def beep(self, duration: float, count: int) -> None:
        self._signal(Op.BUZZER, duration, count)

    def flash(self, duration: float, count: int, led: int | None) -> None:
        # A module with one light has only the second.
        self._signal(Op.LED_1 if led == 1 else Op.LED_2, duration, count)

    def raw(self, body: bytes) -> bytes:
        reply = self.exchange(body[0], body[1:])
        return bytes([reply.code]) + reply.data

    def change_baud(self, code: int) -> None:
        self.request(Op.SET_BAUD, bytes([code]))

    def change_address(self, address: int) -> None:
        # The manual does not say whether the old address answers or the new.
        self.request(Op.SET_ADDRESS, bytes([address]), also_from=address)

    def _signal(self, op: Op, duration: float, count: int) -> None:
        self.request(op, bytes([min(max(round(duration / SIGNAL_UNIT), 1), MOST_SIGNAL_UNITS), count]))
