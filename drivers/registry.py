"""Finds drivers through entry points. Only the ones asked for are imported."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import cache, partial
from importlib.metadata import EntryPoints, entry_points
from typing import Any

from pydantic import ValidationError

from drivers.commands.call import Gatekeeper
from drivers.commands.declaration import Command
from drivers.errors import InvalidRequest, UnknownCommand, Unsupported
from drivers.plugin import Plugin
from drivers.settings import ReaderSettings
from drivers.values import explain, suggest

GROUP = "rfid2mqtt.drivers"


@cache
def _entry_points() -> EntryPoints:
    return entry_points(group=GROUP)


def driver_names() -> list[str]:
    return sorted(_entry_points().names)


@cache
def load_plugin(name: str) -> Plugin:
    name = name.strip().lower()
    if name not in _entry_points().names:
        raise InvalidRequest(f"must be one of {', '.join(driver_names())}{suggest(name, driver_names())}")
    plugin: Plugin = _entry_points()[name].load()
    return plugin


def make_settings(driver: str, port: str, **settings: Any) -> ReaderSettings:
    try:
        model = load_plugin(driver).settings
    except InvalidRequest as error:
        raise InvalidRequest(f"driver: {error}") from None
    try:
        return model.model_validate({"driver": driver, "port": port, **settings})
    except ValidationError as error:
        raise InvalidRequest("; ".join(explain(error, model))) from None


def find_command(driver: str, name: str) -> Command:
    plugin = load_plugin(driver)
    if name in plugin.commands:
        return plugin.commands[name]
    able = [other for other in driver_names() if name in load_plugin(other).commands]
    if not able:
        raise UnknownCommand(
            f"there is no such command; the reader's status lists them{suggest(name, plugin.commands)}"
        )
    reasons = (reason for pattern, reason in plugin.cannot.items() if fnmatchcase(name, pattern))
    reason = next(reasons, "its protocol has no such operation")
    raise Unsupported(f"{driver} can't do {name}: {reason}. Drivers that can: {', '.join(able)}")


def gatekeeper(settings: ReaderSettings, keys: Mapping[str, bytes]) -> Gatekeeper:
    return Gatekeeper(partial(find_command, settings.driver), settings, keys)


def command_catalogue() -> list[tuple[Command, list[str]]]:
    """Every installed command by name, with the drivers that have it."""
    catalogue: dict[str, tuple[Command, list[str]]] = {}
    for driver in driver_names():
        for command in load_plugin(driver).commands.values():
            catalogue.setdefault(command.name, (command, []))[1].append(driver)
    return [catalogue[name] for name in sorted(catalogue)]
