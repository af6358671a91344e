"""An MQTT client as a user would write it, sharing no code with the gateway."""

import json
import threading
from dataclasses import dataclass
from itertools import count

from paho.mqtt import client as paho

from tests.support.waiting import PATIENCE, wait_until


@dataclass
class Seen:
    topic: str
    payload: bytes
    retained: bool
    properties: object

    @property
    def json(self):
        return json.loads(self.payload) if self.payload else None


class Subscriber:
    """Topics in its methods are below `rfid/gw/`, unless they start with a slash, which is dropped."""

    def __init__(self, port, *, v5=True, prefix="rfid/gw/", login=None, topics="#"):
        self.seen = []
        self._prefix, self._ids = prefix, count(1)
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5 if v5 else paho.MQTTv311)
        if login:
            self.client.username_pw_set(*login)
        subscribed = threading.Event()
        self.client.on_connect = lambda client, *_: client.subscribe(topics, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _client, _data, m: self.seen.append(
            Seen(m.topic, bytes(m.payload), bool(m.retain), m.properties)
        )
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(PATIENCE), "the subscription was not acknowledged"

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def topic(self, topic):
        return topic[1:] if topic.startswith("/") else self._prefix + topic

    def all(self, topic, **fields):
        """The payloads so far on a topic or filter that have these fields."""
        wanted = self.topic(topic)
        wild = "+" in wanted or "#" in wanted
        messages = [m for m in self.seen[:] if m.topic == wanted or (wild and paho.topic_matches_sub(wanted, m.topic))]
        payloads = [message.json for message in messages]
        return [each for each in payloads if all(each and each.get(key) == value for key, value in fields.items())]

    def wait_for(self, topic, number=1, **fields):
        """The `number`th such payload, counted from the subscriber's start."""
        wait_until(lambda: len(self.all(topic, **fields)) >= number, lambda: f"{fields} in {self.all(topic)[-20:]}")
        return self.all(topic, **fields)[number - 1]

    def wait_for_latest(self, topic, test):
        def latest_passes():
            return (payloads := self.all(topic)[-1:]) and test(payloads[0]) and payloads

        return wait_until(latest_passes, lambda: f"another {topic} than {self.all(topic)[-1:]}")[0]

    def wait_online(self, *readers):
        for reader in readers:
            self.wait_for_latest(f"reader/{reader}/status", lambda status: status and status["state"] == "online")

    def publish(self, topic, payload=b"", **options):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        self.client.publish(self.topic(topic), payload, qos=1, **options).wait_for_publish(PATIENCE)

    def ask(self, reader, command, **request):
        """Send a command, to the gateway itself if `reader` is None, and return its reply."""
        base = f"reader/{reader}/" if reader else ""
        request.setdefault("id", f"{id(self):x}-{next(self._ids)}")
        earlier = len(self.all(f"{base}reply", id=request["id"]))
        self.publish(f"{base}command/{command}", request)
        return self.wait_for(f"{base}reply", earlier + 1, id=request["id"])

    def result(self, reader, command, **request):
        reply = self.ask(reader, command, **request)
        assert reply["ok"], reply
        return reply["result"]

    def error(self, reader, command, **request):
        reply = self.ask(reader, command, **request)
        assert not reply["ok"], reply
        return reply["error"]

    def wait_for_problem(self, text):
        health = self.wait_for_latest("health", lambda health: any(text in each for each in health["problems"]))
        return next(each for each in health["problems"] if text in each)
