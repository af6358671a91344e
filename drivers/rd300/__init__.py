"""SYRIS RD300 and RD200 desktop readers."""

from drivers.commands.declaration import commands_in
from drivers.plugin import Plugin
from drivers.rd300 import card_commands, commands, fingerprint_commands, parameter_commands
from drivers.rd300.driver import Rd300
from drivers.rd300.station import Rd300Settings

_NO_PURSE = "it lacks the card's own value operations, and a read followed by a write could lose or repeat a debit"
_NO_CONTROL = "it only finds, reads and writes ISO 15693 tags; iso15693_transfer can carry other requests"

PLUGIN = Plugin(
    title="SYRIS RD300, RD200",
    driver=Rd300,
    settings=Rd300Settings,
    simulator="drivers.rd300.simulator:Rd300Simulator",
    bauds=(9600, 115200),
    own_commands=commands_in(commands, parameter_commands, card_commands, fingerprint_commands),
    cannot={
        "mifare_value_increment": _NO_PURSE,
        "mifare_value_decrement": _NO_PURSE,
        "iso15693_*": _NO_CONTROL,
        "set_baud": "it is a USB device, with no speed to set",
        "set_address": "it is a USB device, with no bus address",
        "uhf_*": "it is a 13.56 MHz reader",
    },
)
