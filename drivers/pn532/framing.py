"""`00 00 FF LEN LCS BODY DCS 00`, in both directions. A frame is handled as its body.

LEN with LCS, and the body with DCS, each sum to 0. A long body has `FF FF` and two bytes of length for LEN.
"""

from drivers.deframer import Framing, NoFrame, Parsed

START = b"\x00\x00\xff"
EXTENDED = b"\xff\xff"
LONGEST_BODY = 265

# A body starts with its direction, unless it is one of the two below.
TO_CHIP, FROM_CHIP = 0xD4, 0xD5
ACK, SYNTAX_ERROR = b"", b"\x7f"
# From the chip: the request has arrived. From the host: give up on it.
ACK_FRAME = START + b"\x00\xff\x00"
# The edges of 55 wake the chip, and the zeros give its oscillator time to start.
WAKE_UP = b"\x55\x55" + bytes(14)


def _with_check(data: bytes) -> bytes:
    return data + bytes([-sum(data) & 0xFF])


def encode(body: bytes) -> bytes:
    length = _with_check(bytes([len(body)])) if len(body) <= 255 else EXTENDED + _with_check(len(body).to_bytes(2))
    return START + length + _with_check(body) + b"\0"


def parse(data: bytes) -> Parsed[bytes]:
    if not START.startswith(data[:3]):
        return NoFrame.INVALID
    if data.startswith(ACK_FRAME):
        return ACK, len(ACK_FRAME)
    length_at, body_at = (5, 8) if data[3:5] == EXTENDED else (3, 5)
    if len(data) <= body_at:
        return NoFrame.TOO_SHORT
    length = int.from_bytes(data[length_at : body_at - 1])
    if sum(data[length_at:body_at]) & 0xFF or not 1 <= length <= LONGEST_BODY:
        return NoFrame.INVALID
    end = body_at + length + 2
    if len(data) < end:
        return NoFrame.TOO_SHORT
    if sum(data[body_at : end - 1]) & 0xFF or data[end - 1]:
        return NoFrame.INVALID
    return data[body_at : end - 2], end


FRAMES = Framing(parse, max_length=LONGEST_BODY + 10, header=7)
