"""Field types shared by settings, arguments and results."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import core_schema


class Model(BaseModel):
    # defer_build keeps hundreds of unused command models out of start-up time.
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )


class Secret(bytes):
    """A key or password. It prints as stars, and a command that holds one is hidden from traces."""

    def __repr__(self) -> str:
        return "********"

    __str__ = __repr__


def to_hex(data: bytes) -> str:
    return data.hex().upper()


def from_hex(value: object) -> bytes:
    """Read hex in either case, with spaces, `:` or `-`. The error never repeats the value: it may be a key."""
    if isinstance(value, bytes):
        return value
    if isinstance(value, str):
        digits = re.sub(r"[\s:-]", "", value)
        if re.fullmatch(r"(?:[0-9a-fA-F]{2})*", digits):
            return bytes.fromhex(digits)
    raise ValueError('must be a string of hex digits, two for each byte, such as "04 A1 B2"')


@dataclass(frozen=True)
class Bytes:
    """Marks a `bytes` field as hex: `Bytes(4)` is exactly four bytes, `Bytes(4, 64, step=4)` whole pages.

    A `secret` field also takes the name of a key from `[keys]`.
    """

    least: int
    most: int | None = None
    step: int = 1
    secret: bool = False

    def __get_pydantic_core_schema__(self, _source: Any, _handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            self._validate,
            serialization=core_schema.plain_serializer_function_ser_schema(
                repr if self.secret else to_hex, when_used="json"
            ),
        )

    def __get_pydantic_json_schema__(self, _schema: Any, _handler: Any) -> dict[str, Any]:
        return {"type": "string", "format": "key" if self.secret else "hex", "x-size": self._size()}

    def _validate(self, value: object, info: core_schema.ValidationInfo) -> bytes:
        data = self._resolve_secret(value, info) if self.secret else from_hex(value)
        if not self.least <= len(data) <= (self.most or self.least) or len(data) % self.step:
            raise ValueError(f"must be {self._size()}, not {len(data)}")
        return data

    def _resolve_secret(self, value: object, info: core_schema.ValidationInfo) -> Secret:
        keys = getattr(info.context, "keys", {})
        if isinstance(value, str) and value in keys:
            return Secret(keys[value])
        try:
            return Secret(from_hex(value))
        except ValueError:
            raise ValueError("must be hex digits or the name of an entry in [keys]") from None

    def _size(self) -> str:
        size = f"{self.least} to {self.most} bytes" if self.most else f"{self.least} bytes"
        return f"{size} in steps of {self.step}" if self.step > 1 else size


Hex = Annotated[bytes, Bytes(0, 65536)]

# People write "DL990" and "Auto"; the spelling of a choice should not matter.
AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
# `protocols = "iso15693"` means a list of one.
OneOrMany = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return `; did you mean "x"?` if `word` looks like a slip for one of the choices."""
    close = difflib.get_close_matches(word.lower(), list(choices), n=1)
    return f'; did you mean "{close[0]}"?' if close else ""


def names_below(model: type[BaseModel], path: Iterable[str | int]) -> list[str]:
    """The field names of the model that is nested at `path`."""
    for name in path:
        if isinstance(name, str):
            kind: Any = model.model_fields[name].annotation if name in model.model_fields else None
            nested = [each for each in (kind, *get_args(kind)) if hasattr(each, "model_fields")]
            if not nested:
                return []
            model = nested[0]
    return list(model.model_fields)


def explain(error: ValidationError, model: type[BaseModel]) -> list[str]:
    """One line for each mistake, starting with the field's name. Values are left out: they may be secret."""
    lines = []
    for mistake in error.errors():
        name = ".".join(str(part) for part in mistake["loc"])
        if mistake["type"] == "extra_forbidden":
            problem = "unknown name" + suggest(str(mistake["loc"][-1]), names_below(model, mistake["loc"][:-1]))
        elif mistake["type"] == "missing":
            problem = "is required"
        else:
            problem = mistake["msg"].removeprefix("Value error, ").replace("Input should", "must")
            if mistake["type"] == "literal_error":
                problem += suggest(str(mistake["input"]), re.findall(r"'([^']*)'", mistake["msg"]))
        lines.append(f"{name}: {problem}" if name else problem)
    return lines


def printable(data: bytes, encoding: str = "ascii") -> str:
    """Text from a reader or card, without padding and with control characters made harmless."""
    text = data.strip(b"\0\xff \r\n").decode(encoding, "replace")
    return "".join(character if character.isprintable() else "\ufffd" for character in text)


def xor(data: bytes) -> int:
    result = 0
    for byte in data:
        result ^= byte
    return result
