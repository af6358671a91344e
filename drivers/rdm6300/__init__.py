"""125 kHz modules that only talk: RDM6300, RDM630, ID-12LA, ID-20LA."""

from drivers.plugin import Plugin
from drivers.rdm6300.driver import Rdm6300, Rdm6300Settings

PLUGIN = Plugin(
    title="RDM6300, RDM630, ID-12LA, ID-20LA",
    driver=Rdm6300,
    settings=Rdm6300Settings,
    simulator="drivers.rdm6300.simulator:Rdm6300Simulator",
    bauds=(9600,),
    cannot={"*": "it takes no commands, and only reports the uid of a 125 kHz tag"},
)
