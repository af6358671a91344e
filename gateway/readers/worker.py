"""The thread that owns one port, and takes turns among the readers on it."""

import threading
import time
from collections import deque

from drivers.errors import PortError
from drivers.link import Link
from drivers.waker import Waker
from gateway.readers.station import Station

LONGEST_WAIT = 1.0
# A port on which nobody has answered for this long is opened afresh: its symlink may lead elsewhere by now,
# or its server may have frozen. Not sooner, because opening a port resets some readers.
REOPEN_AFTER = 2.0
# Looking for dead readers takes at most one part in this many of a bus's time.
DEAD_SHARE = 5


class Worker(threading.Thread):
    """It ends when its last station is removed."""

    def __init__(self, port: str) -> None:
        super().__init__(name=f"port {port}", daemon=True)
        self.waker = Waker()
        self.progress_at = time.monotonic()
        self._port = port
        self._link: Link | None = None
        self._stations: list[Station] = []
        self._changes: deque[tuple[Station, threading.Event | None]] = deque()
        self._answered_at = self._next_search = 0.0

    def add(self, station: Station) -> None:
        self._changes.append((station, None))
        self.waker.set()

    def remove(self, station: Station) -> threading.Event:
        """The event is set once the station has published its last message."""
        removed = threading.Event()
        self._changes.append((station, removed))
        self.waker.set()
        return removed

    def run(self) -> None:
        while self._apply_changes():
            self.progress_at = time.monotonic()
            try:
                self._turn()
            except PortError as error:
                self._close_port()
                for station in self._stations:
                    station.go_offline(str(error))

    def _apply_changes(self) -> bool:
        while self._changes:
            station, removed = self._changes.popleft()
            if removed is None:
                self._stations.append(station)
                continue
            self._stations.remove(station)
            station.go_offline("stopped", "shutdown")
            station.tracker.flush(float("inf"))
            if not self._stations:
                self._close_port()
            removed.set()
        return bool(self._stations)

    def _turn(self) -> None:
        for station in self._stations:
            self._run_one_job(station)
        now = time.monotonic()
        until = now + LONGEST_WAIT
        for each in self._stations:
            until = min(until, each.tracker.flush(now), each.jobs.next_due() if each.lookout else until)
        station = min(self._stations, key=self._due)
        if (due := self._due(station)) > now:
            self.waker.wait(min(until, due) - now)
        elif station.lookout:
            station.watch(station.lookout, until)
            self._answered_at = now
            # Round the table, so that no reader on a bus gets two steps while another is due.
            self._stations.append(self._stations.pop(self._stations.index(station)))
        else:
            self._connect(station, now)

    def _due(self, station: Station) -> float:
        return station.due if station.lookout else max(station.due, self._next_search)

    def _run_one_job(self, station: Station) -> None:
        began = time.monotonic()
        if station.lookout and (job := station.jobs.next(began)):
            station.run(station.lookout, job)
            self._all_were_blind(began)

    def _connect(self, station: Station, began: float) -> None:
        bus_is_alive = any(each.lookout for each in self._stations)
        if not bus_is_alive and began - self._answered_at > REOPEN_AFTER:
            self._close_port()
        if self._link is None:
            self._link, self._answered_at = Link.open(self._port, station.config.baud), began
        station.connect(self._link)
        now = time.monotonic()
        if bus_is_alive and not station.lookout:
            self._next_search = now + (now - began) * (DEAD_SHARE - 1)
            self._all_were_blind(began)

    def _all_were_blind(self, since: float) -> None:
        for station in self._stations:
            if station.lookout:
                station.lookout.was_blind(since, time.monotonic())

    def _close_port(self) -> None:
        if self._link:
            self._link.close()
        self._link = None
