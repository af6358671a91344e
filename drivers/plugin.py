"""What a driver's entry point names."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from drivers.cards.vocabulary import SHARED_COMMANDS
from drivers.commands.declaration import Command
from drivers.contract import Driver
from drivers.settings import ReaderSettings

if TYPE_CHECKING:
    from drivers.simulation.simulator import Simulator


@dataclass(frozen=True)
class Plugin:
    title: str
    driver: type[Driver]
    settings: type[ReaderSettings]
    # "module:Class". A name, so that a real gateway never imports it.
    simulator: str
    # The speeds that `probe` tries, the likeliest first.
    bauds: tuple[int, ...]
    own_commands: tuple[Command, ...] = ()
    # Settings that change the wire format. `probe` and the conformance suite try each.
    variants: tuple[Mapping[str, Any], ...] = field(default_factory=lambda: ({},))
    # Why the reader lacks a command, by a pattern such as "uhf_*".
    cannot: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def commands(self) -> Mapping[str, Command]:
        shared = [command for command in SHARED_COMMANDS if issubclass(self.driver, command.needs)]
        return {command.name: command for command in (*shared, *self.own_commands)}

    def load_simulator(self) -> type["Simulator"]:
        simulator: type[Simulator] = pkgutil.resolve_name(self.simulator)
        return simulator
