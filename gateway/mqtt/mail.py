"""The messages that wait for the broker, apart from events."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from gateway.mqtt.connection import Incoming

# A trigger that can't leave within this time is dropped, so that a backlog never opens a door.
TRIGGER_LIFE = 2.0
REPLY_LIFE = 60.0


@dataclass(slots=True, frozen=True)
class Trigger:
    """Sent at most once, at QoS 0, so that no broker queues or repeats it."""

    topic: str
    payload: bytes
    born: float


@dataclass(slots=True, frozen=True)
class Answer:
    """Sent again after a reconnect, for as long as somebody might be waiting for it."""

    topic: str
    payload: bytes
    born: float
    correlation: bytes | None = None


@dataclass(slots=True, frozen=True)
class Retained:
    """Only the latest for each topic counts. An empty payload removes the topic."""

    topic: str
    payload: bytes


@dataclass(frozen=True)
class Subscription:
    """`handle` runs on the uplink's thread, and must not block."""

    topic: str
    handle: Callable[[Incoming], None]
    with_retained: bool = False


@dataclass
class Mail:
    triggers: deque[Trigger] = field(default_factory=lambda: deque(maxlen=10_000))
    answers: deque[Answer] = field(default_factory=lambda: deque(maxlen=1_000))
    # All retained state, and the part of it that this connection has yet to send.
    retained: dict[str, Retained] = field(default_factory=dict)
    changed: dict[str, Retained] = field(default_factory=dict)
    subscriptions: dict[str, Subscription] = field(default_factory=dict)
