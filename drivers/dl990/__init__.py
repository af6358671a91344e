"""Daily RFID DL990 and its kin: RDM810, RDM880, IDT527E."""

from drivers.commands.declaration import commands_in
from drivers.dl990 import commands
from drivers.dl990.driver import Dl990
from drivers.dl990.station import Dl990Settings
from drivers.plugin import Plugin

PLUGIN = Plugin(
    title="Daily RFID DL990, RDM810, RDM880",
    driver=Dl990,
    settings=Dl990Settings,
    simulator="drivers.dl990.simulator:Dl990Simulator",
    bauds=(9600, 115200, 19200, 38400, 57600),
    own_commands=commands_in(commands),
    variants=({"framing": "stx"}, {"framing": "aabb"}),
    cannot={"uhf_*": "it is a 13.56 MHz reader", "fingerprint_*": "it has no fingerprint sensor"},
)
