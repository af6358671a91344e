"""Gathers the `health` message."""

import resource
import time
from pathlib import Path

from gateway.clock import stamp
from gateway.messages import Health
from gateway.mqtt.uplink import Uplink
from gateway.problems import Problems
from gateway.readers.pool import ReaderPool
from gateway.version import VERSION


def measure_health(started: float, uplink: Uplink, pool: ReaderPool, problems: Problems) -> Health:
    """Safe to call from any thread."""
    return Health(
        time=stamp()[0],
        version=VERSION,
        uptime=round(time.monotonic() - started, 1),
        memory=_resident_bytes(),
        backlog=uplink.backlog,
        broker=uplink.broker,
        readers={name: station.health() for name, station in pool.stations.items()},
        problems=problems.all(),
    )


def _resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    except OSError:
        # macOS has only the peak, and gives it in bytes.
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
