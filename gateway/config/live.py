"""The running configuration: reloading it, and trying a remote change with a way back."""

import logging
import time
from dataclasses import dataclass
from typing import Any

from drivers.errors import Busy, Forbidden, ReaderOffline, RfidError
from gateway.commands.ticket import Ticket
from gateway.config import remote
from gateway.config.model import Config
from gateway.problems import Problems
from gateway.readers.pool import ReaderPool
from gateway.state import StateFolder

log = logging.getLogger(__name__)

TRIAL_TIME = 10.0


@dataclass
class _Trial:
    ticket: Ticket
    before: remote.Readers
    changed: list[str]
    must_return: list[str]
    deadline: float


class LiveConfig:
    """Used by the main thread alone."""

    def __init__(self, pool: ReaderPool, folder: StateFolder, problems: Problems) -> None:
        self._pool, self._folder, self._problems = pool, folder, problems
        self._trial: _Trial | None = None
        self._local: Config

    @property
    def on_trial(self) -> bool:
        return self._trial is not None

    @property
    def readers(self) -> remote.Readers:
        return {name: station.config for name, station in self._pool.stations.items()}

    def use(self, config: Config) -> list[str]:
        """Apply the file, and return the names of the readers that it changed."""
        self.abandon_trial("the config file was reloaded")
        self._local = config
        self._pool.shared.keys = config.keys
        return self._pool.apply(remote.effective_readers(config, self._folder, self._problems))

    def try_patch(self, ticket: Ticket, patch: dict[str, Any]) -> None:
        """It is stored only once it has proved itself, so a crash in between also rolls it back."""
        if "configure" not in self._local.gateway.allow:
            raise Forbidden('remote configuration is off; set allow = ["configure"] under [gateway]')
        if self._trial:
            raise Busy("an earlier config_set is still on trial; wait for its reply")
        before = self.readers
        readers = remote.patched(before, patch, self._local)
        online = [name for name in readers if self._is_online(name)]
        changed = self._pool.apply(readers)
        if not changed:
            ticket.finish({"changed": []})
            return
        must_return = [name for name in online if name in changed]
        self._trial = _Trial(ticket, before, changed, must_return, time.monotonic() + TRIAL_TIME)

    def tend(self, now: float) -> None:
        if (trial := self._trial) is None:
            return
        if missing := [name for name in trial.must_return if not self._is_online(name)]:
            if now >= trial.deadline:
                reason = self._pool.stations[missing[0]].board.status.reason
                self._roll_back(trial, ReaderOffline(f"rolled back, because {missing[0]} did not return: {reason}"))
            return
        try:
            remote.store(self._folder, self._local.readers, self.readers)
        except OSError as error:
            self._roll_back(trial, Busy(f"rolled back, because it can't be stored: {error}"))
            return
        self._trial = None
        self._problems.clear(remote.FILE)
        log.info("remote configuration changed %s", ", ".join(trial.changed))
        trial.ticket.finish({"changed": trial.changed})

    def abandon_trial(self, why: str) -> None:
        if self._trial:
            self._trial.ticket.finish(Busy(f"not applied, because {why}; send it again with a new id"))
            self._trial = None

    def _roll_back(self, trial: _Trial, error: RfidError) -> None:
        log.warning("remote configuration %s", error)
        self._trial = None
        self._pool.apply(trial.before)
        trial.ticket.finish(error)

    def _is_online(self, name: str) -> bool:
        return name in self._pool.stations and self._pool.stations[name].board.status.state == "online"
