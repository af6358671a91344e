"""The wall clock. It only stamps messages: every timer uses the monotonic clock."""

import ctypes
import time
from functools import lru_cache

_TIME_ERROR = 5


def stamp() -> tuple[str, bool]:
    """The time now in ISO 8601, and whether it may be trusted."""
    second, millisecond = divmod(time.time_ns() // 1_000_000, 1000)
    text, synced = _about(second)
    return f"{text}.{millisecond:03}Z", synced


@lru_cache(maxsize=1)
def _about(second: int) -> tuple[str, bool]:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second)), not kernel_reports_unsynchronised()


def kernel_reports_unsynchronised() -> bool:
    adjtimex = getattr(_libc, "adjtimex", None)
    # A zeroed struct timex only asks; it is 208 bytes on 64-bit Linux.
    return adjtimex is not None and adjtimex(ctypes.create_string_buffer(512)) == _TIME_ERROR


_libc = ctypes.CDLL(None)
