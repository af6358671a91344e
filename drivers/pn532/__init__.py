"""NXP PN532 modules on their UART."""

from drivers.plugin import Plugin
from drivers.pn532.chip import Pn532Settings
from drivers.pn532.codes import POWER_ON_BAUD
from drivers.pn532.driver import Pn532

PLUGIN = Plugin(
    title="NXP PN532 over UART",
    driver=Pn532,
    settings=Pn532Settings,
    simulator="drivers.pn532.simulator.chip:Pn532Simulator",
    bauds=(POWER_ON_BAUD,),
    cannot={
        "beep": "it has no buzzer",
        "led": "it has no command for a light",
        "set_address": "it has no bus address",
        "iso14443a_*": "it selects a card in one step; use iso14443a_activate",
        "iso15693_*": "it does not read ISO 15693 tags",
        "uhf_*": "it is a 13.56 MHz reader",
        "fingerprint_*": "it has no fingerprint sensor",
    },
)
