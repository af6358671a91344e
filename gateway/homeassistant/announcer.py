"""Keeps the discovery messages on the broker in step with the readers."""

import json
import threading

from gateway.homeassistant.discovery import Discovery, Json
from gateway.messages import ReaderStatus
from gateway.mqtt.connection import Incoming
from gateway.mqtt.mail import Subscription
from gateway.mqtt.uplink import Uplink
from gateway.readers.publisher import Observer


class Announcer(Observer):
    def __init__(self, uplink: Uplink, discovery: Discovery) -> None:
        self._uplink, self._discovery = uplink, discovery
        self._announced: dict[str, bytes] = {}
        # Without it, a birth message could bring back a reader that is just being removed.
        self._lock = threading.Lock()
        self._announce(discovery.gateway_topic, discovery.gateway())
        uplink.post(Subscription(discovery.birth_topic, self._birth_seen, with_retained=True))

    def status(self, reader: str, status: ReaderStatus) -> None:
        self._announce(self._discovery.reader_topic(reader), self._discovery.reader(reader, status))

    def removed(self, reader: str) -> None:
        topic = self._discovery.reader_topic(reader)
        with self._lock:
            self._announced.pop(topic, None)
            self._uplink.retain(topic, b"")

    def _announce(self, topic: str, device: Json) -> None:
        payload = json.dumps(device, separators=(",", ":")).encode()
        with self._lock:
            if self._announced.get(topic) != payload:
                self._announced[topic] = payload
                self._uplink.retain(topic, payload)

    def _birth_seen(self, message: Incoming) -> None:
        # A retained one comes at connect, when everything is sent anyway.
        if message.payload == b"online" and not message.retained:
            with self._lock:
                for topic, payload in self._announced.items():
                    self._uplink.retain(topic, payload)
