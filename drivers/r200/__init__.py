"""UHF modules built on the MagicRF M100 command set: R200, YRM100, JRD-4035."""

from drivers.plugin import Plugin
from drivers.r200.driver import R200
from drivers.r200.station import R200Settings

PLUGIN = Plugin(
    title="R200, M100, YRM100, JRD-4035",
    driver=R200,
    settings=R200Settings,
    simulator="drivers.r200.simulator:R200Simulator",
    bauds=(115200, 9600, 57600, 38400, 19200),
    variants=({"framing": "bb7e"}, {"framing": "aadd"}),
    cannot={
        **dict.fromkeys(("mifare_*", "ntag_*", "ndef_*", "iso1*", "apdu"), "it is a UHF reader"),
        "set_address": "it has no bus address",
    },
)
