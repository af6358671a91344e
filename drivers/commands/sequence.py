"""Several commands with no scan between them."""

from typing import Any, Self

from pydantic import ConfigDict, Field, PrivateAttr, ValidationInfo, model_validator

from drivers.commands.call import Call, Gatekeeper
from drivers.commands.declaration import Args, command
from drivers.contract import Driver
from drivers.errors import InvalidRequest, RfidError
from drivers.values import Model


class Step(Model):
    """A command's name, with its arguments beside it."""

    model_config = ConfigDict(extra="allow")

    command: str


class Steps(Args):
    steps: list[Step] = Field(
        min_length=1, max_length=64, description="Objects with `command` and that command's arguments."
    )
    _calls: list[Call] = PrivateAttr(default_factory=list)

    @model_validator(mode="after")
    def _check_every_step_first(self, info: ValidationInfo) -> Self:
        assert isinstance(info.context, Gatekeeper)
        for number, step in enumerate(self.steps):
            try:
                if step.command == "sequence":
                    raise InvalidRequest("a sequence can't hold another")
                call = info.context.prepare(step.command, step.model_extra or {})
                # Only a reader's last place is checked and remembered, so it must have no other on the way.
                if call.args.moves_reader_to() and self.moves_reader_to():
                    raise InvalidRequest("a sequence can change a reader's speed or address only once")
                self._calls.append(call)
            except RfidError as error:
                error.details["step"] = number
                raise
        return self

    def safe_to_repeat(self) -> bool:
        return all(call.repeatable for call in self._calls)

    def moves_reader_to(self) -> dict[str, int]:
        return {name: value for call in self._calls for name, value in call.args.moves_reader_to().items()}


class Results(Model):
    results: list[dict[str, Any]] = Field(description="Each step's result, in order.")


@command("read", repeatable=True)
def sequence(reader: Driver, args: Steps) -> Results:
    """Run a list of commands with no scan between them.

    Every step is checked against its own level before the first one runs. It stops at the first failure,
    whose error holds `step` (from 0) and the `results` so far. It is safe to repeat only if every step is.
    """
    results: list[dict[str, Any]] = []
    for number, call in enumerate(args._calls):
        try:
            results.append(call.run(reader))
        except RfidError as error:
            error.details.update(step=number, results=results)
            error.untouched &= all(earlier.repeatable for earlier in args._calls[:number])
            raise
    return Results(results=results)
