"""Turns sightings into arrivals and departures, the same way for every driver. It has no clock of its own."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from drivers.tag import Tag
from gateway.messages import DescribedTag

# One missed scan is never a departure, however long scans take.
SCANS_TO_MISS = 2


@dataclass(slots=True)
class Visit:
    tag: DescribedTag
    first_seen: float
    last_seen: float = 0.0
    reads: int = 0
    # The watch clock and the count of finished scans at the last sighting.
    watched: float = 0.0
    scan: int = 0
    # The tag as JSON, once a `read` event has needed it.
    encoded: bytes = b""

    def encode(self) -> bytes:
        self.encoded = self.tag.encode()
        return self.encoded


class Presence:
    def __init__(self, depart_after: float, describe: Callable[[Tag], DescribedTag]) -> None:
        """`describe` runs once for each visit."""
        self._depart_after, self._describe = depart_after, describe
        # Least recently seen first, so that neither a sighting nor a sweep looks at the other tags.
        self._visits: OrderedDict[str, Visit] = OrderedDict()
        self._scans = 0
        self._blind_for = self._blind_until = 0.0

    def __len__(self) -> int:
        return len(self._visits)

    def uids(self, most: int) -> list[str]:
        return sorted(islice(reversed(self._visits), most))

    def see(self, tag: Tag, now: float) -> Visit:
        """The tag's visit. It has just arrived if `reads` is 1."""
        visit = self._visits.get(tag.uid)
        if visit is None:
            visit = self._visits[tag.uid] = Visit(self._describe(tag), now)
        else:
            self._visits.move_to_end(tag.uid)
            if tag.rssi != visit.tag.rssi or tag.antenna != visit.tag.antenna:
                visit.tag = visit.tag.model_copy(update={"rssi": tag.rssi, "antenna": tag.antenna})
                visit.encoded = b""
        visit.last_seen, visit.watched, visit.scan = now, self._watch_clock(now), self._scans
        visit.reads += 1
        return visit

    def blind(self, start: float, end: float) -> None:
        """Nobody was looking from `start` to `end`, so that time counts towards no departure."""
        self._blind_for += max(end - max(start, self._blind_until), 0)
        self._blind_until = max(end, self._blind_until)

    def scan_finished(self, now: float) -> list[Visit]:
        """The tags that have now been away long enough."""
        latest, departed = self._watch_clock(now) - self._depart_after, []
        for visit in self._visits.values():
            if visit.watched > latest or self._scans - visit.scan < SCANS_TO_MISS:
                break
            departed.append(visit)
        for visit in departed:
            del self._visits[visit.tag.uid]
        self._scans += 1
        return departed

    def clear(self) -> list[Visit]:
        visits = list(self._visits.values())
        self._visits.clear()
        return visits

    def _watch_clock(self, now: float) -> float:
        return max(now, self._blind_until) - self._blind_for
