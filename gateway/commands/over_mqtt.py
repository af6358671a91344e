"""Connects the command topics to the dispatcher."""

import time
from contextlib import suppress

from gateway.commands.dispatcher import Dispatcher
from gateway.config.model import check_name
from gateway.mqtt.connection import Incoming
from gateway.mqtt.mail import Answer, Subscription
from gateway.mqtt.uplink import Uplink
from gateway.topics import Topics, lies_under


class CommandTopics:
    def __init__(self, dispatcher: Dispatcher, uplink: Uplink, topics: Topics, discovery_prefix: str) -> None:
        self._dispatcher, self._uplink, self._topics = dispatcher, uplink, topics
        # A requester could otherwise have the gateway forge a scan, a command or a discovery message.
        self._off_limits = (topics.base, discovery_prefix)
        self._groups: tuple[str, ...] = ()
        uplink.post(Subscription(topics.of("command/+"), lambda message: self._submit(None, message)))
        uplink.post(Subscription(topics.of_reader("+", "command/+"), self._for_reader))

    def join(self, groups: tuple[str, ...]) -> None:
        self._groups = groups
        for group in groups:
            self._uplink.post(Subscription(self._topics.of_group(group, "command/+"), self._for_group))

    def _for_group(self, message: Incoming) -> None:
        if message.topic.split("/")[-3].removeprefix("@") in self._groups:
            self._submit(None, message)

    def _for_reader(self, message: Incoming) -> None:
        with suppress(ValueError):
            self._submit(check_name(message.topic.split("/")[-3]), message)

    def _submit(self, reader: str | None, message: Incoming) -> None:
        destinations = [self._topics.of_reader(reader, "reply") if reader else self._topics.of("reply")]
        if message.response_topic and self._may_answer_on(message.response_topic):
            destinations.append(message.response_topic)

        def respond(reply: bytes) -> None:
            for topic in destinations:
                self._uplink.post(Answer(topic, reply, time.monotonic(), message.correlation))

        self._dispatcher.submit(reader, message.topic.rpartition("/")[2], message.payload, respond, message.retained)

    def _may_answer_on(self, topic: str) -> bool:
        # A broker hangs up on whoever publishes to a malformed topic, or one with too many levels.
        well_formed = topic.isprintable() and len(topic) <= 1024 and topic.count("/") < 32
        plain = not {"+", "#"} & set(topic) and not topic.startswith("$")
        return well_formed and plain and not any(lies_under(topic, prefix) for prefix in self._off_limits)
