"""Tables and colour on a terminal, plain lines in a pipe. Whatever is printed stays text."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from gateway.logs import as_text

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

_COLOURS = {
    "online": "green",
    "arrived": "green",
    "ok": "green",
    "departed": "yellow",
    "offline": "red",
    "error": "red",
}


def print_json(value: object, indent: int | None = None) -> None:
    print(json.dumps(value, indent=indent), flush=True)


def print_line(*cells: object) -> None:
    if sys.stdout.isatty():
        _console().print(*map(_styled, cells), sep="  ", soft_wrap=True)
    else:
        print("\t".join(map(text_of, cells)), flush=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In a pipe: no headings, and tabs between the cells."""
    if not sys.stdout.isatty():
        for row in rows:
            print_line(*row)
        return
    from rich import box
    from rich.table import Column, Table

    # Folded and not cut short: a port's name is there to be copied.
    table = Table(*(Column(each, overflow="fold") for each in headings), box=box.SIMPLE_HEAD, show_edge=False)
    for row in rows:
        table.add_row(*map(_styled, row))
    _console().print(table)


def text_of(value: object) -> str:
    if value is None or value == "":
        return "-"
    return as_text(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def pairs(values: Mapping[Any, object], without: Sequence[str] = ()) -> str:
    return " ".join(f"{name}={text_of(value)}" for name, value in values.items() if name not in without)


def _styled(value: object) -> "Text":
    from rich.text import Text

    # rich reads markup and emoji codes in a str, but not in a Text.
    text = text_of(value)
    return Text(text, _COLOURS.get(text.strip(), ""))


@cache
def _console() -> "Console":
    from rich.console import Console

    return Console(highlight=False)
