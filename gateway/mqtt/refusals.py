"""What one broker has refused, and when to offer it again.

It outlasts a connection, because some brokers hang up after each refusal.
Mosquitto 2.0.11 does so with `max_queued_messages 0`.
"""

RETRY_AFTER = 2.0
# Where each try costs the connection, scans and commands need time to work in between.
RETRY_AFTER_HANG_UP = 15.0


class Refusals:
    def __init__(self) -> None:
        # While it is set, events go one at a time.
        self.retry_events_at: float | None = None
        self.retry_state_at: dict[str, float] = {}
        # How many more messages go one at a time, in search of a refusal.
        self.careful_for = 0
        self._last_at = float("-inf")

    def note(self, now: float) -> float:
        """Returns when to try again."""
        self._last_at, self.careful_for = now, 0
        return now + RETRY_AFTER

    def explain_hang_up(self, now: float, suspects: int) -> bool:
        """True if a refusal came just before it. `suspects` counts the messages that may have caused it."""
        if now - self._last_at > RETRY_AFTER:
            # A hang-up in the middle of a burst resets the connection, and the refusal is lost with it.
            self.careful_for = suspects
            return False
        # Only what was just refused, or two refused topics would keep postponing each other.
        just_refused, later = self._last_at + RETRY_AFTER, now + RETRY_AFTER_HANG_UP
        self.retry_state_at = {topic: later if at == just_refused else at for topic, at in self.retry_state_at.items()}
        if self.retry_events_at == just_refused:
            self.retry_events_at = later
        return True

    def states_due(self, now: float) -> list[str]:
        topics = [topic for topic, due in self.retry_state_at.items() if due <= now]
        for topic in topics:
            del self.retry_state_at[topic]
        return topics
