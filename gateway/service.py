"""Puts the parts together, and runs the main thread: health, reloads and the gateway's own commands."""

import logging
import os
import secrets
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack

from drivers.commands.declaration import Args
from drivers.errors import RfidError
from drivers.waker import Waker
from gateway import systemd
from gateway.commands.dispatcher import Dispatcher
from gateway.commands.journal import Journal
from gateway.commands.over_mqtt import CommandTopics
from gateway.commands.own import Patch
from gateway.commands.replies import Replies
from gateway.commands.ticket import Ticket
from gateway.config.live import LiveConfig
from gateway.config.model import Config
from gateway.config.text import ConfigError
from gateway.health import measure_health
from gateway.messages import GatewayStatus, Health, State
from gateway.mqtt.connection import Incoming
from gateway.mqtt.mail import Subscription
from gateway.mqtt.twins import TwinWatch
from gateway.mqtt.uplink import Uplink
from gateway.outbox.outbox import Outbox
from gateway.problems import Problems
from gateway.readers.pool import ReaderPool
from gateway.readers.publisher import Publisher
from gateway.readers.whereabouts import Whereabouts
from gateway.state import FolderInUse, StateFolder
from gateway.topics import Topics
from gateway.version import VERSION
from gateway.watchdog import Watchdog

log = logging.getLogger(__name__)

HEALTH_EVERY = 30.0
TICK, TRIAL_TICK = 0.5, 0.05


class Gateway:
    def __init__(self, config: Config) -> None:
        """Raises `FolderInUse`. Any other trouble with the state folder only limits what the gateway can keep."""
        self.config = config
        self._as_started = _fixed_at_start(config)
        self.run_id = secrets.token_hex(6)
        self.topics = Topics(config.mqtt.base_topic, config.gateway.id)
        self._started = time.monotonic()
        self._waker = Waker()
        self._tasks: deque[Callable[[], None]] = deque()
        self._stopping = False
        self._health_at = 0.0
        self.problems = Problems(self._publish_health_soon)
        self._folder = StateFolder(config.gateway.state_dir)
        try:
            self._folder.claim()
        except FolderInUse:
            raise
        except OSError as error:
            log.warning("the state folder can't be used: %s", error)
        outbox = Outbox(self._folder, config.outbox, self.problems)
        self.uplink = Uplink(config.mqtt, self.topics, outbox, self._status("offline"), self.problems)
        self.publisher = Publisher(self.uplink, self.topics, self.run_id)
        self.pool = ReaderPool(self.publisher, Whereabouts(self._folder, self.problems))
        self.watchdog = Watchdog(self.problems)
        self._live_config = LiveConfig(self.pool, self._folder, self.problems)
        self._journal = Journal(self._folder, self.problems)
        self._replies = Replies(self._journal, time.monotonic)
        self.dispatcher = Dispatcher(self.pool, self._replies, self._accept_own_command)
        self._command_topics = CommandTopics(
            self.dispatcher, self.uplink, self.topics, config.homeassistant.discovery_prefix
        )
        self._twins = TwinWatch(config.gateway.id, self.run_id, self.problems)

    def health(self) -> Health:
        return measure_health(self._started, self.uplink, self.pool, self.problems)

    def stop(self) -> None:
        """Safe in a signal handler and from any thread, as is `reload`."""
        self._stopping = True
        self._waker.set()

    def reload(self, load: Callable[[], Config]) -> None:
        self._later(lambda: self._reload(load))

    def run(self) -> None:
        log.info("rfid2mqtt %s starts; its topics are under %s", VERSION, self.topics.of(""))
        with ExitStack() as on_exit:
            self._start(on_exit)
            systemd.notify("READY=1")
            while not self._stopping:
                self._turn()
            systemd.notify("STOPPING=1")
            self._live_config.abandon_trial("the gateway stopped")
        log.info("stopped")

    def _start(self, on_exit: ExitStack) -> None:
        on_exit.callback(self._folder.release)
        on_exit.callback(self._journal.close)
        if self.config.console:
            from gateway.console import open_console

            open_console(self, self.config.console, on_exit)
        self.uplink.retain(self.topics.of("status"), self._status("online"))
        self.uplink.post(Subscription(self.topics.of("status"), self._status_seen, with_retained=True))
        self.uplink.post(Subscription(self.topics.of_reader("+", "status"), self._reader_seen, with_retained=True))
        self._command_topics.join(self.config.gateway.groups)
        if self.config.homeassistant.enabled:
            from gateway.homeassistant import connect_home_assistant

            self.publisher.observers += connect_home_assistant(self.config, self.uplink, self.topics)
        self._live_config.use(self.config)
        self.uplink.start()
        on_exit.callback(self.uplink.stop)
        on_exit.callback(self.pool.stop)

    def _turn(self) -> None:
        while self._tasks:
            self._tasks.popleft()()
        now = time.monotonic()
        self._live_config.tend(now)
        self._replies.tend()
        self._twins.tend(now)
        self.watchdog.tend([self.uplink, *self.pool.workers.values()], now)
        if now >= self._health_at:
            self._publish_health()
        self._waker.wait(TRIAL_TICK if self._live_config.on_trial else TICK)

    def _later(self, task: Callable[[], None]) -> None:
        self._tasks.append(task)
        self._waker.set()

    def _status(self, state: State) -> bytes:
        groups = list(self.config.gateway.groups)
        return GatewayStatus(
            state=state, version=VERSION, run=self.run_id, host=socket.gethostname(), pid=os.getpid(), groups=groups
        ).encode()

    def _status_seen(self, message: Incoming) -> None:
        self._twins.status_seen(message, self.uplink.broker.connects, time.monotonic())
        # Our own status comes back after each connect, when the last health message is out of date.
        self._publish_health_soon()

    def _reader_seen(self, message: Incoming) -> None:
        """Clear what is left on the broker of a reader that was removed while the gateway was stopped."""
        name = message.topic.split("/")[-2]
        if message.retained and message.payload:
            self._later(lambda: None if name in self.pool.stations else self.publisher.removed(name))

    def _publish_health_soon(self) -> None:
        self._health_at = min(self._health_at, time.monotonic() + TICK)

    def _publish_health(self) -> Health:
        self._health_at = time.monotonic() + HEALTH_EVERY
        health = self.health()
        self.uplink.retain(self.topics.of("health"), health.encode())
        return health

    def _accept_own_command(self, ticket: Ticket, args: Args) -> None:
        self._later(lambda: self._run_own_command(ticket, args))

    def _run_own_command(self, ticket: Ticket, args: Args) -> None:
        if isinstance(args, Patch):
            try:
                self._live_config.try_patch(ticket, args.readers)
            except RfidError as error:
                ticket.finish(error)
        elif ticket.command == "health":
            ticket.finish(self._publish_health().model_dump(mode="json", exclude_none=True))
        else:
            readers = self._live_config.readers.items()
            ticket.finish(
                {"readers": {name: each.model_dump(mode="json", exclude_none=True) for name, each in readers}}
            )

    def _reload(self, load: Callable[[], Config]) -> None:
        try:
            config = load()
        except ConfigError as error:
            self.problems.report("reload", f"the config was not reloaded: {'; '.join(str(error).splitlines())}")
            return
        old, self.config = self.config, config
        self.problems.clear("reload")
        if stale := [name for name, value in _fixed_at_start(config).items() if value != self._as_started[name]]:
            self.problems.report("restart", f"a restart is needed to apply: {', '.join(stale)}")
        else:
            self.problems.clear("restart")
        self._command_topics.join(config.gateway.groups)
        self.uplink.retain(self.topics.of("status"), self._status("online"))
        if config.mqtt != old.mqtt:
            self.uplink.reconnect(config.mqtt, self._status("offline"))
        changed = self._live_config.use(config)
        log.info("reloaded the config; readers that changed: %s", ", ".join(changed) or "none")


def _fixed_at_start(config: Config) -> dict[str, object]:
    reloadable = ("gateway", "mqtt", "keys", "readers")
    return {
        "gateway.id": config.gateway.id,
        "gateway.state_dir": config.gateway.state_dir,
        "mqtt.base_topic": config.mqtt.base_topic,
        **{f"[{name}]": getattr(config, name) for name in Config.model_fields if name not in reloadable},
    }
