"""Finds a broker that will have us. It has a thread of its own, because DNS and handshakes block."""

import logging
import threading
import time
from collections.abc import Callable

from gateway.backoff import Backoff
from gateway.config.model import MqttConfig
from gateway.mqtt.connection import ConnectFailed, Connection
from gateway.problems import Problems

log = logging.getLogger(__name__)

# The longest time from one round of attempts to the next: in an outage's first minute, and after it.
EARLY_PAUSE, LATE_PAUSE, EARLY_FOR = 4.5, 30.0, 60.0
# A connection that ends sooner does not reset the back-off, so two gateways with one id don't spin.
STABLE_AFTER = 10.0


def connect(config: MqttConfig, url: str, client_id: str, will: tuple[str, bytes] | None, speaks_5: bool) -> Connection:
    """`speaks_5` says that this broker has accepted MQTT 5 before, so its silence is no reason to fall back."""
    connection = Connection(config, url, "3.1.1" if config.version == "3.1.1" else "5", client_id)
    try:
        connection.open(will)
    except ConnectFailed as failure:
        if config.version != "auto" or not (failure.wrong_version or (failure.unanswered and not speaks_5)):
            raise
        connection = Connection(config, url, "3.1.1", client_id)
        connection.open(will)
    return connection


class Schedule:
    """When to try the list of URLs."""

    def __init__(self) -> None:
        self._backoff = Backoff(0.25)
        self._connected_at: float | None = None
        self._outage_began = 0.0

    def first_round(self, now: float) -> float:
        self._outage_began = now
        if self._connected_at is None:
            return now
        if now - self._connected_at > STABLE_AFTER:
            self._backoff.reset()
        return self.round_after(now)

    def round_after(self, began: float) -> float:
        return began + self._backoff.pause(EARLY_PAUSE if began - self._outage_began < EARLY_FOR else LATE_PAUSE)

    def connected(self, now: float) -> None:
        self._connected_at = now


class Dialer:
    def __init__(self, config: MqttConfig, client_id: str, will: tuple[str, bytes], problems: Problems) -> None:
        self.config, self.will = config, will
        self._client_id, self._problems = client_id, problems
        self._schedule = Schedule()
        self._speak_5: set[str] = set()
        self._stop = threading.Event()

    def dial(self, deliver: Callable[[Connection], None]) -> None:
        """Keep trying in the background, and hand over the first connection that works."""
        threading.Thread(target=self._keep_trying, args=(deliver,), name="dialer", daemon=True).start()

    def stop(self) -> None:
        self._stop.set()

    def _keep_trying(self, deliver: Callable[[Connection], None]) -> None:
        next_round = self._schedule.first_round(time.monotonic())
        while not self._stop.wait(max(next_round - time.monotonic(), 0)):
            next_round = self._schedule.round_after(time.monotonic())
            if connection := self._try_each_url():
                self._schedule.connected(time.monotonic())
                deliver(connection)
                return

    def _try_each_url(self) -> Connection | None:
        config, failures = self.config, []
        for url in config.url:
            try:
                connection = connect(config, url, self._client_id, self.will, url in self._speak_5)
            except ConnectFailed as failure:
                failures.append(f"can't connect to {url}: {failure}")
                continue
            except Exception as error:
                # Nothing watches this thread. If it died, the gateway would stay offline for good.
                log.debug("connecting to %s failed", url, exc_info=True)
                failures.append(f"can't connect to {url}: {error!r}")
                continue
            if connection.version == "5":
                self._speak_5.add(url)
            if failures:
                self._problems.report("broker", f"{'; '.join(failures)}; using {url}")
            else:
                self._problems.clear("broker")
            return connection
        self._problems.report("broker", f"{'; '.join(failures)}; events wait in the outbox")
        return None
