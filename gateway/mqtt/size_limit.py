"""Learns the size limit of a broker that does not state it, and hangs up on a message that is too big."""

STRIKES = 3
# Messages that pass one at a time before a suspicion is dropped.
PROBATION = 200
FORGET_AFTER = 3600.0


class SizeLimit:
    """A bad link must never be taken for a limit.

    So a size is blamed only if three connections in a row worked until they ended with nothing but a message
    of that size in flight. A size that the broker has accepted before gets one more chance.
    """

    def __init__(self) -> None:
        self._limit = self._forget_at = float("inf")
        self._largest_accepted = 0
        self._suspect = self._strikes = self._probation = 0

    @property
    def one_at_a_time(self) -> bool:
        return self._suspect > 0

    def limit(self, now: float) -> float:
        return self._limit if now < self._forget_at else float("inf")

    def accepted(self, size: int) -> None:
        if size > self._largest_accepted:
            self._largest_accepted = size
        if self._suspect:
            self._probation -= 1
            if size >= self._suspect or not self._probation:
                self._suspect = self._strikes = 0

    def hung_up(self, sizes_in_flight: list[int], worked_before: bool, now: float) -> None:
        size = max(sizes_in_flight, default=0)
        if size <= self._largest_accepted:
            self._strikes = 0
            # If the limit was lowered, what the broker used to accept must not shield this size for ever.
            self._largest_accepted = 0 if size else self._largest_accepted
            return
        # Marking an event as delayed makes it a few bytes longer.
        again = abs(size - self._suspect) <= size // 10
        alone = worked_before and len(sizes_in_flight) == 1
        self._strikes = (self._strikes if again else 0) + 1 if alone else 0
        self._suspect, self._probation = size, PROBATION
        if self._strikes >= STRIKES:
            self._limit, self._forget_at = size - 1, now + FORGET_AFTER
            self._suspect = self._strikes = 0
