"""The traffic of one connection: what to send next, and what each acknowledgement means."""

import logging
import time
from typing import Any

from paho.mqtt.client import topic_matches_sub
from paho.mqtt.reasoncodes import ReasonCode

from gateway.mqtt.connection import Connection, Incoming
from gateway.mqtt.mail import REPLY_LIFE, TRIGGER_LIFE, Answer, Mail, Retained, Subscription, Trigger
from gateway.mqtt.size_limit import SizeLimit
from gateway.outbox.outbox import Outbox
from gateway.outbox.record import Record
from gateway.problems import Problems

log = logging.getLogger(__name__)

# More than a PUBLISH adds to its topic and payload.
PACKET_OVERHEAD = 10
RETRY_REFUSED_AFTER = 2.0
RETRY_SUBSCRIPTION_AFTER = 30.0
# Topic name invalid, packet too large, payload format invalid: sending it again can't help.
HOPELESS = (0x90, 0x95, 0x99)


class Session:
    def __init__(
        self,
        connection: Connection,
        mail: Mail,
        outbox: Outbox,
        prefix: str,
        size_limit: SizeLimit,
        problems: Problems,
        ack_timeout: float,
    ) -> None:
        self.connection = connection
        self._mail, self._outbox, self._prefix = mail, outbox, prefix
        self._size_limit, self._problems, self._ack_timeout = size_limit, problems, ack_timeout
        self._in_flight: dict[int, tuple[Record | Answer | Retained, int]] = {}
        self._subscribing: dict[int, Subscription] = {}
        self._subscribe_at = dict.fromkeys(mail.subscriptions, 0.0)
        self._barriers: dict[int, float] = {}
        self._waiting_since = 0.0
        self._worked = self._gave_up = False
        # After the broker refuses an event: when to try again, one event at a time.
        self._refused_until: float | None = None
        self._must_rewind = False
        mail.changed = dict(mail.retained)

    @property
    def idle(self) -> bool:
        return not (self._in_flight or self._mail.changed or self._mail.answers)

    def subscribe_soon(self, topic: str) -> None:
        self._subscribe_at[topic] = 0.0

    def send(self, now: float, *, with_events: bool = True) -> None:
        """Fill the window. Live messages go first, so they overtake a backlog."""
        if self._subscribe_at:
            self._subscribe(now)
        if self._mail.triggers:
            self._send_triggers(now)
        window = 1 if self._size_limit.one_at_a_time else self.connection.window
        while len(self._in_flight) < window and not self.connection.ended:
            if self._mail.changed or self._mail.answers:
                self._send_live(now)
            elif with_events and self._may_send_events(now) and (record := self._outbox.take(now)):
                self._send_record(record, now)
            else:
                return

    def receive(self, timeout: float, waker: Any) -> bool:
        """Wait, and deal with what the broker sent. True if `waker` ended the wait."""
        woken = self.connection.exchange(timeout, waker)
        now = time.monotonic()
        while self.connection.answers:
            self._answered(*self.connection.answers.popleft(), now)
        while self.connection.incoming:
            self._deliver(self.connection.incoming.popleft())
        # paho never resends on a live connection, and needs two keepalives to notice a dead one.
        if self._in_flight and now - self._waiting_since > self._ack_timeout:
            self._give_up(f"no acknowledgement for {self._ack_timeout:g} s")
        elif self._barriers and now > next(iter(self._barriers.values())):
            self._give_up(f"a scan was stuck on the way for {TRIGGER_LIFE:g} s")
        return woken

    def end(self, now: float) -> None:
        """Put back what the broker never acknowledged."""
        if not self._gave_up:
            self._size_limit.hung_up([size for _, size in self._in_flight.values()], self._worked, now)
        self._mail.answers.extendleft(m for m, _ in reversed(self._in_flight.values()) if isinstance(m, Answer))
        self._outbox.rewind()
        self.connection.abort("ended")

    def _give_up(self, reason: str) -> None:
        self._gave_up = True
        self.connection.abort(reason)

    def _subscribe(self, now: float) -> None:
        for topic in [topic for topic, due in self._subscribe_at.items() if due <= now]:
            del self._subscribe_at[topic]
            if subscription := self._mail.subscriptions.get(topic):
                mid = self.connection.subscribe(topic, with_retained=subscription.with_retained)
                self._subscribing[mid] = subscription

    def _send_triggers(self, now: float) -> None:
        sent = False
        while self._mail.triggers:
            trigger = self._mail.triggers.popleft()
            if now - trigger.born <= TRIGGER_LIFE and self._live_size(trigger, now):
                self.connection.publish(trigger.topic, trigger.payload, qos=0)
                sent = True
        if sent:
            # TCP would deliver a stuck scan whenever the link returns. Unless this is answered, we reset it.
            self._barriers[self.connection.barrier(self._prefix + "barrier")] = now + TRIGGER_LIFE

    def _send_live(self, now: float) -> None:
        if self._mail.changed:
            state = self._mail.changed.pop(next(iter(self._mail.changed)))
            if size := self._live_size(state, now):
                self._track(self.connection.publish(state.topic, state.payload, retain=True), state, size, now)
            return
        answer = self._mail.answers.popleft()
        if now - answer.born <= REPLY_LIFE and (size := self._live_size(answer, now, answer.correlation)):
            mid = self.connection.publish(answer.topic, answer.payload, correlation=answer.correlation)
            self._track(mid, answer, size, now)

    def _live_size(self, message: Trigger | Answer | Retained, now: float, properties: bytes | None = None) -> int:
        """Its size, or 0 if it is too big to send."""
        size = len(message.topic.encode()) + len(message.payload) + len(properties or b"") + PACKET_OVERHEAD
        if self._fits(size, now):
            return size
        self._problems.report("too big", f"a message for {message.topic} is too big for the broker; raise its limit")
        return 0

    def _fits(self, size: int, now: float) -> bool:
        return size <= self.connection.largest_packet and size <= self._size_limit.limit(now)

    def _may_send_events(self, now: float) -> bool:
        if self._refused_until is None:
            return True
        if now < self._refused_until or self._in_flight:
            return False
        if self._must_rewind:
            self._must_rewind = False
            self._outbox.rewind()
        return True

    def _send_record(self, record: Record, now: float) -> None:
        topic, payload = self._prefix + record.leaf, record.payload(now)
        size = len(topic) + len(payload) + PACKET_OVERHEAD
        if record.damaged:
            self._outbox.set_aside(record, "they were damaged on disk")
        elif not self._fits(size, now):
            self._outbox.set_aside(record, "they are too big for the broker")
        else:
            self._track(self.connection.publish(topic, payload), record, size, now)

    def _track(self, mid: int, message: Record | Answer | Retained, size: int, now: float) -> None:
        if not self._in_flight:
            self._waiting_since = now
        self._in_flight[mid] = message, size

    def _answered(self, mid: int, reason: ReasonCode | None, now: float) -> None:
        refusal = reason if reason is not None and reason.is_failure else None
        if entry := self._in_flight.pop(mid, None):
            self._waiting_since, self._worked = now, True
            self._size_limit.accepted(entry[1])
            if isinstance(entry[0], Record):
                self._record_answered(entry[0], refusal, now)
            else:
                self._live_answered(entry[0], refusal)
        elif subscription := self._subscribing.pop(mid, None):
            self._subscription_answered(subscription.topic, refusal, now)
        else:
            self._barriers.pop(mid, None)

    def _record_answered(self, record: Record, refusal: ReasonCode | None, now: float) -> None:
        if refusal is None:
            self._outbox.finish(record)
            if not self._must_rewind:
                self._refused_until = None
                self._problems.clear("refused event", "the broker accepts events again")
        elif refusal.value in HOPELESS:
            self._outbox.set_aside(record, f"the broker refused them: {refusal}")
        elif not self._must_rewind:
            self._must_rewind, self._refused_until = True, now + RETRY_REFUSED_AFTER
            self._problems.report(
                "refused event",
                f"the broker refuses {self._prefix}{record.leaf}: {refusal}; check its ACL. Events wait in the outbox",
            )

    def _live_answered(self, message: Answer | Retained, refusal: ReasonCode | None) -> None:
        # Response topics are the requesters' to choose, so they share one entry.
        subject = f"refused {message.topic if isinstance(message, Retained) else 'reply'}"
        if refusal is not None:
            self._problems.report(subject, f"the broker refuses {message.topic}: {refusal}; check its ACL")
            return
        self._problems.clear(subject)
        if not message.payload and self._mail.retained.get(message.topic) is message:
            del self._mail.retained[message.topic]

    def _subscription_answered(self, topic: str, refusal: ReasonCode | None, now: float) -> None:
        if refusal is None:
            self._problems.clear(f"subscription {topic}")
        else:
            self._subscribe_at[topic] = now + RETRY_SUBSCRIPTION_AFTER
            text = f"the broker refuses a subscription to {topic}: {refusal}; check its ACL"
            self._problems.report(f"subscription {topic}", text)

    def _deliver(self, message: Incoming) -> None:
        for subscription in tuple(self._mail.subscriptions.values()):
            if not topic_matches_sub(subscription.topic, message.topic):
                continue
            # MQTT 3.1.1 can't opt out of retained messages, and sets the flag only on a replay.
            if message.retained and not subscription.with_retained and self.connection.version != "5":
                log.warning("ignored a retained message on %s; clear it", message.topic)
                continue
            try:
                subscription.handle(message)
            except Exception:
                log.exception("a message on %s could not be handled", message.topic)
