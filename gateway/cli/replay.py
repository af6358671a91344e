"""`rfid2mqtt replay`."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from drivers.errors import RfidError
from drivers.tag import ReaderInfo, Tag
from gateway.cli.common import BAD_USAGE, JsonOption, fail, tell
from gateway.cli.output import pairs, print_json, print_line
from gateway.logs import set_up_logging

if TYPE_CHECKING:
    from drivers.replay import Happening


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `run --record` saved.")],
    show_all: Annotated[bool, typer.Option("--all", help="Print every sighting and error, repeats included.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Play recorded serial traffic through the drivers, and print the tags and errors."""
    from drivers.recording import BadRecording, read_recording
    from drivers.replay import Player, play_together

    set_up_logging(logging.WARNING)
    try:
        players = [Player(track) for track in read_recording(file)]
    except BadRecording as error:
        fail(f"{file}: {error}", BAD_USAGE)
    happenings = play_together(players)
    depart_after = {player.track.reader: player.track.settings.depart_after for player in players}
    try:
        for happening in happenings if show_all else _without_repeats(happenings, depart_after):
            _print(happening, as_json)
    except KeyboardInterrupt:
        fail("stopped")
    for player in players:
        name, settings = player.track.reader, player.track.settings
        played = f"played {player.requests - player.passed_over} of {player.requests} requests"
        rest = "; the others are commands, masked, or another reader's" if player.passed_over else ""
        tell(f"{name} ({settings.driver}, {settings.mode}): {played + rest if player.track.chunks else 'no traffic'}")


def _without_repeats(happenings: Iterable["Happening"], depart_after: dict[str, float]) -> Iterator["Happening"]:
    """A resting tag is shown once, and so is an error or an identity that follows itself."""
    seen_at: dict[tuple[str, str], float] = {}
    last_news: dict[str, str] = {}
    for each in happenings:
        if isinstance(each.what, Tag):
            key = each.reader, each.what.uid
            if key not in seen_at or each.time - seen_at[key] > depart_after[each.reader]:
                last_news.pop(each.reader, None)
                yield each
            seen_at[key] = each.time
        elif last_news.get(each.reader) != repr(each.what):
            last_news[each.reader] = repr(each.what)
            yield each


def _print(happening: "Happening", as_json: bool) -> None:
    what = happening.what
    details: dict[str, Any]
    if isinstance(what, Tag):
        kind, details = "tag", what.model_dump(exclude_none=True)
        cells = [what.uid, what.protocol, pairs(details, without=("uid", "protocol"))]
    elif isinstance(what, ReaderInfo):
        kind, details = "info", what.model_dump(exclude_none=True)
        cells = [what.model, pairs(details, without=("model",))]
    else:
        known = isinstance(what, RfidError)
        code = what.code if isinstance(what, RfidError) else RfidError.code
        kind, details = "error", {"code": code, "message": str(what) if known else f"the driver failed with {what!r}"}
        cells = list(details.values())
    if as_json:
        print_json({"time": round(happening.time, 3), "reader": happening.reader, "type": kind, kind: details})
    else:
        print_line(f"{happening.time:.3f}", happening.reader, kind, *cells)
