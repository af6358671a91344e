"""Serial traffic in a file: one JSON object a line, after a first line that gives the format."""

import json
import logging
import os
import queue
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, TypeAdapter, ValidationError

from drivers.errors import InvalidRequest
from drivers.link import trace
from drivers.registry import load_plugin, make_settings
from drivers.settings import ReaderSettings
from drivers.values import Model

log = logging.getLogger(__name__)

FORMAT = 1
# A recording that is forgotten must not fill the disk that the outbox needs.
LARGEST = 100 * 2**20


class Recorder(logging.Handler):
    """Saves the trace, in which keys are masked already. A thread of its own writes, so no scan waits for the disk."""

    def __init__(self, path: Path, **about: str) -> None:
        """Raises OSError, also if the file exists. `about` goes into the first line."""
        super().__init__()
        self._path = path
        self._file = os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w")
        self._began = time.monotonic()
        self._readers: Mapping[str, ReaderSettings] = {}
        self._lines: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._lines.put({"format": FORMAT, **about})
        self._writer = threading.Thread(target=self._write, name="recorder", daemon=True)

    def use(self, readers: Mapping[str, ReaderSettings]) -> None:
        """Call it with all readers before their first frame, and before each change."""
        for name in {**self._readers, **readers}:
            if (settings := readers.get(name)) != self._readers.get(name):
                self._note(reader=name, settings=settings and _drivers_share_of(settings))
        self._readers = dict(readers)

    def emit(self, record: logging.LogRecord) -> None:
        assert isinstance(record.args, tuple)
        port, direction, data = record.args
        self._note(port=port, **{"sent" if direction == ">" else "received": data})

    def __enter__(self) -> Self:
        self._trace_as_it_was = trace.level, trace.propagate
        # The log shows frames only if it did before.
        trace.propagate = trace.isEnabledFor(logging.DEBUG)
        trace.setLevel(logging.DEBUG)
        trace.addHandler(self)
        self._writer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._lines.put(None)
        self._writer.join()

    def _note(self, **line: Any) -> None:
        self._lines.put({"time": round(time.monotonic() - self._began, 4), **line})

    def _write(self) -> None:
        size = 0
        try:
            while (line := self._lines.get()) is not None:
                size += self._file.write(json.dumps(line) + "\n")
                if size > LARGEST:
                    raise OSError(f"it has reached {LARGEST >> 20} MiB")
                if self._lines.empty():
                    self._file.flush()
        except OSError as error:
            log.error("the recording in %s has stopped: %s", self._path, error)
        finally:
            trace.removeHandler(self)
            level, trace.propagate = self._trace_as_it_was
            trace.setLevel(level)
            with suppress(OSError):
                self._file.close()


def _drivers_share_of(settings: ReaderSettings) -> dict[str, Any]:
    """What a gateway adds to a reader's settings is not needed, and may list people's cards."""
    return settings.model_dump(mode="json", include=set(load_plugin(settings.driver).settings.model_fields))


class BadRecording(Exception):
    """The message says what is wrong with the file."""


@dataclass(frozen=True, slots=True)
class Chunk:
    """The bytes of one read or write. `masked` counts those at its end that the trace hid."""

    time: float
    sent: bool
    data: bytes
    masked: int


@dataclass
class Track:
    """All the traffic on a reader's port, for as long as the reader had these settings."""

    reader: str
    settings: ReaderSettings
    chunks: list[Chunk] = field(default_factory=list)


_Hex = Annotated[str, Field(pattern=r"^([0-9A-Fa-f]{2} ?)*(\*\* ?)*$")]


class _Traffic(Model):
    time: float
    port: str
    sent: _Hex | None = None
    received: _Hex | None = None

    def chunk(self) -> Chunk:
        text = self.sent or self.received or ""
        return Chunk(self.time, bool(self.sent), bytes.fromhex(text.partition("*")[0]), text.count("**"))


class _Change(Model):
    time: float
    reader: str
    # None for a reader that was removed.
    settings: dict[str, Any] | None


def read_recording(path: Path) -> list[Track]:
    """Raises `BadRecording`."""
    tracks: list[Track] = []
    current: dict[str, Track] = {}
    for number, line in _lines_of(path):
        if isinstance(line, _Traffic):
            chunk = line.chunk()
            for track in current.values():
                if track.settings.port == line.port:
                    track.chunks.append(chunk)
        elif line.settings is None:
            current.pop(line.reader, None)
        else:
            current[line.reader] = Track(line.reader, _driver_settings(line.settings, number))
            tracks.append(current[line.reader])
    return tracks


def _lines_of(path: Path) -> Iterator[tuple[int, _Traffic | _Change]]:
    adapter: TypeAdapter[_Traffic | _Change] = TypeAdapter(_Traffic | _Change)
    try:
        with path.open("rb") as file:
            _check_format(file.readline(4096))
            for number, text in enumerate(file, 2):
                try:
                    yield number, adapter.validate_json(text)
                except ValidationError:
                    # A crash may have cut the last line short.
                    if text.endswith(b"\n") and text.strip():
                        raise BadRecording(f"line {number} is damaged; delete it") from None
    except OSError as error:
        raise BadRecording(f"can't read it: {error.strerror}") from None


def _check_format(first_line: bytes) -> None:
    try:
        version = json.loads(first_line)["format"]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise BadRecording("it is not a recording; `rfid2mqtt run --record FILE` makes one") from None
    if version != FORMAT:
        raise BadRecording(f"it has format {version}, and this release reads format {FORMAT}; upgrade")


def _driver_settings(recorded: dict[str, Any], line_number: int) -> ReaderSettings:
    """A setting that only another release has is dropped."""
    driver, port = str(recorded.get("driver")), str(recorded.get("port"))
    try:
        known = load_plugin(driver).settings.model_fields.keys() - {"driver", "port"}
    except InvalidRequest:
        raise BadRecording(f"line {line_number}: the driver {driver} is not installed") from None
    try:
        return make_settings(driver, port, **{name: recorded[name] for name in recorded.keys() & known})
    except InvalidRequest as error:
        raise BadRecording(f"line {line_number}: {error}") from None
