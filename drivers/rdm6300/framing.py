"""`02`, ten hex digits, their XOR, `03`. A frame is handled as the five bytes of its uid."""

from typing import Literal, get_args

from drivers.deframer import Framing, NoFrame, Parsed
from drivers.values import to_hex, xor

# How a frame ends: two hex digits (RDM6300), those with CR LF (ID-12, ID-20), or one raw byte (a clone).
Style = Literal["hex", "crlf", "raw"]
START, END = b"\x02", b"\x03"
DIGITS = 10
HEX_DIGITS = frozenset(b"0123456789ABCDEF")


def encode(uid: bytes, style: Style) -> bytes:
    check = bytes([xor(uid)])
    endings = {"hex": to_hex(check).encode(), "crlf": to_hex(check).encode() + b"\r\n", "raw": check}
    return START + to_hex(uid).encode() + endings[style] + END


def parse(data: bytes) -> Parsed[bytes]:
    digits = data[1 : 1 + DIGITS]
    if not data.startswith(START) or not HEX_DIGITS.issuperset(digits):
        return NoFrame.INVALID
    if len(digits) < DIGITS:
        return NoFrame.TOO_SHORT
    uid = bytes.fromhex(digits.decode())
    # A raw check may itself be 02 or 03, so whole frames are compared. None is the start of another.
    frames = [encode(uid, style) for style in get_args(Style)]
    for frame in frames:
        if data.startswith(frame):
            return uid, len(frame)
    return NoFrame.TOO_SHORT if any(frame.startswith(data) for frame in frames) else NoFrame.INVALID


REPORTS = Framing(parse, max_length=16)
