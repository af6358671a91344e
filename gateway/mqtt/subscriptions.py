"""The incoming side of one connection: subscribing, and handing each message to its subscription."""

import logging

from paho.mqtt.client import topic_matches_sub
from paho.mqtt.reasoncodes import ReasonCode

from gateway.mqtt.connection import Connection, Incoming
from gateway.mqtt.mail import Subscription
from gateway.problems import Problems

log = logging.getLogger(__name__)

RETRY_AFTER = 5.0


class Subscriptions:
    def __init__(self, connection: Connection, wanted: dict[str, Subscription], problems: Problems) -> None:
        self._connection, self._wanted, self._problems = connection, wanted, problems
        # When to ask for each topic that the broker has not granted yet.
        self.due = dict.fromkeys(wanted, 0.0)
        self._asked: dict[int, str] = {}

    def ask(self, now: float) -> None:
        for topic in [topic for topic, due in self.due.items() if due <= now]:
            del self.due[topic]
            self._asked[self._connection.subscribe(topic, with_retained=self._wanted[topic].with_retained)] = topic

    def answered(self, mid: int, refusal: ReasonCode | None, now: float) -> None:
        if (topic := self._asked.pop(mid, None)) is None:
            return
        if refusal is None:
            self._problems.clear(f"subscription {topic}")
        else:
            self.due[topic] = now + RETRY_AFTER
            text = f"the broker refuses a subscription to {topic}: {refusal}; check its ACL"
            self._problems.report(f"subscription {topic}", text)

    def deliver(self, message: Incoming) -> None:
        for subscription in self._wanted.values():
            if not topic_matches_sub(subscription.topic, message.topic):
                continue
            # MQTT 3.1.1 can't opt out of retained messages, and sets the flag only on a replay.
            if message.retained and not subscription.with_retained and self._connection.version != "5":
                log.warning("ignored a retained message on %s; clear it", message.topic)
                continue
            try:
                subscription.handle(message)
            except Exception:
                log.exception("a message on %s could not be handled", message.topic)
