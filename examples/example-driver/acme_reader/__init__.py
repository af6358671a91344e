"""The Acme 125, an invented reader of 125 kHz tags."""

from acme_reader.driver import Acme, AcmeSettings, get_temperature
from drivers.kit import Plugin

PLUGIN = Plugin(
    title="Acme 125",
    driver=Acme,
    settings=AcmeSettings,
    simulator="acme_reader.simulator:AcmeSimulator",
    bauds=(19200,),
    own_commands=(get_temperature,),
)
