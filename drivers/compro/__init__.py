"""comPro and RFpro readers, for 13.56 MHz and UHF."""

from drivers.commands.declaration import commands_in
from drivers.compro.commands import cards, radio, read_only, records
from drivers.compro.driver import Compro
from drivers.compro.settings import ComproSettings
from drivers.plugin import Plugin

PLUGIN = Plugin(
    title="comPro, RFpro",
    driver=Compro,
    settings=ComproSettings,
    simulator="drivers.compro.simulator:ComproSimulator",
    bauds=(115200, 9600, 57600, 38400, 19200),
    own_commands=commands_in(cards, records, radio, read_only),
    cannot={
        "fingerprint_*": "it has no fingerprint sensor",
        "iso14443a_anticollision": "it selects a card in one step; use iso14443a_activate",
        "iso14443a_select": "it selects a card in one step; use iso14443a_activate",
    },
)
