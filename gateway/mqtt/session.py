"""The traffic of one connection: what to send next, and what each acknowledgement means."""

import time
from typing import Any

from paho.mqtt.reasoncodes import ReasonCode

from gateway.mqtt.connection import Connection
from gateway.mqtt.mail import REPLY_LIFE, TRIGGER_LIFE, Answer, Mail, Retained, Trigger
from gateway.mqtt.refusals import Refusals
from gateway.mqtt.size_limit import SizeLimit
from gateway.mqtt.subscriptions import Subscriptions
from gateway.outbox.outbox import Outbox
from gateway.outbox.record import Record
from gateway.problems import Problems

# More than a PUBLISH adds to its topic, payload and correlation data.
PACKET_OVERHEAD = 16
# Setting an event aside waits for the disk, and live messages must not wait behind a long run of that.
LONGEST_SETTING_ASIDE = 0.05
# Before a connection is given up, this many packets are read: the delay may have been our own.
CATCH_UP_READS = 200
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
        refusals: Refusals,
        problems: Problems,
        ack_timeout: float,
    ) -> None:
        self.connection = connection
        self._mail, self._outbox, self._prefix = mail, outbox, prefix
        self._size_limit, self._refusals = size_limit, refusals
        self._problems, self._ack_timeout = problems, ack_timeout
        self._in_flight: dict[int, tuple[Record | Answer | Retained, int]] = {}
        self._subscriptions = Subscriptions(connection, mail.subscriptions, problems)
        self._barriers: dict[int, float] = {}
        # Since when the oldest message in flight has been the oldest.
        self._waiting_since = 0.0
        self._worked = self._gave_up = self._must_rewind = False
        mail.changed = dict(mail.retained)

    @property
    def idle(self) -> bool:
        return not (self._in_flight or self._barriers or self._mail.changed or self._mail.answers)

    def subscribe_soon(self, topic: str) -> None:
        self._subscriptions.due[topic] = 0.0

    def send(self, now: float, *, with_events: bool = True) -> None:
        """Fill the window. Live messages go first, so they overtake a backlog."""
        if self._subscriptions.due:
            self._subscriptions.ask(now)
        if self._refusals.retry_state_at:
            retained = self._mail.retained
            self._mail.changed |= {t: retained[t] for t in self._refusals.states_due(now) if t in retained}
        if self._mail.triggers:
            self._send_triggers(now)
        window = 1 if self._size_limit.one_at_a_time or self._refusals.careful_for else self.connection.window
        while len(self._in_flight) < window and not self.connection.ended:
            if self._mail.changed or self._mail.answers:
                self._send_live(now)
            elif with_events and self._may_send_events(now) and (record := self._outbox.take(now)):
                if not self._send_record(record, now) and time.monotonic() > now + LONGEST_SETTING_ASIDE:
                    return
            else:
                return

    def receive(self, timeout: float, waker: Any) -> bool:
        """Wait, and deal with what the broker sent. True if `waker` ended the wait."""
        woken = self.connection.exchange(timeout, waker)
        now = time.monotonic()
        self._digest(now)
        if self._overdue(now):
            for _ in range(CATCH_UP_READS):
                self.connection.exchange(0)
            self._digest(now)
            if (reason := self._overdue(now)) and not self.connection.ended:
                self.give_up(reason)
        return woken

    def give_up(self, reason: str) -> None:
        self._gave_up = True
        self.connection.abort(reason)

    def end(self, now: float) -> None:
        """Put back what the broker never acknowledged."""
        suspects = len(self._in_flight) + len(self._mail.retained) if self._in_flight else 0
        if not self._gave_up and not self._refusals.explain_hang_up(now, suspects):
            self._size_limit.hung_up([size for _, size in self._in_flight.values()], self._worked, now)
        self._mail.answers.extendleft(m for m, _ in reversed(self._in_flight.values()) if isinstance(m, Answer))
        self._outbox.rewind()
        self.connection.abort("ended")

    def _digest(self, now: float) -> None:
        while self.connection.answers:
            self._answered(*self.connection.answers.popleft(), now)
        while self.connection.incoming:
            self._subscriptions.deliver(self.connection.incoming.popleft())

    def _overdue(self, now: float) -> str | None:
        # paho never resends on a live connection, and needs two keepalives to notice a dead one.
        if self._in_flight and now - self._waiting_since > self._ack_timeout:
            return f"no acknowledgement for {self._ack_timeout:g} s"
        if self._barriers and now > next(iter(self._barriers.values())):
            return f"a scan was stuck on the way for {TRIGGER_LIFE:g} s"
        return None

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
            if state.topic not in self._refusals.retry_state_at and (size := self._live_size(state, now)):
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
        if self._refusals.retry_events_at is None:
            return True
        if now < self._refusals.retry_events_at or self._in_flight:
            return False
        if self._must_rewind:
            self._must_rewind = False
            self._outbox.rewind()
        return True

    def _send_record(self, record: Record, now: float) -> bool:
        """False if it was set aside instead."""
        topic, payload = self._prefix + record.leaf, record.payload(now)
        size = len(topic.encode()) + len(payload) + PACKET_OVERHEAD
        if record.damaged or not self._fits(size, now):
            why = "they were damaged on disk" if record.damaged else "they are too big for the broker"
            self._outbox.set_aside(record, why)
            return False
        self._track(self.connection.publish(topic, payload), record, size, now)
        return True

    def _track(self, mid: int, message: Record | Answer | Retained, size: int, now: float) -> None:
        if not self._in_flight:
            self._waiting_since = now
        self._in_flight[mid] = message, size

    def _answered(self, mid: int, reason: ReasonCode | None, now: float) -> None:
        refusal = reason if reason is not None and reason.is_failure else None
        if mid in self._in_flight:
            # Later acknowledgements must not hide one that never comes.
            if mid == next(iter(self._in_flight)):
                self._waiting_since = now
            message, size = self._in_flight.pop(mid)
            self._worked = True
            self._size_limit.accepted(size)
            if self._refusals.careful_for:
                self._refusals.careful_for -= 1
            if isinstance(message, Record):
                self._record_answered(message, refusal, now)
            else:
                self._live_answered(message, refusal, now)
        elif self._barriers.pop(mid, None) is None:
            self._subscriptions.answered(mid, refusal, now)

    def _record_answered(self, record: Record, refusal: ReasonCode | None, now: float) -> None:
        if refusal is None:
            self._outbox.finish(record)
            if not self._must_rewind:
                self._refusals.retry_events_at = None
                self._problems.clear("refused event", "the broker accepts events again")
        elif refusal.value in HOPELESS:
            self._outbox.set_aside(record, f"the broker refused them: {refusal}")
        elif not self._must_rewind:
            self._must_rewind, self._refusals.retry_events_at = True, self._refusals.note(now)
            self._problems.report(
                "refused event",
                f"the broker refuses {self._prefix}{record.leaf}: {refusal}; check its ACL. Events wait in the outbox",
            )

    def _live_answered(self, message: Answer | Retained, refusal: ReasonCode | None, now: float) -> None:
        # Response topics are the requesters' to choose, so they share one entry.
        subject = f"refused {message.topic if isinstance(message, Retained) else 'reply'}"
        if refusal is not None:
            self._problems.report(subject, f"the broker refuses {message.topic}: {refusal}; check its ACL")
            retry_at = self._refusals.note(now)
            if isinstance(message, Retained):
                self._refusals.retry_state_at[message.topic] = retry_at
            return
        self._problems.clear(subject)
        if not message.payload and self._mail.retained.get(message.topic) is message:
            del self._mail.retained[message.topic]
