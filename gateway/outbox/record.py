"""An event, or a batch of them, on its way to the broker."""

from dataclasses import dataclass

DELAYED_AFTER = 2.0


@dataclass(slots=True, eq=False)
class Record:
    # The topic below the gateway's prefix, so that a backlog follows a renamed gateway.
    leaf: str
    # One JSON object on each line.
    lines: bytes
    # When it happened, on the monotonic clock.
    born: float
    events: int = 1
    # Its place in the database, or 0 while it is only in memory.
    row: int = 0
    damaged: bool = False
    # When to store it, unless it is done by then: accepted by the broker, or set aside.
    commit_at: float = 0.0
    done: bool = False

    def payload(self, now: float) -> bytes:
        lines = self.lines
        if now - self.born > DELAYED_AFTER:
            lines = b"\n".join(line[:-1] + b',"delayed":true}' for line in lines.split(b"\n"))
        return b"[" + lines.replace(b"\n", b",") + b"]" if self.leaf.endswith("/batch") else lines
