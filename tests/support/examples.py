"""Runs a published exchange: the typed command must send its request, and make sense of its reply."""

from dataclasses import dataclass, field
from typing import get_args

from drivers.settings import Level

ALL_LEVELS = get_args(Level)


@dataclass
class Example:
    """Frames that the command sends before and after the example's own are answered by the simulator."""

    command: str
    arguments: dict
    request: str
    reply: str | None
    result: dict = field(default_factory=dict)
    # (kind, uid) of the cards on the reader.
    cards: tuple = ()
    # Called with the simulated reader before the command runs.
    prepare: object = None

    def __str__(self):
        return f"{self.command}-{self.request.replace(' ', '')}"

    def check(self, simulated):
        """`reply` is None where the manual prints no sound one."""
        request = bytes.fromhex(self.request)
        for kind, uid in self.cards:
            simulated.place(kind, uid)
        if self.prepare:
            self.prepare(simulated)
        with simulated.open(allow=ALL_LEVELS, timeout=2) as reader:
            simulated.simulator.requests.clear()
            if self.reply is not None:
                printed = bytes.fromhex(self.reply)
                simulated.simulator.tamper = lambda sent, reply: printed if sent == request else reply
            result = reader.run(self.command, **self.arguments)
        assert request.hex(" ") in [sent.hex(" ") for sent in simulated.simulator.requests]
        assert result == self.result
