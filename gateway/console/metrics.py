"""The `health` message in Prometheus's form. It is measured at each scrape, and holds no uid and no key."""

from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.core import InfoMetricFamily as Info
from prometheus_client.registry import Collector

from gateway.messages import Health, ReaderHealth

_FOR_EACH_READER: tuple[tuple[type[Counter | Gauge], str, str, Callable[[ReaderHealth], int]], ...] = (
    (Gauge, "online", "1 if the reader answers.", lambda reader: reader.state == "online"),
    (Gauge, "tags", "Tags in the reader's field.", lambda reader: reader.present),
    (Counter, "reads", "Sightings of a tag.", lambda reader: reader.reads),
    (Counter, "events", "Events made.", lambda reader: reader.events),
    (Counter, "commands", "Commands run.", lambda reader: reader.commands),
    (Counter, "errors", "Exchanges that the reader failed.", lambda reader: reader.errors),
    (Counter, "connects", "Times that the reader came online.", lambda reader: reader.connects),
)


class _HealthCollector(Collector):
    def __init__(self, gateway: str, measure: Callable[[], Health]) -> None:
        self._gateway, self._measure = gateway, measure

    def collect(self) -> Iterator[Metric]:
        health = self._measure()
        broker, backlog = health.broker, health.backlog
        yield Info("rfid2mqtt", "The gateway's id and version.", {"gateway": self._gateway, "version": health.version})
        yield Gauge("rfid2mqtt_problems", "Problems listed in the health message.", len(health.problems))
        yield Gauge("rfid2mqtt_broker_connected", "1 while connected to a broker.", broker.connected)
        yield Counter("rfid2mqtt_broker_connects", "Connections made to a broker.", broker.connects)
        yield Gauge("rfid2mqtt_backlog_events", "Events that the broker has not acknowledged.", backlog.depth)
        yield Gauge("rfid2mqtt_backlog_oldest_seconds", "Age of the oldest event in the backlog.", backlog.oldest)
        yield Counter("rfid2mqtt_events_dropped", "Events given up for lack of room.", backlog.dropped)
        yield Counter("rfid2mqtt_events_set_aside", "Events written to set-aside.jsonl.", backlog.set_aside)
        for kind, name, description, value in _FOR_EACH_READER:
            family = kind(f"rfid2mqtt_reader_{name}", description, labels=["reader"])
            for reader, counts in health.readers.items():
                family.add_metric([reader], value(counts))
            yield family


def make_registry(gateway: str, measure: Callable[[], Health]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_HealthCollector(gateway, measure))
    ProcessCollector(registry=registry)
    return registry
