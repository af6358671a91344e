"""Hands events from the workers to the browsers. A worker only ever appends to a bounded queue."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from gateway.messages import Event, Present
from gateway.readers.publisher import Observer

# As many as the page shows, so what a slow browser misses would have scrolled away.
MOST_EVENTS = 100


class Feed(Observer):
    """It needs no lock: a deque's append, pop and copy are atomic, and `queues` is replaced and never edited."""

    def __init__(self) -> None:
        self.fields: dict[str, Present] = {}
        self.queues: tuple[deque[Event], ...] = ()
        self.closed = False
        self._recent: deque[Event] = deque(maxlen=MOST_EVENTS)

    def event(self, event: Event) -> None:
        self._recent.append(event)
        for queue in self.queues:
            queue.append(event)

    def wants_reads(self) -> bool:
        return bool(self.queues)

    def present(self, reader: str, present: Present) -> None:
        self.fields[reader] = present

    def removed(self, reader: str) -> None:
        self.fields.pop(reader, None)

    @contextmanager
    def listen(self) -> Iterator[Iterator[list[Event]]]:
        """Gives the recent events, then each time those since. For the console's thread alone."""
        queue: deque[Event] = deque(maxlen=MOST_EVENTS)
        self.queues = (*self.queues, queue)
        try:
            yield self._batches(queue)
        finally:
            self.queues = tuple(each for each in self.queues if each is not queue)

    def _batches(self, queue: deque[Event]) -> Iterator[list[Event]]:
        # An event that comes just now may be in both; the page drops a repeat by its id.
        yield list(self._recent.copy())
        while not self.closed:
            yield [queue.popleft() for _ in range(len(queue))]
