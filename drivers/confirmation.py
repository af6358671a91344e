"""Keeps line noise from becoming a tag where frames have no checksum."""

from drivers.tag import Tag

# How long a line stays suspect after a byte that belonged to no frame.
SUSPECT_FOR = 2.0
# How long a sighting is remembered. Longer than any reader's pause between two reports of a resting tag.
REMEMBER_FOR = 5.0


class Confirmation:
    """Noise doesn't repeat itself, so a doubtful uid passes only when it is seen again."""

    def __init__(self) -> None:
        # Two generations, so that forgetting costs nothing for each tag.
        self._recent: set[str] = set()
        self._older: set[str] = set()
        self._turn_over_at = 0.0
        self._skipped = 0
        self._suspect_until = 0.0

    def line_is_noisy(self, skipped: int, now: float) -> bool:
        """`skipped` is the deframer's running count of bytes that belonged to no frame."""
        if skipped != self._skipped:
            self._skipped = skipped
            self._suspect_until = now + SUSPECT_FOR
        return now < self._suspect_until

    def seen_before(self, tag: Tag, now: float) -> bool:
        """Note a sighting, and tell whether it repeats a recent one."""
        if now >= self._turn_over_at:
            self._older = self._recent if now < self._turn_over_at + REMEMBER_FOR else set()
            self._recent = set()
            self._turn_over_at = now + REMEMBER_FOR
        known = tag.uid in self._recent or tag.uid in self._older
        self._recent.add(tag.uid)
        return known
