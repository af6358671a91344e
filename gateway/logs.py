"""Log lines for a terminal or for the journal."""

import logging
import os
import sys
from contextlib import suppress

from drivers.link import trace

_SYSLOG_PRIORITY = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


def as_text(text: str) -> str:
    """Escape control characters, so that text from a card, reader or broker can't forge a line or steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class _Formatter(logging.Formatter):
    def __init__(self, for_journal: bool) -> None:
        super().__init__()
        self._for_journal = for_journal

    def formatMessage(self, record: logging.LogRecord) -> str:
        message = as_text(record.message)
        if self._for_journal:
            # The journal adds the time itself, and takes the priority from this prefix.
            return f"<{_SYSLOG_PRIORITY.get(record.levelno, 2)}>{message}"
        return f"{self.formatTime(record)} {record.levelname.lower():7} {message}"


def _stderr_is_the_journal() -> bool:
    with suppress(OSError, ValueError):
        stream = os.fstat(sys.stderr.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False


def set_up_logging(level: int = logging.INFO, *, show_frames: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(_stderr_is_the_journal()))
    logging.basicConfig(level=level, handlers=[handler], force=True)
    trace.setLevel(logging.DEBUG if show_frames else logging.INFO)
