"""`START ADDRESS LEN CODE DATA BCC END`, the same in both directions. Nothing is escaped."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from drivers.deframer import Framing, NoFrame, Parsed
from drivers.values import xor

Style = Literal["stx", "aabb"]
DELIMITERS: dict[Style, tuple[int, int]] = {"stx": (0x02, 0x03), "aabb": (0xAA, 0xBB)}
# The bytes that LEN does not count.
OVERHEAD = 5
MOST_DATA = 254


@dataclass(frozen=True)
class Frame:
    """`code` is the command in a request, and the status in a reply."""

    address: int
    code: int
    data: bytes = b""


def encode(style: Style, frame: Frame) -> bytes:
    start, end = DELIMITERS[style]
    checked = bytes([frame.address, 1 + len(frame.data), frame.code]) + frame.data
    return bytes([start]) + checked + bytes([xor(checked), end])


def parse(style: Style, data: bytes) -> Parsed[Frame]:
    start, end = DELIMITERS[style]
    if data[0] != start or data[2:3] == b"\0":
        return NoFrame.INVALID
    if len(data) < 3 or len(data) < (length := data[2] + OVERHEAD):
        return NoFrame.TOO_SHORT
    if data[length - 1] != end or xor(data[1 : length - 1]):
        return NoFrame.INVALID
    return Frame(data[1], data[3], data[4 : length - 2]), length


def framing(style: Style) -> Framing[Frame]:
    return Framing(partial(parse, style), max_length=255 + OVERHEAD, header=4)
