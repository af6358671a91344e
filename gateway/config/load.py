"""From a file and the environment to a checked `Config`."""

import copy
import os
from collections.abc import Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from drivers.errors import InvalidRequest, RfidError
from drivers.registry import driver_names, gatekeeper
from drivers.values import explain, names_below
from gateway.config.model import Config, ReaderConfig, check_name, reader_model
from gateway.config.text import ConfigError, read_toml
from gateway.mqtt.credentials import credential_mistakes

ENVIRONMENT_PREFIX = "RFID2MQTT_"


def load_config(path: Path) -> Config:
    document = with_environment(read_toml(path), os.environ)
    config = parse_config(document, path.parent)
    if mistakes := credential_mistakes(config.mqtt):
        raise ConfigError("\n".join(mistakes))
    return config


def with_environment(document: dict[str, Any], environment: Mapping[str, str]) -> dict[str, Any]:
    """RFID2MQTT_MQTT__PASSWORD sets `password` in [mqtt]. A value in brackets is a list, split at commas."""
    document = copy.deepcopy(document)
    for variable, value in environment.items():
        if not variable.startswith(ENVIRONMENT_PREFIX) or "__" not in variable:
            continue
        *sections, name = variable.removeprefix(ENVIRONMENT_PREFIX).lower().split("__")
        table = document
        for section in sections:
            table = table.setdefault(_spelled_as_in(table, section), {})
            if not isinstance(table, dict):
                raise ConfigError(f"{variable}: {section} is not a section")
        is_list = value.startswith("[") and value.endswith("]") and name not in ("password", "token")
        items = [item.strip(" \"'") for item in value[1:-1].split(",") if item.strip()]
        table[_spelled_as_in(table, name)] = items if is_list else value
    return document


def _spelled_as_in(table: dict[str, Any], name: str) -> str:
    return next((key for key in table if key.lower().replace("-", "_") == name), name)


def parse_config(document: dict[str, Any], folder: Path) -> Config:
    """Relative paths are taken from `folder`. All mistakes are reported at once."""
    mistakes: list[str] = []
    readers: dict[str, ReaderConfig] = {}
    try:
        readers = parse_readers(document.get("readers", {}))
    except ConfigError as error:
        mistakes.append(str(error))
    try:
        config = Config.model_validate({**document, "readers": {}}, context=folder)
    except ValidationError as error:
        raise ConfigError("\n".join([*explain(error, Config), *_misplaced(document), *mistakes])) from None
    if mistakes := mistakes or mistakes_in_context(readers, config):
        raise ConfigError("\n".join(mistakes))
    return config.model_copy(update={"readers": readers})


def parse_readers(tables: object) -> dict[str, ReaderConfig]:
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise ConfigError("readers: give each reader a section with its name, such as [readers.door]")
    readers, mistakes = {}, []
    for name, table in tables.items():
        try:
            readers[check_name(name)] = _parse_reader(table)
        except ValueError as error:
            mistakes.append(f"readers.{name!r}: {error}")
        except ConfigError as error:
            mistakes += [f"readers.{name}.{line}" for line in str(error).splitlines()]
    if mistakes := mistakes or list(_port_conflicts(readers)):
        raise ConfigError("\n".join(mistakes))
    return readers


def _parse_reader(table: dict[str, Any]) -> ReaderConfig:
    if "driver" not in table:
        raise ConfigError(f"driver: is required; it is one of {', '.join(driver_names())}")
    try:
        model = reader_model(str(table["driver"]).strip().lower())
    except InvalidRequest as error:
        raise ConfigError(f"driver: {error}") from None
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise ConfigError("\n".join(explain(error, model))) from None


def mistakes_in_context(readers: Mapping[str, ReaderConfig], config: Config) -> list[str]:
    """Where readers that are valid by themselves don't fit the rest of the config."""
    return [*_arrival_read_mistakes(readers, config.keys), *config.homeassistant.reader_mistakes(readers)]


def _arrival_read_mistakes(readers: Mapping[str, ReaderConfig], keys: Mapping[str, bytes]) -> Iterator[str]:
    for reader_name, reader in readers.items():
        for name, (command, arguments) in reader.arrival_reads().items():
            where = f"readers.{reader_name}." + ("read_ndef" if command == "ndef_read" else f"read_on_arrival.{name}")
            if name == "ndef" and command != "ndef_read":
                yield f"{where}: that name belongs to `read_ndef`; choose another"
            # A reader's settings are shown by `check` and `config_get`, so they must hold no secret.
            elif any(str(arguments[secret]) not in keys for secret in ("key", "password") if secret in arguments):
                yield f"{where}: a key or password here must be the name of an entry in [keys]"
            else:
                try:
                    gatekeeper(reader, keys).prepare(command, arguments)
                except RfidError as error:
                    yield f"{where}: {error}"


def _port_conflicts(readers: dict[str, ReaderConfig]) -> Iterator[str]:
    device = {name: os.path.realpath(reader.port) for name, reader in readers.items()}
    for (first, a), (second, b) in combinations(readers.items(), 2):
        if device[first] != device[second]:
            continue
        if a.station is None or b.station is None or "auto" in (a.mode, b.mode):
            yield f'readers.{second}.port: {first} has it too; only RS-485 readers with mode "poll" can share a port'
        elif a.port != b.port:
            yield f"readers.{second}.port: it is the same device as {first}'s; spell both alike"
        elif a.station == b.station or 0 in (a.station, b.station):
            yield f"readers.{second}.address: it shares a port with {first}; give each its own address, and not 0"


def _misplaced(document: dict[str, Any]) -> Iterator[str]:
    """A setting above the first [section] is a common slip."""
    for name in document.keys() - Config.model_fields.keys():
        for section in Config.model_fields:
            if name in names_below(Config, [section]):
                yield f"{name}: belongs under [{section}]"
        if name in ReaderConfig.model_fields:
            yield f"{name}: belongs under a reader's section, such as [readers.door]"
