"""What is wrong with the gateway just now. Each problem is logged once, and listed in `health` until it ends."""

import logging
from collections.abc import Callable

log = logging.getLogger(__name__)


class Problems:
    """Safe to use from any thread."""

    def __init__(self, on_change: Callable[[], None] = lambda: None) -> None:
        self._current: dict[str, str] = {}
        self._on_change = on_change

    def report(self, subject: str, text: str) -> None:
        if self._current.get(subject) != text:
            self._current[subject] = text
            log.error("%s", text)
            self._on_change()

    def clear(self, subject: str, good_news: str | None = None) -> None:
        if self._current.pop(subject, None):
            if good_news:
                log.info("%s", good_news)
            self._on_change()

    def all(self) -> list[str]:
        return list(self._current.copy().values())
