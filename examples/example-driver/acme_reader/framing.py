"""`A5 CODE LEN DATA SUM`, in both directions. SUM is the low byte of the sum of all before it."""

from dataclasses import dataclass

from drivers.kit import Framing, NoFrame, Parsed

START, OVERHEAD, MOST_DATA = 0xA5, 4, 16
VERSION, READ_TAG, BEEP, TEMPERATURE = 0x01, 0x02, 0x03, 0x04
# A reply has its request's code with this bit set.
REPLY = 0x80


@dataclass(frozen=True)
class Frame:
    code: int
    data: bytes = b""


def encode(frame: Frame) -> bytes:
    checked = bytes([START, frame.code, len(frame.data)]) + frame.data
    return checked + bytes([sum(checked) & 0xFF])


def parse(data: bytes) -> Parsed[Frame]:
    if data[0] != START:
        return NoFrame.INVALID
    if len(data) < 3 or len(data) < (length := data[2] + OVERHEAD):
        return NoFrame.TOO_SHORT
    if sum(data[: length - 1]) & 0xFF != data[length - 1]:
        return NoFrame.INVALID
    return Frame(data[1], data[3 : length - 1]), length


FRAMES = Framing(parse, max_length=MOST_DATA + OVERHEAD)
