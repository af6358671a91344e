"""`START TYPE CMD LEN DATA SUM END`, the same in both directions. Nothing is escaped."""

import struct
from dataclasses import dataclass
from functools import partial
from typing import Literal

from drivers.deframer import Framing, NoFrame, Parsed

Style = Literal["bb7e", "aadd"]
DELIMITERS: dict[Style, tuple[int, int]] = {"bb7e": (0xBB, 0x7E), "aadd": (0xAA, 0xDD)}
HEADER = struct.Struct(">BBBH")
REQUEST, REPLY, REPORT = range(3)
# LEN could say far more than any frame holds. The limit keeps a stray start byte from swallowing much.
MOST_DATA = 600


@dataclass(frozen=True)
class Frame:
    kind: int
    op: int
    data: bytes = b""


def encode(style: Style, frame: Frame) -> bytes:
    start, end = DELIMITERS[style]
    data = HEADER.pack(start, frame.kind, frame.op, len(frame.data)) + frame.data
    return data + bytes([sum(data[1:]) % 256, end])


def parse(style: Style, data: bytes) -> Parsed[Frame]:
    if data[0] != DELIMITERS[style][0]:
        return NoFrame.INVALID
    if len(data) < HEADER.size:
        return NoFrame.TOO_SHORT
    _, kind, op, size = HEADER.unpack_from(data)
    if kind > REPORT or size > MOST_DATA:
        return NoFrame.INVALID
    if len(data) < (length := HEADER.size + size + 2):
        return NoFrame.TOO_SHORT
    frame = Frame(kind, op, data[HEADER.size : length - 2])
    return (frame, length) if encode(style, frame) == data[:length] else NoFrame.INVALID


def framing(style: Style) -> Framing[Frame]:
    return Framing(partial(parse, style), max_length=HEADER.size + MOST_DATA + 2, header=HEADER.size)
