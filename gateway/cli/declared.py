"""The help, the completion and the requests of `send`, all made from the command declarations."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from drivers.commands.declaration import Command
from drivers.errors import InvalidRequest
from drivers.registry import command_catalogue
from drivers.values import suggest
from gateway.cli.assignments import Schema, choices, describe, parse_assignments
from gateway.cli.output import print_table
from gateway.commands.own import GATEWAY_COMMANDS, GatewayCommand
from gateway.commands.request import Envelope, parse_request
from gateway.schema import flat_schema


@dataclass(frozen=True)
class Declared:
    command: Command | GatewayCommand
    # Empty for a command to the gateway itself.
    drivers: list[str]

    @property
    def properties(self) -> dict[str, Schema]:
        own: dict[str, Schema] = flat_schema(self.command.args).get("properties", {})
        envelope: dict[str, Schema] = flat_schema(Envelope)["properties"]
        return own | envelope | {"id": {"type": "string", "description": "Default: a new one. A repeat does not run."}}

    @property
    def required(self) -> list[str]:
        return list(flat_schema(self.command.args).get("required", []))

    def request(self, words: Iterable[str]) -> dict[str, Any]:
        """Raises `InvalidRequest`. The arguments' ranges and the level are the gateway's to check."""
        request = parse_assignments(words, self.properties)
        if missing := [name for name in self.required if name not in request]:
            name = self.command.name
            raise InvalidRequest(f"{name} needs {', '.join(missing)}; see `rfid2mqtt send {name} --help`")
        parse_request(json.dumps(request).encode())
        return request

    def print_help(self) -> None:
        command, required = self.command, self.required
        print(f"Usage: rfid2mqtt send {command.name} [NAME=VALUE]...\n\n{command.summary}\n")
        print(f"Level: {command.level}. For: {', '.join(self.drivers) or 'the gateway itself'}.\n", flush=True)
        rows = (
            (name, describe(each), "required" if name in required else each.get("default"), each.get("description"))
            for name, each in self.properties.items()
        )
        print_table(("Name", "Value", "Default", "Meaning"), rows)

    def complete(self, word: str, earlier: Iterable[str]) -> list[str]:
        name, equals, _ = word.partition("=")
        properties = self.properties
        if equals:
            return [f"{name}={value}" for value in choices(properties.get(name, {}))]
        given = {each.partition("=")[0] for each in earlier}
        return [f"{each}=" for each in properties if each not in given]


def all_declared() -> dict[str, Declared]:
    own = {name: Declared(command, []) for name, command in GATEWAY_COMMANDS.items()}
    return own | {command.name: Declared(command, drivers) for command, drivers in command_catalogue()}


def find_declared(name: str) -> Declared:
    commands = all_declared()
    if name not in commands:
        raise InvalidRequest(f"there is no such command{suggest(name, commands) or '; `send --help` lists them'}")
    return commands[name]


def print_commands() -> None:
    commands = [each.command for each in all_declared().values()]
    print_table(
        ("Command", "Level", "Does"), ((each.name, each.level, each.summary.partition(". ")[0]) for each in commands)
    )
