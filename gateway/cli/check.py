"""`rfid2mqtt check`."""

import json
from collections.abc import Iterator
from typing import Any

from gateway.cli.common import DEFAULT_CONFIG, ConfigOption, load_or_fail
from gateway.config.remote import effective_readers
from gateway.logs import set_up_logging
from gateway.problems import Problems
from gateway.state import StateFolder


def check(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Validate a config, and print the settings in effect with secrets masked."""
    set_up_logging()
    settings = load_or_fail(config)
    readers = effective_readers(settings, StateFolder(settings.gateway.state_dir), Problems())
    effective = settings.model_copy(update={"readers": readers})
    print("# The config is valid. These settings are in effect:")
    print("\n".join(toml_lines(effective.model_dump(mode="json", exclude_none=True))))


def toml_lines(table: dict[str, Any], path: str = "") -> Iterator[str]:
    values = {name: value for name, value in table.items() if not isinstance(value, dict)}
    if path and values:
        yield f"\n[{path}]"
    for name, value in values.items():
        yield f"{name} = {_toml_value(value)}"
    for name, value in table.items():
        if isinstance(value, dict):
            yield from toml_lines(value, f"{path}.{name}".lstrip("."))


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {_toml_value(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=not str(value).isprintable())
