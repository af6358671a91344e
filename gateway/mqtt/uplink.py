"""The thread that owns the MQTT client and the outbox. Other threads only leave things in its inbox."""

import logging
import threading
import time
from collections import deque

from drivers.waker import Waker
from gateway.config.model import MqttConfig
from gateway.messages import Backlog, Broker
from gateway.mqtt.connection import Connection
from gateway.mqtt.dialer import Dialer
from gateway.mqtt.mail import Answer, Mail, Retained, Subscription, Trigger
from gateway.mqtt.refusals import Refusals
from gateway.mqtt.session import Session
from gateway.mqtt.size_limit import SizeLimit
from gateway.outbox.outbox import Outbox
from gateway.outbox.record import Record
from gateway.problems import Problems
from gateway.topics import Topics

log = logging.getLogger(__name__)

Post = Record | Trigger | Answer | Retained | Subscription

LONGEST_ACK_WAIT = 10.0
LONGEST_FAREWELL = 2.0
LONGEST_WAIT = 0.25
# A worker gives way while the inbox holds more events than this, but never for longer than its port can buffer.
CROWDED, LONGEST_CATCH_UP = 2000, 0.05


class Uplink(threading.Thread):
    def __init__(self, config: MqttConfig, topics: Topics, outbox: Outbox, will: bytes, problems: Problems) -> None:
        super().__init__(name="uplink", daemon=True)
        # When the loop last went round, and what it knew then. Any thread may read these.
        self.progress_at = time.monotonic()
        self.broker = Broker(connected=False, connects=0)
        self.backlog = Backlog(depth=0, oldest=0, dropped=0, set_aside=0)
        self._topics, self._outbox, self._problems = topics, outbox, problems
        # Mosquitto 2.1 with an auth plugin, as Home Assistant runs it, denies a client with a slash in its id.
        client_id = f"{topics.base}/{topics.gateway}".replace("/", ":")
        self._dialer = Dialer(config, client_id, (topics.of("status"), will), problems)
        self._inbox: deque[Post | Connection] = deque()
        self._waker = Waker()
        self._sorted = threading.Event()
        self._mail = Mail()
        self._session: Session | None = None
        # What each URL has taught us.
        self._lessons: dict[str, tuple[SizeLimit, Refusals]] = {}
        self._stopping = False
        self._measure_at = 0.0

    def post(self, *items: Post | Connection) -> None:
        self._inbox.extend(items)
        self._waker.set()

    def let_catch_up(self, events_in_each: int) -> None:
        """Busy workers would starve this thread of the interpreter, and fill memory with what it has yet to store."""
        if len(self._inbox) * events_in_each > CROWDED:
            self._sorted.clear()
            self._sorted.wait(LONGEST_CATCH_UP)

    def retain(self, topic: str, payload: bytes) -> None:
        """Publish retained state now, and again at every connect."""
        self.post(Retained(topic, payload))

    def reconnect(self, config: MqttConfig, will: bytes) -> None:
        self._dialer.will, self._dialer.config = (self._topics.of("status"), will), config
        self._waker.set()

    def stop(self) -> None:
        self._stopping = True
        self._dialer.stop()
        self._waker.set()
        self.join(LONGEST_FAREWELL + 10)

    def run(self) -> None:
        self._dialer.dial(self.post)
        try:
            while not self._stopping:
                self._turn()
            self._say_farewell()
        finally:
            self._sort_inbox()
            self._outbox.close(time.monotonic())

    def _turn(self, *, with_events: bool = True) -> None:
        self._sort_inbox()
        self.progress_at = now = time.monotonic()
        due = min(self._outbox.tend(now), now + LONGEST_WAIT)
        if now >= self._measure_at:
            self.backlog, self._measure_at = self._outbox.backlog(now), now + LONGEST_WAIT / 2
        session = self._session
        if session is None:
            self._waker.wait(due - time.monotonic())
            return
        session.send(time.monotonic(), with_events=with_events)
        if session.receive(due - time.monotonic(), self._waker):
            self._waker.clear()
        if session.connection.config is not self._dialer.config:
            session.give_up("its settings changed")
        if session.connection.ended:
            self._lose(session)

    def _sort_inbox(self) -> None:
        now = time.monotonic()
        # Counted first, so that busy workers can't keep the loop in here.
        for _ in range(len(self._inbox)):
            item = self._inbox.popleft()
            match item:
                case Record():
                    self._outbox.add(item, now)
                case Trigger():
                    self._mail.triggers.append(item)
                case Answer():
                    self._mail.answers.append(item)
                case Retained():
                    self._mail.retained[item.topic] = self._mail.changed[item.topic] = item
                case Subscription():
                    self._mail.subscriptions[item.topic] = item
                    if self._session:
                        self._session.subscribe_soon(item.topic)
                case Connection():
                    self._begin(item)
        if not self._sorted.is_set():
            self._sorted.set()

    def _begin(self, connection: Connection) -> None:
        log.info("connected to %s with MQTT %s as %s", connection.url, connection.version, self._topics.gateway)
        connects = self.broker.connects + 1
        self.broker = Broker(connected=True, url=connection.url, version=connection.version, connects=connects)
        size_limit, refusals = self._lessons.setdefault(connection.url, (SizeLimit(), Refusals()))
        ack_timeout = min(max(self._dialer.config.keepalive, 2), LONGEST_ACK_WAIT)
        self._session = Session(
            connection, self._mail, self._outbox, self._topics.of(""), size_limit, refusals, self._problems, ack_timeout
        )

    def _lose(self, session: Session) -> None:
        log.warning("lost the connection to %s: %s", session.connection.url, session.connection.ended)
        session.end(time.monotonic())
        self._session = None
        self.broker = Broker(connected=False, connects=self.broker.connects)
        self._dialer.dial(self.post)

    def _say_farewell(self) -> None:
        """Send the last events and states. The rest of a backlog waits for the next run."""
        halfway, deadline = time.monotonic() + LONGEST_FAREWELL / 2, time.monotonic() + LONGEST_FAREWELL
        self._sort_inbox()
        while self._session and not self._outbox.is_empty and time.monotonic() < halfway:
            self._turn()
        # A clean disconnect cancels the will, so we publish it ourselves.
        self.retain(*self._dialer.will)
        self._sort_inbox()
        while self._session and not self._session.idle and time.monotonic() < deadline:
            self._turn(with_events=False)
        if self._session and self._session.idle:
            self._session.connection.close()
        elif self._session:
            self._session.give_up("the gateway stops")
