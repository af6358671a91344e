"""Finds out which reader is on a port. It calls nothing but `identify`, which changes no reader."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from drivers.contract import Driver
from drivers.errors import PortError, RfidError
from drivers.link import Link
from drivers.registry import driver_names, load_plugin, make_settings
from drivers.settings import BusSettings
from drivers.tag import ReaderInfo

log = logging.getLogger(__name__)

# The first round's wait for a reply, in gaps of the link: 0.2 s on a local port.
QUICK_WAIT = 4
# No attempt begins later than this on a port, however much noise there is.
GIVE_UP_AFTER = 26.0

SILENT = "nothing answered; check power and wiring, and hold a card on a reader that only talks"
UNKNOWN = "something talks here, but no driver understands it"


@dataclass(frozen=True)
class Attempt:
    driver: str
    baud: int
    variant: Mapping[str, Any]
    # The place of `baud` among the driver's speeds, from 0.
    rank: int


@dataclass(frozen=True)
class Finding:
    """Either a reader, with the settings that reach it, or the reason why there is none."""

    port: str
    driver: str | None = None
    # None behind socket://, where the server owns the speed.
    baud: int | None = None
    variant: Mapping[str, Any] = field(default_factory=dict)
    info: ReaderInfo | None = None
    reason: str | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """As `open_reader` takes them, and a reader's section of the config."""
        return {"driver": self.driver, "port": self.port, **({"baud": self.baud} if self.baud else {}), **self.variant}


# Gets the port and what is about to be tried on it, or None when the port is finished.
Progress = Callable[[str, Attempt | None], None]


def plan(port: str) -> list[Attempt]:
    """Every driver's likeliest speed comes before any driver's second."""
    attempts = [
        Attempt(name, baud, {**variant, **_any_address(name)}, rank)
        for name in driver_names()
        for rank, baud in enumerate(load_plugin(name).bauds[: None if _has_speed(port) else 1])
        for variant in load_plugin(name).variants
    ]
    return sorted(attempts, key=lambda attempt: (attempt.rank, attempt.baud, not _easily_confused(attempt.driver)))


def probe(ports: Iterable[str], progress: Progress = lambda _port, _attempt: None) -> list[Finding]:
    """Search all ports at once. A device that is named twice is searched under its first name."""
    by_device: dict[str, str] = {}
    for port in ports:
        by_device.setdefault(os.path.realpath(port), port)
    stop = threading.Event()

    def search(port: str, attempts: list[Attempt]) -> Finding:
        try:
            link = Link.open(port, attempts[0].baud)
            try:
                return Search(link, progress, stop).run(attempts)
            finally:
                link.close()
        except PortError as error:
            return Finding(port, reason=str(error))
        finally:
            progress(port, None)

    with ThreadPoolExecutor(max(len(by_device), 1), "probe") as pool:
        try:
            return list(pool.map(search, by_device.values(), [plan(port) for port in by_device.values()]))
        finally:
            stop.set()


class Search:
    """The attempts on one open port."""

    def __init__(self, link: Link, progress: Progress, stop: threading.Event) -> None:
        self._link, self._progress, self._stop = link, progress, stop
        self._deadline = time.monotonic() + GIVE_UP_AFTER
        self._heard_something = False

    def run(self, attempts: list[Attempt]) -> Finding:
        if finding := self._round(attempts, QUICK_WAIT * self._link.gap):
            return finding
        # Once more, with each driver's own timeout. A reader may be slow, or have rebooted when its port was opened.
        worth_it = [attempt for attempt in attempts if attempt.rank == 0 or self._heard_something]
        finding = self._round(worth_it, float("inf"))
        return finding or Finding(self._link.name, reason=UNKNOWN if self._heard_something else SILENT)

    def _round(self, attempts: list[Attempt], longest_wait: float) -> Finding | None:
        port = self._link.name
        for attempt in attempts:
            if self._stop.is_set() or time.monotonic() > self._deadline:
                break
            self._progress(port, attempt)
            if info := self._try(attempt, longest_wait):
                variant = dict(attempt.variant)
                if "address" in variant and info.address is not None:
                    variant["address"] = info.address
                return Finding(port, attempt.driver, attempt.baud if _has_speed(port) else None, variant, info)
        return None

    def _try(self, attempt: Attempt, longest_wait: float) -> ReaderInfo | None:
        try:
            self._link.set_baud(attempt.baud)
        except PortError:
            # Not every adapter has every speed. If the port has gone, this read says so.
            self._link.read(0)
            return None
        settings = make_settings(attempt.driver, self._link.name, baud=attempt.baud, **attempt.variant)
        if not _easily_confused(attempt.driver):
            settings = settings.model_copy(update={"timeout": min(settings.timeout, longest_wait)})
        driver = load_plugin(attempt.driver).driver(self._link, settings)
        try:
            info = driver.identify()
            return info if driver.checksummed or _says_it_again(driver, info) else None
        except PortError:
            raise
        except RfidError:
            return None
        except Exception as error:
            # A driver that chokes on a stranger's bytes must not end the search.
            log.warning("%s: the driver %s failed with %r", self._link.name, attempt.driver, error)
            return None
        finally:
            deframer = driver.channel.deframer
            self._heard_something |= bool(deframer.skipped or deframer.pending or driver.channel.unprompted)


def _says_it_again(driver: Driver, info: ReaderInfo) -> bool:
    """With no checksum, a piece of another reader's frame can pass for a reply. The rest of that frame can't."""
    driver.channel.drain()
    skipped = driver.channel.deframer.skipped
    same = driver.identify() == info
    driver.channel.drain()
    return same and driver.channel.deframer.skipped == skipped


def _easily_confused(driver: str) -> bool:
    """A reader with no checksum takes a stranger's bytes for the start of a request, and waits for the rest.

    So it is asked first, and gets its full timeout.
    """
    return not load_plugin(driver).driver.checksummed


def _any_address(driver: str) -> dict[str, int]:
    settings = load_plugin(driver).settings
    return {"address": settings.any_address} if issubclass(settings, BusSettings) and settings.any_address else {}


def _has_speed(port: str) -> bool:
    return not port.startswith("socket://")
