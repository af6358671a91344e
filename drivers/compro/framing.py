"""`AA INX LEN DEVICE CMD BODY CHK` in both directions, and the lines of hex text of read-only mode."""

import re
import struct
from dataclasses import dataclass

from drivers.compro.codes import Op
from drivers.deframer import Framing, NoFrame, Parsed
from drivers.values import xor

START = 0xAA
HEADER = struct.Struct(">BBHHH")
# LEN counts DEVICE, CMD and the body.
ADDRESSING = 4
MOST_BODY = 1024
# Only a list of EPCs gets this long. Holding the rest to less keeps a stray AA from swallowing much.
MOST_INVENTORY = 16384
LONGEST_FRAME = HEADER.size + MOST_INVENTORY + 1

LINE_END = b"\r\n"
# Enough for the longest EPC.
_DIGITS = re.compile(rb"[0-9A-Fa-f]{1,124}")


@dataclass(frozen=True)
class Frame:
    """A reply's `body` starts with its status. `index` is a sequence number, which the reader repeats."""

    index: int
    device: int
    op: int
    body: bytes = b""


@dataclass(frozen=True)
class Line:
    """All the digits before a line end, however many: the tail of a bad line must not pass for a good one."""

    digits: str


def encode(frame: Frame) -> bytes:
    data = HEADER.pack(START, frame.index, ADDRESSING + len(frame.body), frame.device, frame.op) + frame.body
    return data + bytes([xor(data[1:])])


def parse_frame(data: bytes) -> Parsed[Frame]:
    if data[0] != START:
        return NoFrame.INVALID
    if len(data) < HEADER.size:
        return NoFrame.TOO_SHORT
    _, index, length, device, op = HEADER.unpack_from(data)
    if not 0 <= length - ADDRESSING <= (MOST_INVENTORY if op == Op.UHF_INVENTORY else MOST_BODY):
        return NoFrame.INVALID
    end = HEADER.size + length - ADDRESSING
    if len(data) <= end:
        return NoFrame.TOO_SHORT
    if xor(data[1 : end + 1]):
        return NoFrame.INVALID
    return Frame(index, device, op, data[HEADER.size : end]), end + 1


def parse_frame_or_line(data: bytes) -> Parsed[Frame | Line]:
    digits = _DIGITS.match(data)
    if digits is None:
        return parse_frame(data)
    ending = data[digits.end() : digits.end() + len(LINE_END)]
    if ending == LINE_END:
        return Line(digits[0].decode()), digits.end() + len(LINE_END)
    return NoFrame.TOO_SHORT if LINE_END.startswith(ending) else NoFrame.INVALID


FROM_HOST = Framing(parse_frame, LONGEST_FRAME, HEADER.size)
FROM_READER = Framing(parse_frame_or_line, LONGEST_FRAME, HEADER.size)
