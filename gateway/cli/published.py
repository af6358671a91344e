"""What the MQTT tools learn from the messages that gateways have published."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from gateway.cli.broker import Json
from gateway.mqtt.client import Client
from gateway.mqtt.connection import Incoming

# MQTT marks no end of the retained messages. They have all come when none has for this long.
RETAINED_QUIET = 0.3


def payload_of(message: Incoming) -> Any:
    """None if it is not JSON. Anybody may have published it, so its shape is not to be trusted."""
    try:
        return json.loads(message.payload, parse_constant=lambda _: None)
    except (ValueError, RecursionError):
        return None


def levels_of(message: Incoming, base_topic: str) -> list[str]:
    return message.topic.removeprefix(f"{base_topic}/").split("/")


@dataclass
class KnownGateway:
    status: Json = field(default_factory=dict)
    health: Json = field(default_factory=dict)
    readers: dict[str, Json] = field(default_factory=dict)

    @property
    def online(self) -> bool:
        return self.status.get("state") == "online"


def survey(client: Client, base_topic: str, gateway: str | None = None) -> dict[str, KnownGateway]:
    """Every gateway that has a status on the broker, or just the one."""
    for leaf in ("status", "health", "reader/+/status"):
        client.subscribe(f"{base_topic}/{gateway or '+'}/{leaf}")
    gateways: dict[str, KnownGateway] = defaultdict(KnownGateway)
    more_may_come = True
    while more_may_come:
        messages = list(client.messages(RETAINED_QUIET))
        more_may_come = any(message.retained for message in messages)
        for message in messages:
            match levels_of(message, base_topic), payload_of(message):
                case [name, "status"], dict(status):
                    gateways[name].status = status
                case [name, "health"], dict(health):
                    gateways[name].health = health
                case [name, "reader", reader, "status"], dict(status):
                    gateways[name].readers[reader] = status
    return {name: gateways[name] for name in sorted(gateways) if gateways[name].status}
