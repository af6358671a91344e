"""The declarations of the gateway's own commands."""

from dataclasses import dataclass
from typing import Any

from pydantic import Field

from drivers.commands.declaration import Args
from drivers.settings import Level
from drivers.values import Model
from gateway.messages import Health


class Patch(Args):
    readers: dict[str, Any] = Field(description="A JSON merge patch of [readers]; null removes.")


class Readers(Model):
    readers: dict[str, dict[str, Any]] = Field(description="Each reader's settings, defaults included.")


class Changed(Model):
    changed: list[str] = Field(description="The readers that were restarted, added or removed.")


@dataclass(frozen=True)
class GatewayCommand:
    name: str
    summary: str
    level: Level
    args: type[Args]
    result: type[Model]


GATEWAY_COMMANDS = {
    command.name: command
    for command in (
        GatewayCommand("health", "Report health now, in the reply and on `health`.", "read", Args, Health),
        GatewayCommand("config_get", "Report the readers' settings.", "read", Args, Readers),
        GatewayCommand(
            "config_set",
            "Change [readers]. It is rolled back if a reader that was online does not return within 10 s.",
            "configure",
            Patch,
            Changed,
        ),
    )
}
