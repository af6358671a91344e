"""One simulated reader on a port, made from the settings that would reach it."""

from pathlib import Path
from typing import Any, Self

from drivers.reader import Reader, open_reader
from drivers.registry import load_plugin, make_settings
from drivers.simulation.field import Card, Field
from drivers.simulation.host import Host
from drivers.simulation.wallet import make_card


class SimulatedReader:
    def __init__(self, driver: str, port: Path, **settings: Any) -> None:
        self.config = {"driver": driver, "port": str(port), **settings}
        self.field = Field()
        self.simulator = load_plugin(driver).load_simulator()(self.field, make_settings(**self.config))
        self.host = Host(port, self.simulator)

    def place(self, kind: str, uid: str | None = None, antenna: int = 1) -> Card:
        """Put a new card from the wallet on the reader."""
        card = make_card(kind, uid)
        self.field.place(card, antenna)
        return card

    def open(self, **settings: Any) -> Reader:
        return open_reader(**{**self.config, **settings})

    def __enter__(self) -> Self:
        self.host.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.host.unplug()
