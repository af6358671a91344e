"""Checks that every thread still goes round its loop. An outage of a broker or a reader does not stop that."""

import time
from collections.abc import Iterable

from gateway import systemd
from gateway.mqtt.uplink import Uplink
from gateway.problems import Problems
from gateway.readers.worker import Worker

# With no watchdog to set the pace. Longer than the slowest command.
STUCK_AFTER = 60.0


class ThreadDied(Exception):
    pass


class Watchdog:
    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._interval = systemd.watchdog_interval()
        self._feed_at = 0.0
        self._well_at = time.monotonic()
        self._stuck: list[str] = []

    @property
    def all_well(self) -> bool:
        """Safe to ask from any thread. It turns false too if the main thread stops calling `tend`."""
        return not self._stuck and time.monotonic() - self._well_at < STUCK_AFTER

    def tend(self, threads: Iterable[Worker | Uplink], now: float) -> None:
        stuck = []
        for thread in threads:
            if not thread.is_alive():
                raise ThreadDied(f"the thread for {thread.name} failed, so the gateway stops")
            if now - thread.progress_at > max(self._interval or STUCK_AFTER, 2):
                stuck.append(thread.name)
        self._stuck = stuck
        if stuck:
            self._problems.report("stuck", f"no progress in: {', '.join(stuck)}")
            return
        self._well_at = now
        self._problems.clear("stuck", "all threads make progress again")
        if self._interval and now >= self._feed_at:
            systemd.notify("WATCHDOG=1")
            self._feed_at = now + self._interval / 4
