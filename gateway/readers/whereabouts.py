"""Remembers where `set_baud` and `set_address` moved a reader, until the config says the same."""

import threading
from contextlib import suppress
from typing import Any

from pydantic import BaseModel

from drivers.settings import ReaderSettings
from gateway.problems import Problems
from gateway.state import StateFolder

FILE = "line-settings.json"

# The speed, and the address where the reader has one.
Line = dict[str, int]


def line_of(settings: ReaderSettings) -> Line:
    return {"baud": settings.baud} | ({} if settings.station is None else {"address": settings.station})


class _Entry(BaseModel):
    driver: str
    port: str
    configured: Line
    candidates: list[Line]


class Whereabouts:
    """Shared by all workers."""

    def __init__(self, folder: StateFolder, problems: Problems) -> None:
        self._folder, self._problems = folder, problems
        self._lock = threading.Lock()
        self._entries: dict[str, _Entry] = {}
        try:
            stored: dict[str, Any] = folder.read_json(FILE).get("readers", {})
            self._entries = {name: _Entry.model_validate(entry) for name, entry in dict(stored).items()}
        except (ValueError, TypeError):
            with suppress(OSError):
                problems.report(FILE, f"{FILE} was corrupt; it is kept as {folder.set_aside(FILE)}")
        except OSError as error:
            problems.report(FILE, f"{FILE} can't be read: {error}")

    def candidates(self, name: str, config: ReaderSettings) -> list[Line]:
        """Where to look for the reader, the likeliest first. Once the config is edited, it alone counts."""
        configured, entry = line_of(config), self._entries.get(name)
        if entry is None or (entry.driver, entry.port, entry.configured) != (config.driver, config.port, configured):
            return [configured]
        return entry.candidates + ([] if configured in entry.candidates else [configured])

    def remember(self, name: str, config: ReaderSettings, candidates: list[Line]) -> None:
        entry = None
        if candidates != [line_of(config)]:
            entry = _Entry(driver=config.driver, port=config.port, configured=line_of(config), candidates=candidates)
        with self._lock:
            if entry == self._entries.get(name):
                return
            others = {other: each for other, each in self._entries.items() if other != name}
            self._entries = others | ({name: entry} if entry else {})
            try:
                self._folder.write_json(FILE, {"readers": {key: e.model_dump() for key, e in self._entries.items()}})
            except OSError as error:
                self._problems.report(
                    FILE, f"a reader's new baud or address can't be stored ({error}); edit the config"
                )
