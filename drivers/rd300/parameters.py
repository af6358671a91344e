"""The ten parameters that the reader stores. Each model is both a command's arguments and its result."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self, cast, get_args

from pydantic import Field

from drivers.cards.mifare import KeyType
from drivers.commands.declaration import Args
from drivers.values import AnyCase


@dataclass(frozen=True)
class Slot:
    """Where a field lies in a parameter's bytes: one `bit`, one of `names`, a time, or a plain number."""

    at: int
    bit: int | None = None
    names: tuple[str, ...] = ()
    first_code: int = 1
    per_second: int | None = None

    def read(self, value: bytes) -> object:
        byte = value[self.at]
        if self.bit is not None:
            return bool(byte >> self.bit & 1)
        if self.names:
            return dict(enumerate(self.names, self.first_code)).get(byte)
        return byte / self.per_second if self.per_second else byte

    def write(self, value: bytearray, wanted: Any) -> None:
        if self.bit is not None:
            value[self.at] = value[self.at] & ~(1 << self.bit) | wanted << self.bit
        elif self.names:
            value[self.at] = self.first_code + self.names.index(wanted)
        else:
            value[self.at] = round(wanted * (self.per_second or 1))


class Parameter(Args):
    """A field that is left out keeps its value."""

    code: ClassVar[int]
    size: ClassVar[int] = 1

    @classmethod
    def parse(cls, value: bytes) -> Self:
        # Not validated: a reader may hold what could not be set here.
        fields: dict[str, Any] = {name: slot.read(value) for name, slot in cls._slots().items()}
        return cast(Self, cls.model_construct(**fields))

    def applied_to(self, value: bytes) -> bytes:
        changed = bytearray(value)
        for name, slot in self._slots().items():
            if (wanted := getattr(self, name)) is not None:
                slot.write(changed, wanted)
        return bytes(changed)

    @classmethod
    def _slots(cls) -> dict[str, Slot]:
        return {name: mark for name, info in cls.model_fields.items() for mark in info.metadata if type(mark) is Slot}


def _switch(description: str) -> Any:
    return Field(None, description=description)


UsbModeName = Literal["serial_auto_send", "serial", "hid_auto_send"]
UidFormat = Literal["4h", "5d", "6h", "8d", "8h", "10d", "10h", "13d", "16h", "4d", "ascii", "32h"]
UidOrder = Literal["normal", "reverse_bytes", "reverse_bits"]


class UsbMode(Parameter):
    code = 0x01

    mode: Annotated[UsbModeName | None, AnyCase, Slot(0, names=get_args(UsbModeName))] = Field(
        None, description="`serial` sends nothing unasked."
    )

    def irreversible_because(self) -> str | None:
        return "a HID mode, which may take the serial port away," if self.mode == "hid_auto_send" else None


class ReadMode(Parameter):
    code = 0x02

    auto_read: Annotated[bool | None, Slot(0, bit=0)] = _switch("Look for cards unasked.")
    beep: Annotated[bool | None, Slot(0, bit=1)] = _switch("Beep at a card.")
    led: Annotated[bool | None, Slot(0, bit=2)] = _switch("Flash at a card.")
    same_card: Annotated[bool | None, Slot(0, bit=3)] = _switch("Report a resting card again after the same-card time.")
    green_mode: Annotated[bool | None, Slot(0, bit=4)] = _switch("Save energy.")


class KeyboardFormat(Parameter):
    code, size = 0x03, 3

    format: Annotated[UidFormat | None, AnyCase, Slot(0, names=get_args(UidFormat))] = Field(
        None, description="How many hex (`h`) or decimal (`d`) digits."
    )
    order: Annotated[UidOrder | None, AnyCase, Slot(1, names=get_args(UidOrder))] = Field(
        None, description="The order of the uid."
    )
    comma: Annotated[bool | None, Slot(2, bit=0)] = _switch("Add a comma.")
    brackets: Annotated[bool | None, Slot(2, bit=1)] = _switch("Add square brackets.")
    quotes: Annotated[bool | None, Slot(2, bit=2)] = _switch("Add single quotes.")
    space: Annotated[bool | None, Slot(2, bit=3)] = _switch("Add a space.")
    up: Annotated[bool | None, Slot(2, bit=4)] = _switch("Add the up arrow.")
    down: Annotated[bool | None, Slot(2, bit=5)] = _switch("Add the down arrow.")
    left: Annotated[bool | None, Slot(2, bit=6)] = _switch("Add the left arrow.")
    enter: Annotated[bool | None, Slot(2, bit=7)] = _switch("Add CR LF.")


class ReadDelay(Parameter):
    code = 0x04

    duration: Annotated[float | None, Slot(0, per_second=100)] = Field(
        None, ge=0, le=2.55, description="Seconds, rounded to 0.01."
    )


class SameCardTime(Parameter):
    code = 0x05

    duration: Annotated[float | None, Slot(0, per_second=10)] = Field(
        None, ge=0, le=25.5, description="Seconds, rounded to 0.1."
    )


class KeypadDelay(Parameter):
    code = 0x06

    duration: Annotated[float | None, Slot(0, per_second=1000)] = Field(
        None, ge=0, le=0.255, description="Seconds, rounded to 0.001."
    )


_START = Field(ge=0, le=15, description="The first byte to report.")
_COUNT = Field(ge=1, le=16, description="How many bytes.")
_ENABLED = "Report these bytes in place of the uid."


class MifareAutoRead(Parameter):
    code, size = 0x11, 7

    sector: Annotated[int | None, Slot(0)] = Field(None, ge=0, le=39, description="The sector.")
    sector_block: Annotated[int | None, Slot(1)] = Field(None, ge=0, le=15, description="The block within it.")
    start: Annotated[int | None, Slot(2), _START] = None
    count: Annotated[int | None, Slot(3), _COUNT] = None
    key_type: Annotated[KeyType | None, Slot(4, names=("A", "B"), first_code=0)] = Field(
        None, description="Which of the sector's stored keys to use."
    )
    led: Annotated[bool | None, Slot(5, bit=0)] = _switch("Flash when reading.")
    beep: Annotated[bool | None, Slot(5, bit=1)] = _switch("Beep when reading.")
    enabled: Annotated[bool | None, Slot(6, bit=0)] = _switch(_ENABLED)


class _AutoRead(Parameter):
    size = 4

    start: Annotated[int | None, Slot(1), _START] = None
    count: Annotated[int | None, Slot(2), _COUNT] = None
    enabled: Annotated[bool | None, Slot(3, bit=0)] = _switch(_ENABLED)


class NtagAutoRead(_AutoRead):
    code = 0x12

    page: Annotated[int | None, Slot(0)] = Field(None, ge=0, le=255, description="The page.")


class Iso15693AutoRead(_AutoRead):
    code = 0x21

    block: Annotated[int | None, Slot(0)] = Field(None, ge=0, le=255, description="The block.")


class CardTypes(Parameter):
    code = 0x23

    iso14443a_4_byte: Annotated[bool | None, Slot(0, bit=0)] = _switch("Type A cards with a four-byte uid.")
    iso14443a_7_byte: Annotated[bool | None, Slot(0, bit=1)] = _switch("Type A cards with a seven-byte uid.")
    iso15693: Annotated[bool | None, Slot(0, bit=2)] = _switch("ISO 15693 tags.")
    iso14443b: Annotated[bool | None, Slot(0, bit=3)] = _switch("Type B cards.")
    china_guid: Annotated[bool | None, Slot(0, bit=4)] = _switch("Chinese identity cards, by their GUID.")
    cepas: Annotated[bool | None, Slot(0, bit=5)] = _switch("CEPAS cards, by their number.")


PARAMETERS: dict[str, type[Parameter]] = {
    "usb_mode": UsbMode,
    "read_mode": ReadMode,
    "keyboard_format": KeyboardFormat,
    "read_delay": ReadDelay,
    "same_card_time": SameCardTime,
    "keypad_delay": KeypadDelay,
    "mifare_auto_read": MifareAutoRead,
    "ntag_auto_read": NtagAutoRead,
    "iso15693_auto_read": Iso15693AutoRead,
    "card_types": CardTypes,
}
