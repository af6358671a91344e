"""Chafon's UHFReader18 and UHFReader288, and their many rebrands."""

from drivers.plugin import Plugin
from drivers.uhfreader18.driver import UhfReader18
from drivers.uhfreader18.settings import UhfReader18Settings

PLUGIN = Plugin(
    title="Chafon UHFReader18, UHFReader288",
    driver=UhfReader18,
    settings=UhfReader18Settings,
    simulator="drivers.uhfreader18.simulator:UhfReader18Simulator",
    bauds=(57600, 115200, 9600, 38400, 19200),
    variants=({"model": "18"}, {"model": "288"}),
    cannot={
        **dict.fromkeys(("mifare_*", "ntag_*", "ndef_*", "iso1*", "apdu"), "it is a UHF reader"),
        "led": "its light flashes only with the buzzer; use beep",
    },
)
