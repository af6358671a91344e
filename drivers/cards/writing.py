"""Writing piece by piece, with a check of each piece and a count of how far it got."""

from collections.abc import Callable, Iterator

from pydantic import Field

from drivers.commands.declaration import CardResult
from drivers.errors import CardError, RfidError, TagError


class Written(CardResult):
    written: int = Field(description="Blocks, pages or words written. An error holds this count too.")
    verified: bool = Field(description="Whether all of it could be read back.")


def spans(start: int, count: int, most: int) -> Iterator[tuple[int, int]]:
    """Split `count` units from `start` into (start, count) pairs of at most `most`."""
    for first in range(start, start + count, most):
        yield first, min(most, start + count - first)


def write_and_verify(
    uid: str,
    start: int,
    data: bytes,
    *,
    unit: int,
    write: Callable[[int, bytes], None],
    read_back: Callable[[int, bytes], bytes | None],
    most: int = 1,
) -> Written:
    """Write `most` units of `unit` bytes at a time. `read_back` returns None for what can't be read."""
    written, verified = 0, True
    try:
        for address, count in spans(start, len(data) // unit, most):
            piece = data[written * unit : (written + count) * unit]
            write(address, piece)
            try:
                stored = read_back(address, piece)
            except CardError:
                # The card acknowledged the write; it has left since, or lets this key write but not read.
                stored = None
            if stored is not None and stored != piece:
                raise TagError(f"the card accepted the write at {address} but holds other data there")
            verified &= stored is not None
            written += count
    except RfidError as error:
        error.details["written"] = written
        error.untouched = False
        raise
    return Written(uid=uid, written=written, verified=verified)
