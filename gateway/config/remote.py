"""Changes to [readers] that came over MQTT: a JSON merge patch, kept apart from the file and bounded by it."""

import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from drivers.errors import Forbidden, InvalidRequest
from drivers.settings import Level, ReaderSettings
from gateway.config.load import mistakes_in_context, parse_readers
from gateway.config.model import Config, ReaderConfig
from gateway.config.text import ConfigError
from gateway.problems import Problems
from gateway.state import StateFolder

FILE = "remote-config.json"
PSEUDO_TERMINAL_MAJORS = range(136, 144)

Readers = Mapping[str, ReaderConfig]


def merge(target: Any, patch: Any) -> Any:
    """RFC 7396: objects merge, null removes, anything else replaces."""
    if not isinstance(patch, dict):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            merged.pop(name, None)
        else:
            merged[name] = merge(merged.get(name), value)
    return merged


def difference(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """The merge patch that turns `old` into `new`."""
    patch: dict[str, Any] = dict.fromkeys(old.keys() - new.keys())
    for name, value in new.items():
        if old.get(name) != value:
            both_objects = isinstance(old.get(name), dict) and isinstance(value, dict)
            patch[name] = difference(old[name], value) if both_objects else value
    return patch


def as_written(readers: Readers) -> dict[str, Any]:
    """Only the settings that were given, so that the others keep following their defaults."""
    return {name: each.model_dump(mode="json", exclude_unset=True, exclude_none=True) for name, each in readers.items()}


def patched(current: Readers, patch: dict[str, Any], file: Config) -> dict[str, ReaderConfig]:
    """The file sets the bounds."""
    readers, local = _parse(merge(as_written(current), patch), file), file.readers
    for name, reader in readers.items():
        known_port = any(reader.port == each.port for each in (*local.values(), *current.values()))
        if not known_port and not is_serial_device(reader.port):
            raise Forbidden(f"readers.{name}.port: it is neither a serial device nor in the gateway's config file")
    _check_levels(readers, local)
    return readers


def is_serial_device(port: str) -> bool:
    with suppress(OSError, ValueError):
        file = Path(port).stat()
        major, minor = os.major(file.st_rdev), os.minor(file.st_rdev)
        # Consoles are ttys too, but have no device behind them.
        entry = Path(f"/sys/dev/char/{major}:{minor}")
        is_uart = (entry / "subsystem").resolve().name == "tty" and (entry / "device").exists()
        return stat.S_ISCHR(file.st_mode) and (is_uart or major in PSEUDO_TERMINAL_MAJORS)
    return False


def store(folder: StateFolder, local: Readers, readers: Readers) -> None:
    folder.write_json(FILE, {"readers": difference(as_written(local), as_written(readers))})


def effective_readers(config: Config, folder: StateFolder, problems: Problems) -> Readers:
    """The file's readers, with the stored patch on top if the file still allows that."""
    problems.clear(FILE)
    if "configure" not in config.gateway.allow:
        return config.readers
    try:
        # Ports were checked when the patch came, and may just be unplugged now.
        readers = _parse(merge(as_written(config.readers), folder.read_json(FILE).get("readers", {})), config)
        _check_levels(readers, config.readers)
    except (OSError, ValueError, InvalidRequest, Forbidden) as error:
        problems.report(FILE, f"the stored remote configuration in {folder.path / FILE} is ignored: {error}")
        return config.readers
    return readers


def _parse(tables: object, file: Config) -> dict[str, ReaderConfig]:
    try:
        readers = parse_readers(tables)
    except ConfigError as error:
        raise InvalidRequest("; ".join(str(error).splitlines())) from None
    if mistakes := mistakes_in_context(readers, file):
        raise InvalidRequest("; ".join(mistakes))
    return readers


def _check_levels(readers: Readers, local: Readers) -> None:
    for name, reader in readers.items():
        for bound in _level_bounds(name, reader, local):
            if beyond := sorted(set(reader.allow) - set(bound)):
                raise Forbidden(f"readers.{name}.allow: only the gateway's config file can grant {', '.join(beyond)}")


def _level_bounds(name: str, reader: ReaderConfig, local: Readers) -> Iterator[tuple[Level, ...]]:
    """A name's levels must not follow it to another reader's hardware."""
    own = local.get(name)
    yield own.allow if own else ReaderSettings.model_fields["allow"].default
    if own is None or (own.port, own.station) != (reader.port, reader.station):
        device = os.path.realpath(reader.port)
        yield from (other.allow for other in local.values() if os.path.realpath(other.port) == device)
