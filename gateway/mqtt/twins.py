"""Notices a second gateway with our id, by the status that it leaves on our topic."""

from contextlib import suppress

from pydantic import BaseModel, ValidationError

from gateway.mqtt.connection import Incoming
from gateway.problems import Problems

# Twins take the connection from each other every few seconds.
GONE_AFTER = 60.0


class _Sender(BaseModel):
    run: str
    host: str
    pid: int


class TwinWatch:
    def __init__(self, gateway: str, run: str, problems: Problems) -> None:
        self._gateway, self._run, self._problems = gateway, run, problems
        self._last_stranger: tuple[str, int] | None = None
        self._seen_at = 0.0

    def status_seen(self, message: Incoming, connection: int, now: float) -> None:
        """An earlier run's status shows once. We overwrite it, so one that shows on a later connection is alive."""
        with suppress(ValidationError):
            sender = _Sender.model_validate_json(message.payload)
            if sender.run == self._run:
                return
            last = self._last_stranger
            if last and last[0] == sender.run and last[1] != connection and now - self._seen_at < GONE_AFTER:
                self._problems.report(
                    "twin",
                    f'a second gateway uses the id "{self._gateway}": process {sender.pid} on {sender.host}; '
                    "give one of them another [gateway] id",
                )
            self._last_stranger, self._seen_at = (sender.run, connection), now

    def tend(self, now: float) -> None:
        if now - self._seen_at > GONE_AFTER:
            self._problems.clear("twin", "the second gateway with our id has gone")
