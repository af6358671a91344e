"""Numbers events, and passes them and the readers' states to the uplink and to observers."""

import threading
import time
from typing import Any

from gateway.clock import stamp
from gateway.config.model import EventType
from gateway.messages import DescribedTag, Event, Present, ReaderStatus, encode_reads
from gateway.mqtt.mail import Trigger
from gateway.mqtt.uplink import Uplink
from gateway.outbox.record import Record
from gateway.topics import Topics, reader_leaf


class Observer:
    """Sees what the readers do as it happens. Called on the workers' threads, so it must never block."""

    def event(self, event: Event) -> None:
        pass

    def wants_reads(self) -> bool:
        """Whether `event` is to get `read` events too, which costs time for every sighting."""
        return False

    def status(self, reader: str, status: ReaderStatus) -> None:
        pass

    def present(self, reader: str, present: Present) -> None:
        pass

    def removed(self, reader: str) -> None:
        """The reader is no longer in the config."""


class Publisher:
    """Shared by all workers."""

    def __init__(self, uplink: Uplink, topics: Topics, run: str) -> None:
        self.observers: list[Observer] = []
        self._uplink, self._topics, self._run = uplink, topics, run
        self._last_seq = 0
        # Events enter the outbox in the order of their numbers.
        self._in_order = threading.Lock()

    def event(self, reader: str, type: EventType, tag: DescribedTag, batch: list[bytes] | None, **details: Any) -> None:
        """With `batch`, the event is added to that list instead of going out by itself."""
        now = time.monotonic()
        at, synced = stamp()
        with self._in_order:
            self._last_seq = seq = self._last_seq + 1
            event = Event(
                id=f"{self._run}-{seq}",
                run=self._run,
                seq=seq,
                time=at,
                type=type,
                gateway=self._topics.gateway,
                reader=reader,
                tag=tag,
                clock_synced=None if synced else False,
                **details,
            )
            payload = event.encode()
            if type == "arrived" and not event.initial:
                self._uplink.post(Trigger(self._topics.of_reader(reader, "scan"), payload, now))
            if batch is None:
                self._uplink.post(Record(reader_leaf(reader, "event"), payload, now))
            else:
                batch.append(payload)
        for observer in self.observers:
            observer.event(event)

    def reads(self, reader: str, tags: list[bytes], batch: list[bytes] | None) -> None:
        """A `read` event for each of these encoded tags."""
        now = time.monotonic()
        at, synced = stamp()
        with self._in_order:
            payloads = encode_reads(self._run, self._last_seq + 1, at, synced, self._topics.gateway, reader, tags)
            self._last_seq += len(payloads)
            if batch is None:
                leaf = reader_leaf(reader, "event")
                self._uplink.post(*[Record(leaf, payload, now) for payload in payloads])
            else:
                batch += payloads
        if watchers := [observer for observer in self.observers if observer.wants_reads()]:
            for event in map(Event.model_validate_json, payloads):
                for observer in watchers:
                    observer.event(event)
        self._uplink.let_catch_up(1)

    def batch(self, reader: str, events: list[bytes], born: float) -> None:
        self._uplink.post(Record(reader_leaf(reader, "batch"), b"\n".join(events), born, len(events)))
        self._uplink.let_catch_up(len(events))

    def status(self, reader: str, status: ReaderStatus) -> None:
        self._uplink.retain(self._topics.of_reader(reader, "status"), status.encode())
        for observer in self.observers:
            observer.status(reader, status)

    def present(self, reader: str, present: Present) -> None:
        self._uplink.retain(self._topics.of_reader(reader, "present"), present.encode())
        for observer in self.observers:
            observer.present(reader, present)

    def removed(self, reader: str) -> None:
        for name in ("status", "present"):
            self._uplink.retain(self._topics.of_reader(reader, name), b"")
        for observer in self.observers:
            observer.removed(reader)
