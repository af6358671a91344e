"""One reader's sightings, turned into its `event`, `batch`, `scan` and `present` messages."""

from collections.abc import Callable
from typing import Any

from drivers.tag import Tag
from gateway.config.model import EventType, ReaderConfig
from gateway.messages import DepartReason, DescribedTag, Present
from gateway.readers.meaning import describe, passing_filters
from gateway.readers.presence import Presence, Visit
from gateway.readers.publisher import Publisher

PRESENT_EVERY = 0.25
MOST_PRESENT_UIDS = 200
MOST_IN_A_BATCH = 250
NEVER = float("inf")


class Tracker:
    def __init__(self, name: str, config: ReaderConfig, publisher: Publisher) -> None:
        self.presence = Presence(config.depart_after, lambda tag: describe(tag, config))
        self.reads = self.events = 0
        self._name, self._config, self._publisher = name, config, publisher
        self._batch: list[bytes] | None = [] if config.batch else None
        self._batch_born = NEVER
        self._present_changed = False
        self._present_at = 0.0

    def see(
        self, tags: list[Tag], now: float, *, initial: bool, contents: Callable[[Tag], dict[str, Any]] | None = None
    ) -> bool:
        """True if a tag has arrived. `contents` reads more fields for its `arrived` event."""
        before, reads = len(self.presence), []
        wants_reads = "read" in self._config.events
        self.reads += len(tags)
        for tag in passing_filters(tags, self._config):
            visit = self.presence.see(tag, now)
            if visit.reads == 1:
                self._present_changed = True
                arrival = visit.tag.model_copy(update=contents(tag)) if contents else visit.tag
                self._emit("arrived", arrival, now, initial=initial or None)
            if wants_reads:
                reads.append(visit.encoded or visit.encode())
        if reads:
            self._publisher.reads(self._name, reads, self._batch)
            self._emitted(len(reads), now)
        return len(self.presence) > before

    def scan_finished(self, now: float) -> None:
        self._depart(self.presence.scan_finished(now), "left", now)

    def depart_all(self, reason: DepartReason, now: float) -> None:
        self._depart(self.presence.clear(), reason, now)

    def field_is_known(self, now: float) -> None:
        """The first `present` waits for this, so that a restart never claims an empty field under a resting tag."""
        self._present_changed |= not self._present_at
        self.flush(now)

    def flush(self, now: float) -> float:
        """Publish what was held back and is due by `now`, and return when more will be."""
        if self._batch and now >= self._batch_born + self._config.batch:
            self._send_batch(self._batch, now)
        if self._present_changed and now >= self._present_at:
            self._present_changed, self._present_at = False, now + PRESENT_EVERY
            present = Present(count=len(self.presence), tags=self.presence.uids(MOST_PRESENT_UIDS))
            self._publisher.present(self._name, present)
        return min(self._batch_born + self._config.batch, self._present_at if self._present_changed else NEVER)

    def _depart(self, visits: list[Visit], reason: DepartReason, now: float) -> None:
        for visit in visits:
            self._present_changed = True
            dwell = round(visit.last_seen - visit.first_seen, 3)
            self._emit("departed", visit.tag, now, reads=visit.reads, dwell=dwell, reason=reason)

    def _emit(self, type: EventType, tag: DescribedTag, now: float, **details: Any) -> None:
        if type in self._config.events:
            self._publisher.event(self._name, type, tag, self._batch, **details)
            self._emitted(1, now)

    def _emitted(self, events: int, now: float) -> None:
        self.events += events
        if self._batch:
            self._batch_born = min(self._batch_born, now)
            while len(self._batch) >= MOST_IN_A_BATCH:
                self._send_batch(self._batch, now)

    def _send_batch(self, batch: list[bytes], now: float) -> None:
        self._publisher.batch(self._name, batch[:MOST_IN_A_BATCH], self._batch_born)
        del batch[:MOST_IN_A_BATCH]
        self._batch_born = now if batch else NEVER
