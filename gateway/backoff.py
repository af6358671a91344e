"""Growing, jittered pauses between attempts."""

import random


class Backoff:
    """Jitter keeps a fleet from coming back all at once."""

    def __init__(self, first: float) -> None:
        self._first = self._next = first

    def pause(self, longest: float) -> float:
        ceiling = min(self._next, longest)
        self._next = ceiling * 2
        return random.uniform(ceiling / 2, ceiling)

    def reset(self) -> None:
        self._next = self._first
