"""All the readers, and a worker for each of their ports."""

import time
from collections.abc import Callable, Mapping

from drivers.errors import InvalidRequest
from gateway.config.model import ReaderConfig
from gateway.readers.publisher import Publisher
from gateway.readers.station import Shared, Station
from gateway.readers.whereabouts import Whereabouts
from gateway.readers.worker import Worker

# A command that has begun is allowed to finish, and the slowest take this long.
LONGEST_STOP = 45.0


class ReaderPool:
    """Only the main thread changes it. `stations` is replaced and never edited, so any thread may read it."""

    def __init__(self, publisher: Publisher, whereabouts: Whereabouts) -> None:
        self.stations: dict[str, Station] = {}
        self.workers: dict[str, Worker] = {}
        # Told of every change of readers, before it is made.
        self.on_apply: Callable[[Mapping[str, ReaderConfig]], None] = lambda _configs: None
        self.shared = Shared(publisher, whereabouts)

    def apply(self, configs: Mapping[str, ReaderConfig]) -> list[str]:
        """Restart the readers whose settings differ and no others, and return the names of those."""
        self.on_apply(configs)
        gone = [name for name in self.stations if name not in configs]
        changed = [name for name in configs if name not in self.stations or self.stations[name].config != configs[name]]
        self._stop([name for name in gone + changed if name in self.stations])
        fresh = {name: self._start(name, configs[name]) for name in changed}
        self.stations = {name: fresh.get(name) or self.stations[name] for name in configs}
        for name in gone:
            self.shared.publisher.removed(name)
        return gone + changed

    def stop(self) -> None:
        self._stop(list(self.stations))

    def check_move(self, station: Station, move: dict[str, int]) -> None:
        """Two readers that answer to one address would garble each other, with no way to part them."""
        for other in self.stations.values():
            if "address" in move and other is not station and other.config.port == station.config.port:
                taken = {0, *(line["address"] for line in self.shared.whereabouts.candidates(other.name, other.config))}
                if move["address"] in taken:
                    raise InvalidRequest(f"address: on this bus it must be neither 0 nor that of {other.name}")

    def _start(self, name: str, config: ReaderConfig) -> Station:
        worker = self.workers.get(config.port) or Worker(config.port)
        station = Station(name, config, self.shared, worker.waker)
        worker.add(station)
        if config.port not in self.workers:
            self.workers[config.port] = worker
            worker.start()
        return station

    def _stop(self, names: list[str]) -> None:
        leaving = [self.stations[name] for name in names]
        deadline = time.monotonic() + LONGEST_STOP
        for worker, removed in [(w := self.workers[each.config.port], w.remove(each)) for each in leaving]:
            if worker.is_alive():
                removed.wait(max(deadline - time.monotonic(), 0))
        in_use = {station.config.port for station in self.stations.values() if station not in leaving}
        self.workers = {port: worker for port, worker in self.workers.items() if port in in_use}
