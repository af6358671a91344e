"""A consumer that must miss nothing: QoS 1, a session that outlives its connection, and failover."""

import json
import threading
import time
from collections import Counter
from contextlib import suppress
from itertools import cycle
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from benchmarks.wiretap import EventKey

RETRY_AFTER = 0.5


class Consumer:
    def __init__(self, name: str, ports: list[int]) -> None:
        self.name = name
        self.received: Counter[EventKey] = Counter()
        self.received_at = time.monotonic()
        self.subscribed = False
        self.sessions_begun = 0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._consume, args=(ports,), name=name, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._thread.join()

    def _consume(self, ports: list[int]) -> None:
        for port in cycle(ports):
            client = paho.Client(
                CallbackAPIVersion.VERSION2, self.name, clean_session=False, reconnect_on_failure=False
            )
            client.on_connect = self._on_connect
            client.on_subscribe = self._on_subscribe
            client.on_message = self._on_message
            with suppress(OSError):
                client.connect("127.0.0.1", port, keepalive=15)
                while not self._stop.is_set() and client.loop(0.2) == paho.MQTT_ERR_SUCCESS:
                    pass
            self.subscribed = False
            if self._stop.wait(RETRY_AFTER):
                return

    def _on_connect(
        self, client: paho.Client, _data: Any, flags: paho.ConnectFlags, reason: ReasonCode, _: Any
    ) -> None:
        if reason.is_failure:
            return
        self.sessions_begun += not flags.session_present
        client.subscribe("rfid/+/reader/+/event", qos=1)

    def _on_subscribe(self, client: paho.Client, _data: Any, _mid: int, reasons: list[ReasonCode], _: Any) -> None:
        self.subscribed = not reasons[0].is_failure
        if not self.subscribed:
            client.disconnect()

    def _on_message(self, _client: paho.Client, _data: Any, message: paho.MQTTMessage) -> None:
        event = json.loads(message.payload)
        self.received[event["run"], event["seq"]] += 1
        self.received_at = time.monotonic()
