"""Lets one thread end another's wait in `select`."""

import os
import select
import weakref
from contextlib import suppress


class Waker:
    """The waiting thread calls `clear` or `wait` first, and looks for work after it: no wake-up is lost."""

    def __init__(self) -> None:
        self._read, self._write = os.pipe()
        os.set_blocking(self._read, False)
        self.is_set = False
        # Closed only when unreachable, so that a late `set` can't write to a reused descriptor.
        for descriptor in (self._read, self._write):
            weakref.finalize(self, os.close, descriptor).atexit = False

    def fileno(self) -> int:
        return self._read

    def set(self) -> None:
        if not self.is_set:
            self.is_set = True
            os.write(self._write, b"!")

    def clear(self) -> None:
        with suppress(BlockingIOError):
            os.read(self._read, 4096)
        self.is_set = False

    def wait(self, timeout: float) -> None:
        if select.select([self._read], [], [], max(timeout, 0))[0]:
            self.clear()
