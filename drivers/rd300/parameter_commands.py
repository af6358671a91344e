"""Commands for the RD300's stored parameters. Each setter writes only a change, and returns the whole parameter."""

from contextlib import suppress

from drivers.commands.declaration import Args, command
from drivers.errors import Unsupported
from drivers.rd300.driver import Rd300
from drivers.rd300.parameters import (
    PARAMETERS,
    CardTypes,
    Iso15693AutoRead,
    KeyboardFormat,
    KeypadDelay,
    MifareAutoRead,
    NtagAutoRead,
    ReadDelay,
    ReadMode,
    SameCardTime,
    UsbMode,
)
from drivers.values import Model


class Parameters(Model):
    """A parameter that this model lacks is left out."""

    usb_mode: UsbMode | None = None
    read_mode: ReadMode | None = None
    keyboard_format: KeyboardFormat | None = None
    read_delay: ReadDelay | None = None
    same_card_time: SameCardTime | None = None
    keypad_delay: KeypadDelay | None = None
    mifare_auto_read: MifareAutoRead | None = None
    ntag_auto_read: NtagAutoRead | None = None
    iso15693_auto_read: Iso15693AutoRead | None = None
    card_types: CardTypes | None = None


@command("read", repeatable=True)
def get_parameters(reader: Rd300, args: Args) -> Parameters:
    """Read all the parameters that the reader stores."""
    found = {}
    for name, kind in PARAMETERS.items():
        with suppress(Unsupported):
            found[name] = kind.parse(reader.read_parameter(kind))
    return Parameters.model_validate(found)


@command("configure", repeatable=True)
def set_usb_mode(reader: Rd300, args: UsbMode) -> UsbMode:
    """Set whether the reader sends cards unasked. `hid_auto_send` also needs `irreversible`."""
    return reader.change_parameter(args)


@command("configure", repeatable=True)
def set_read_mode(reader: Rd300, args: ReadMode) -> ReadMode:
    """Set what the reader does by itself. A field that is left out keeps its value."""
    return reader.change_parameter(args)


@command("configure", repeatable=True)
def set_keyboard_format(reader: Rd300, args: KeyboardFormat) -> KeyboardFormat:
    """Set how the reader spells a uid as text. A field that is left out keeps its value."""
    return reader.change_parameter(args)


@command("configure", repeatable=True)
def set_read_delay(reader: Rd300, args: ReadDelay) -> ReadDelay:
    """Set how long the reader puts off reading a card; 0.05 s from the factory."""
    return reader.change_parameter(args)


@command("configure", repeatable=True)
def set_same_card_time(reader: Rd300, args: SameCardTime) -> SameCardTime:
    """Set the time until the reader reports the same card again; 1.5 s from the factory."""
    return reader.change_parameter(args)


@command("configure", repeatable=True)
def set_keypad_delay(reader: Rd300, args: KeypadDelay) -> KeypadDelay:
    """Set the pause between two emulated keystrokes; 0.01 s from the factory."""
    return reader.change_parameter(args)


@command("configure", repeatable=True)
def set_mifare_auto_read(reader: Rd300, args: MifareAutoRead) -> MifareAutoRead:
    """Choose bytes of a MIFARE Classic for the reader to report by itself, using a stored key."""
    return reader.change_parameter(args)


@command("configure", repeatable=True)
def set_ntag_auto_read(reader: Rd300, args: NtagAutoRead) -> NtagAutoRead:
    """Choose bytes of an NTAG or Ultralight for the reader to report by itself."""
    return reader.change_parameter(args)


@command("configure", repeatable=True)
def set_iso15693_auto_read(reader: Rd300, args: Iso15693AutoRead) -> Iso15693AutoRead:
    """Choose bytes of an ISO 15693 tag for the reader to report by itself."""
    return reader.change_parameter(args)


@command("configure", repeatable=True)
def set_card_types(reader: Rd300, args: CardTypes) -> CardTypes:
    """Choose the cards that the reader looks for by itself. A field that is left out keeps its value."""
    return reader.change_parameter(args)
