"""Notices a second gateway with our id, by the status that it leaves on our topic."""

from contextlib import suppress

from pydantic import BaseModel, ValidationError

from gateway.mqtt.connection import Incoming
from gateway.problems import Problems

# Twins take the connection from each other every few seconds.
GONE_AFTER = 60.0
# An earlier run's status may lie on a second broker too, or outlast a connection that broke at once.
SIGHTINGS = 3


class _Sender(BaseModel):
    run: str
    host: str
    pid: int


class TwinWatch:
    def __init__(self, gateway: str, run: str, problems: Problems) -> None:
        self._gateway, self._run, self._problems = gateway, run, problems
        self._stranger = ""
        self._seen_on: set[int] = set()
        self._seen_at = 0.0

    def status_seen(self, message: Incoming, connection: int, now: float) -> None:
        """We overwrite an earlier run's status, so a run that keeps showing on new connections is alive."""
        with suppress(ValidationError):
            sender = _Sender.model_validate_json(message.payload)
            if sender.run == self._run:
                return
            if sender.run != self._stranger or now - self._seen_at > GONE_AFTER:
                self._seen_on.clear()
            self._stranger, self._seen_at = sender.run, now
            if len(self._seen_on) < SIGHTINGS:
                self._seen_on.add(connection)
            if len(self._seen_on) == SIGHTINGS:
                self._problems.report(
                    "twin",
                    f'a second gateway uses the id "{self._gateway}": process {sender.pid} on {sender.host}; '
                    "give one of them another [gateway] id",
                )

    def tend(self, now: float) -> None:
        if now - self._seen_at > GONE_AFTER:
            self._problems.clear("twin", "the second gateway with our id has gone")
