"""A request that has been checked and may run."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from drivers.commands.declaration import Args, CardArgs, Command
from drivers.contract import Driver
from drivers.errors import (
    BadReply,
    Forbidden,
    InvalidRequest,
    OutcomeUnknown,
    PortError,
    ReplyTimeout,
)
from drivers.settings import Level, ReaderSettings
from drivers.values import explain


@dataclass(frozen=True)
class Call:
    command: Command
    args: Args

    @property
    def repeatable(self) -> bool:
        return self.command.repeatable and self.args.safe_to_repeat()

    def run(self, driver: Driver) -> dict[str, Any]:
        """Run it once, and return the result as JSON values."""
        confidential = self.command.confidential or self.args.holds_secret()
        try:
            with driver.link.concealed() if confidential else nullcontext():
                result = self.command.handler(driver, self.args)
        except (ReplyTimeout, PortError, BadReply) as error:
            if self.repeatable or error.untouched:
                raise
            raise OutcomeUnknown.after(error) from error
        return result.model_dump(mode="json", exclude_none=True)


@dataclass(frozen=True)
class Gatekeeper:
    """Turns a name and raw arguments into a `Call`. It is the only way to one, so no level is skipped."""

    find: Callable[[str], Command]
    settings: ReaderSettings
    keys: Mapping[str, bytes]

    def prepare(self, name: str, arguments: Mapping[str, Any]) -> Call:
        command = self.find(name)
        require_level(self.settings, command.level, name)
        args = parse_args(command.args, arguments, self)
        if reason := args.irreversible_because():
            require_irreversible(self.settings, args, reason)
        elif command.level == "irreversible":
            require_irreversible(self.settings, args, name)
        return Call(command, args)


def parse_args(model: type[Args], arguments: Mapping[str, Any], gatekeeper: Gatekeeper | None = None) -> Args:
    try:
        return model.model_validate(arguments, context=gatekeeper)
    except ValidationError as error:
        raise InvalidRequest("; ".join(explain(error, model))) from None


def require_level(settings: ReaderSettings, level: Level, what: str) -> None:
    if level not in settings.allow:
        raise Forbidden(f'{what} needs the level "{level}"; add it to this reader\'s `allow`')


def require_irreversible(settings: ReaderSettings, args: Args, what: str) -> None:
    require_level(settings, "irreversible", what)
    if isinstance(args, CardArgs) and args.uid is None:
        raise InvalidRequest(f"{what} can't be undone, so it needs the card's `uid`")
