"""A command is declared once. Validation, permission, schemas, docs and forms all derive from that."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Annotated, Any, get_args, get_type_hints

from pydantic import Field, ValidationInfo, field_validator

from drivers.settings import Level
from drivers.values import Bytes, Hex, Model, Secret


class Args(Model):
    """No arguments, and the base of all others."""

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        # pydantic would read `"amount": true` as 1.
        wanted = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and bool not in (wanted, *get_args(wanted)):
            raise ValueError("must not be true or false")
        return value

    def irreversible_because(self) -> str | None:
        """Why these particular arguments also need the level `irreversible`, if they do."""
        return None

    def safe_to_repeat(self) -> bool:
        """False if these arguments make a repeatable command unsafe to repeat."""
        return True

    def moves_reader_to(self) -> dict[str, int]:
        """The settings that reach the reader after this command, where it changes them."""
        return {}

    def holds_secret(self) -> bool:
        return any(isinstance(value, Secret) for value in self.__dict__.values())


class CardArgs(Args):
    """The base for every operation on a card."""

    uid: Annotated[bytes, Bytes(2, 62)] | None = Field(None, description="Touch no card but this one.")


class Done(Model):
    """No result."""


class Data(Model):
    data: Hex


class CardResult(Model):
    uid: str = Field(description="The card that was used.")


class CardData(CardResult):
    data: Hex


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    level: Level
    repeatable: bool
    confidential: bool
    needs: Any
    args: type[Args]
    result: type[Model]
    handler: Callable[[Any, Any], Model]


def command(
    level: Level, *, repeatable: bool = False, confidential: bool = False
) -> Callable[[Callable[[Any, Any], Model]], Command]:
    """Declare `def name(reader: DriverClass, args: SomeArgs) -> SomeResult` as a command.

    Its docstring is its documentation. A `repeatable` command does no harm if it runs twice, so it is
    retried when a reply is lost. A `confidential` one is hidden from traces even if no argument is a key.
    """

    def declare(handler: Callable[[Any, Any], Model]) -> Command:
        needs, args, result = get_type_hints(handler).values()
        return Command(
            name=handler.__name__,
            summary=" ".join((inspect.getdoc(handler) or "").split()),
            level=level,
            repeatable=repeatable,
            confidential=confidential or level in ("sensitive", "raw"),
            needs=needs,
            args=args,
            result=result,
            handler=handler,
        )

    return declare


def commands_in(*modules: ModuleType) -> tuple[Command, ...]:
    return tuple(value for module in modules for value in vars(module).values() if isinstance(value, Command))
