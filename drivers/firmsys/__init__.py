"""FirmSYS Demo Kit, Inlay and Mini readers."""

from drivers.commands.declaration import commands_in
from drivers.firmsys import commands
from drivers.firmsys.driver import Firmsys
from drivers.firmsys.settings import FirmsysSettings
from drivers.plugin import Plugin

_UID_ONLY = "it reads nothing but the uid of a type A card"

PLUGIN = Plugin(
    title="FirmSYS Demo Kit, Inlay, Mini",
    driver=Firmsys,
    settings=FirmsysSettings,
    simulator="drivers.firmsys.simulator:FirmsysSimulator",
    bauds=(115200, 9600, 57600, 38400, 19200, 14400),
    own_commands=commands_in(commands),
    cannot={
        "beep": "its buzzer can't be sounded on request; `set_buzzer` only enables or mutes it",
        "led": "it has no command for a light",
        "set_address": "it has no bus address",
        "mifare_*": _UID_ONLY,
        "ntag_*": _UID_ONLY,
        "iso14443a_*": _UID_ONLY,
        "apdu": _UID_ONLY,
        "iso14443b_*": "it does not read type B cards",
        "iso15693_transfer": "it has no command that passes a frame through; see `raw`",
        "uhf_*": "it is a 13.56 MHz reader",
        "fingerprint_*": "it has no fingerprint sensor",
    },
)
