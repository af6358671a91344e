"""A plain MQTT client for the commands that people run."""

import secrets
import time
from collections.abc import Iterator
from typing import Self

from paho.mqtt.client import topic_matches_sub

from gateway.config.model import MqttConfig
from gateway.mqtt.connection import ConnectFailed, Connection, Incoming
from gateway.mqtt.dialer import connect


class Client:
    """One thread uses it. It raises `ConnectFailed` when it can't connect, is refused, or loses the broker."""

    def __init__(self, config: MqttConfig) -> None:
        self._topics: list[str] = []
        failures = []
        for url in config.url:
            try:
                self.connection: Connection = connect(config, url, f"rfid2mqtt-{secrets.token_hex(6)}", None, False)
                return
            except ConnectFailed as failure:
                failures.append(f"can't connect to {url}: {failure}")
        raise ConnectFailed("; ".join(failures))

    def subscribe(self, topic: str) -> None:
        self._topics.append(topic)
        self._await(self.connection.subscribe(topic, with_retained=True), f"a subscription to {topic}")

    def publish(self, topic: str, payload: bytes) -> None:
        self._await(self.connection.publish(topic, payload), f"a message on {topic}")

    def messages(self, timeout: float = float("inf")) -> Iterator[Incoming]:
        deadline = time.monotonic() + timeout
        while True:
            while self.connection.incoming:
                message = self.connection.incoming.popleft()
                # The demo's broker hands out retained messages that nobody asked for.
                if any(topic_matches_sub(topic, message.topic) for topic in self._topics):
                    yield message
            if time.monotonic() >= deadline:
                return
            self._exchange(min(deadline - time.monotonic(), 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def _await(self, mid: int, what: str) -> None:
        deadline = time.monotonic() + 10
        while mid not in (answers := dict(self.connection.answers)):
            if time.monotonic() > deadline:
                raise ConnectFailed(f"the broker did not acknowledge {what}")
            self._exchange(0.5)
        self.connection.answers.clear()
        if (reason := answers[mid]) is not None and reason.is_failure:
            raise ConnectFailed(f"the broker refused {what}: {reason}")

    def _exchange(self, timeout: float) -> None:
        self.connection.exchange(timeout)
        if self.connection.ended:
            raise ConnectFailed(f"lost the connection to {self.connection.url}: {self.connection.ended}")
