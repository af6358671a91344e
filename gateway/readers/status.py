"""A reader's status. It is published and logged when it changes, not at every retry."""

import logging
from collections import deque

from drivers.reader import Reader
from drivers.registry import load_plugin
from gateway.config.model import ReaderConfig
from gateway.messages import ReaderStatus
from gateway.readers.publisher import Publisher
from gateway.readers.whereabouts import line_of

log = logging.getLogger(__name__)


class StatusBoard:
    def __init__(self, name: str, config: ReaderConfig, publisher: Publisher) -> None:
        self.paused = False
        self.status = ReaderStatus(
            state="offline",
            reason="starting",
            driver=config.driver,
            port=config.port,
            allow=list(config.allow),
            commands=sorted(load_plugin(config.driver).commands),
        )
        self._name, self._config, self._publisher = name, config, publisher
        # Retries may alternate between a few reasons, such as two speeds.
        self._reasons_told: deque[str] = deque(maxlen=4)
        publisher.status(name, self.status)

    def online(self, reader: Reader) -> None:
        info, configured = reader.info, line_of(self._config)
        moved = [f"{key} = {now}" for key, now in line_of(reader.driver.settings).items() if now != configured[key]]
        notice = f"update this reader's config to {', '.join(moved)}" if moved else None
        if self.status.state == "offline":
            log.info("%s: online, %s on %s", self._name, info.model, self._config.port)
        if notice and notice != self.status.notice:
            log.warning("%s: %s", self._name, notice)
        self._reasons_told.clear()
        identity = {"model": info.model, "firmware": info.firmware, "serial": info.serial}
        self._change(state="online", reason=None, notice=notice, **identity)

    def offline(self, reason: str, *, expected: bool) -> None:
        if reason not in self._reasons_told:
            self._reasons_told.append(reason)
            log.log(logging.INFO if expected else logging.WARNING, "%s: offline, %s", self._name, reason)
        self._change(state="offline", reason=reason)

    def _change(self, **fields: str | None) -> None:
        status = self.status.model_copy(update={**fields, "paused": self.paused or None})
        if status != self.status:
            self.status = status
            self._publisher.status(self._name, status)
