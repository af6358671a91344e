"""`name=value` words, typed by a JSON Schema: 00112233 is text where hex is due, and a number where one is."""

import json
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from drivers.errors import InvalidRequest
from drivers.values import suggest

Schema = dict[str, Any]

_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def parse_assignments(words: Iterable[str], properties: dict[str, Schema]) -> dict[str, Any]:
    """Raises `InvalidRequest`, whose message never repeats a value: it may be a key."""
    values: dict[str, Any] = {}
    for number, word in enumerate(words, 1):
        name, equals, text = word.partition("=")
        if not equals:
            raise InvalidRequest(f'argument {number}: write it as name=value, and a value with spaces in "quotes"')
        if name not in properties:
            hint = suggest(name, properties) or f"; the names are {', '.join(properties)}"
            raise InvalidRequest(f"{name}: unknown name{hint}")
        if name in values:
            raise InvalidRequest(f"{name}: is given twice")
        try:
            values[name] = _typed(text, properties[name])
        except ValueError:
            raise InvalidRequest(f"{name}: must be {describe(properties[name])}") from None
    return values


def describe(schema: Schema) -> str:
    return " or ".join(map(_describe_one, _alternatives(schema)))


def choices(schema: Schema) -> list[str]:
    """The values to offer in completion."""
    return [
        str(value)
        for each in _alternatives(schema)
        for value in (("true", "false") if each.get("type") == "boolean" else each.get("enum", ()))
    ]


def _alternatives(schema: Schema) -> list[Schema]:
    members = schema.get("anyOf") or schema.get("oneOf")
    if not members:
        return [schema]
    return [each for member in members for each in _alternatives(member) if each.get("type") != "null"]


def _describe_one(schema: Schema) -> str:
    kind = schema.get("type")
    if "enum" in schema:
        return " | ".join(map(str, schema["enum"]))
    if "x-size" in schema:
        return f"hex, {schema['x-size']}" + (", or a key's name" if schema.get("format") == "key" else "")
    if kind == "array" and not _holds_objects(schema):
        return f"a list with commas of: {describe(schema.get('items', {}))}"
    words = {"integer": "a whole number", "number": "a number", "boolean": "true or false", "string": "text"}
    bounds = f", {schema['minimum']} to {schema['maximum']}" if {"minimum", "maximum"} <= schema.keys() else ""
    return words.get(str(kind), "JSON") + bounds


def _holds_objects(array: Schema) -> bool:
    return any(each.get("type") in ("object", "array", None) for each in _alternatives(array.get("items", {})))


def _typed(text: str, schema: Schema) -> Any:
    for each in _alternatives(schema):
        with suppress(ValueError, KeyError, RecursionError):
            if each.get("type") == "array" and not _holds_objects(each) and not text.startswith("["):
                return [_typed(item.strip(), each["items"]) for item in text.split(",") if item.strip()]
            return _PARSERS.get(str(each.get("type")), json.loads)(text)
    raise ValueError


def _number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError
    return number


_PARSERS: dict[str, Callable[[str], Any]] = {
    "string": str,
    "integer": lambda text: int(text, 16 if text.lower().startswith("0x") else 10),
    "number": _number,
    "boolean": lambda text: _TRUTHS[text.lower()],
}
