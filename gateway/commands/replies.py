"""Remembers each id's reply for ten minutes, so that a request that comes twice runs once."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from drivers.errors import Busy
from gateway.commands.journal import REMEMBER_FOR, Journal
from gateway.state import STORAGE_FAILURES, is_corruption

Respond = Callable[[bytes], None]

# Past this many bytes, the oldest replies to commands that are safe to repeat are forgotten early.
MEMORY_BUDGET = 4 * 2**20
ENTRY_OVERHEAD = 300
MOST_WAITING = 16


@dataclass
class _Running:
    waiting: list[Respond] = field(default_factory=list)
    journaled: bool = False


class Replies:
    """Safe to use from any thread."""

    def __init__(self, journal: Journal, clock: Callable[[], float]) -> None:
        self._journal, self._clock = journal, clock
        self._lock = threading.Lock()
        self._running: dict[str, _Running] = {}
        # Each maps a key to (reply, expires), oldest first.
        self._safe: dict[str, tuple[bytes, float]] = {}
        self._unsafe: dict[str, tuple[bytes, float]] = {}
        self._safe_bytes = 0
        self._loaded = False
        with suppress(*STORAGE_FAILURES):
            self._load()

    def claim(self, key: str, respond: Respond) -> bool:
        """True for a new key. Either way `respond` gets that key's one reply, now or when there is one."""
        with self._lock:
            known = self._unsafe.get(key) or self._safe.get(key)
            if known is None or known[1] <= self._clock():
                is_new = key not in self._running
                waiting = self._running.setdefault(key, _Running()).waiting
                if len(waiting) < MOST_WAITING:
                    waiting.append(respond)
                return is_new
        respond(known[0])
        return False

    def note_start(self, key: str, reply_after_crash: bytes) -> None:
        """Call it before a command that is unsafe to repeat. If it raises, the command must not run."""
        try:
            if not self._loaded:
                self._load()
                if key in self._unsafe:
                    raise Busy("this id was used before the restart, so the command was not run again")
            self._journal.write(key, reply_after_crash, self._clock() + REMEMBER_FOR)
        except STORAGE_FAILURES as error:
            raise Busy(
                f"the command was not run, because its id can't be stored ({error}); mend the disk, then use a new id"
            ) from error
        self._running[key].journaled = True

    def finish(self, key: str, reply: bytes) -> None:
        expires = self._clock() + REMEMBER_FOR
        if journaled := self._running[key].journaled:
            # If this fails, a restart finds `outcome_unknown` there, which is still safe.
            with suppress(*STORAGE_FAILURES):
                self._journal.write(key, reply, expires)
        with self._lock:
            waiting = self._running.pop(key).waiting
            self._forget_safe(key)
            if journaled:
                self._unsafe.pop(key, None)
                self._unsafe[key] = reply, expires
            else:
                self._safe[key] = reply, expires
                self._safe_bytes += len(reply) + ENTRY_OVERHEAD
                while self._safe_bytes > MEMORY_BUDGET:
                    self._forget_safe(next(iter(self._safe)))
        for respond in waiting:
            respond(reply)

    def tend(self) -> None:
        now = self._clock()
        with self._lock:
            while self._safe and next(iter(self._safe.values()))[1] <= now:
                self._forget_safe(next(iter(self._safe)))
            # One write a minute at most: nothing goes until the oldest is a minute past its time.
            if not self._unsafe or next(iter(self._unsafe.values()))[1] + 60 > now:
                return
            expired = [key for key, (_, at) in self._unsafe.items() if at <= now and key not in self._running]
            for key in expired:
                del self._unsafe[key]
            with suppress(*STORAGE_FAILURES):
                self._journal.forget(expired)

    def _forget_safe(self, key: str) -> None:
        if entry := self._safe.pop(key, None):
            self._safe_bytes -= len(entry[0]) + ENTRY_OVERHEAD

    def _load(self) -> None:
        try:
            entries = self._journal.load(self._clock())
        except STORAGE_FAILURES as error:
            if not is_corruption(error):
                raise
            entries = []
        with self._lock:
            self._unsafe.update({key: (reply, expires) for key, reply, expires in entries})
        self._loaded = True
