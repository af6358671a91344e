"""Writes docs/reference/ from the declarations: `make docs`. A test fails while those pages are stale."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from drivers.commands.declaration import Command
from drivers.registry import command_catalogue, driver_names, load_plugin
from drivers.settings import ReaderSettings
from gateway.commands.own import GATEWAY_COMMANDS, GatewayCommand
from gateway.config.model import Config, ReaderConfig
from gateway.schema import Json, flat_schema

FOLDER = Path(__file__).parents[1] / "docs/reference"
NOTICE = "<!-- Made from the declarations by `make docs`. Edit those, not this. -->\n"


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    header = list(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)) + "\n"


def type_in_words(schema: Json) -> str:
    if "anyOf" in schema:
        return " or ".join(type_in_words(each) for each in schema["anyOf"] if each.get("type") != "null")
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{choice}`" for choice in schema.get("enum") or [schema["const"]])
    if "x-size" in schema:
        return f"{schema['format']}, {schema['x-size']}"
    kind = schema.get("type", "object")
    if kind == "array":
        return f"list of {type_in_words(schema['items'])}"
    if "maximum" in schema and "minimum" in schema:
        return f"{schema['minimum']} to {schema['maximum']}"
    if "maximum" in schema:
        return f"up to {schema['maximum']}"
    return {"string": "text", "boolean": "true or false"}.get(kind, str(kind))


def fields(schema: Json, first_column: str, leave_out: Iterable[str] = ()) -> str:
    rows = []
    for name, field in schema.get("properties", {}).items():
        if name not in leave_out:
            default = "" if field.get("default") is None else f"`{json.dumps(field['default'])}`"
            default = "required" if name in schema.get("required", ()) else default
            rows.append([f"`{name}`", type_in_words(field), default, field.get("description", "")])
    return table([first_column, "Values", "Default", "Meaning"], rows) if rows else ""


def command_section(command: Command | GatewayCommand, facts: str) -> str:
    arguments = flat_schema(command.args)
    takes_uid = arguments.get("properties", {}).get("uid", {}).get("description", "").startswith("Touch")
    result = flat_schema(command.result, "serialization").get("properties", {})
    parts = [
        f"### {command.name}\n",
        f"{command.summary}\n",
        f"Level `{command.level}`{facts}.{' Takes `uid`.' if takes_uid else ''}"
        f" Result: {', '.join(f'`{name}`' for name in result) or 'empty'}.\n",
        fields(arguments, "Argument", ["uid"] if takes_uid else []),
    ]
    return "\n".join(part for part in parts if part)


def commands_page() -> str:
    catalogue, names = command_catalogue(), driver_names()
    rows = [
        [f"[{command.name}](#{command.name})", command.level, *("✓" if name in drivers else "" for name in names)]
        for command, drivers in catalogue
    ]
    sections = [
        command_section(command, f"{', safe to repeat' if command.repeatable else ''}; on {', '.join(drivers)}")
        for command, drivers in catalogue
    ]
    return "\n".join(
        [
            NOTICE,
            "# Command reference\n",
            "[Commands](../commands.md) explains requests, levels and errors. `rfid2mqtt schema` has every field.\n",
            "## Which driver does what\n",
            table(["Command", "Level", *names], rows),
            "## Commands for a reader\n",
            *sections,
            "## Commands for the gateway\n",
            *(command_section(command, "") for command in GATEWAY_COMMANDS.values()),
        ]
    )


def settings_page() -> str:
    parts = [NOTICE, "# Settings reference\n", "[Configuration](../configuration.md) explains the file.\n"]
    for name, section in flat_schema(Config)["properties"].items():
        if listed := fields(section.get("anyOf", [section])[0], "Setting"):
            parts += [f"## [{name}]\n", listed]
    parts += ["## [readers.NAME]\n", fields(flat_schema(ReaderConfig), "Setting")]
    for name in driver_names():
        plugin = load_plugin(name)
        same = [
            key
            for key in ReaderSettings.model_fields
            if _default(plugin.settings, key) == _default(ReaderSettings, key)
        ]
        if listed := fields(flat_schema(plugin.settings), "Setting", same):
            parts += [f"### Where [{name}](../drivers/{name}.md) differs\n", listed]
    return "\n".join(parts)


def _default(model: type[BaseModel], name: str) -> Any:
    return model.model_fields[name].default


def pages() -> dict[Path, str]:
    return {FOLDER / "commands.md": commands_page(), FOLDER / "settings.md": settings_page()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text)
