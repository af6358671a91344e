"""`LEN ADDRESS CMD BODY CRC` in both directions. There is no start byte, so only the CRC marks a frame."""

from binascii import crc_hqx
from dataclasses import dataclass

from drivers.deframer import Framing, NoFrame, Parsed

# LEN counts these bytes and the body.
OVERHEAD = 4
MOST_BODY = 255 - OVERHEAD

_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@dataclass(frozen=True)
class Frame:
    """A reply's `body` starts with its status."""

    address: int
    op: int
    body: bytes = b""


def _crc(data: bytes) -> bytes:
    """The polynomial 8408 is CCITT's with every bit in mirror order. Noise costs a CRC a byte, so it runs in C."""
    return crc_hqx(data.translate(_MIRRORED), 0xFFFF).to_bytes(2).translate(_MIRRORED)


def encode(frame: Frame) -> bytes:
    data = bytes([OVERHEAD + len(frame.body), frame.address, frame.op]) + frame.body
    return data + _crc(data)


def parse(data: bytes) -> Parsed[Frame]:
    if data[0] < OVERHEAD:
        return NoFrame.INVALID
    if len(data) < (length := 1 + data[0]):
        return NoFrame.TOO_SHORT
    if _crc(data[: length - 2]) != data[length - 2 : length]:
        return NoFrame.INVALID
    return Frame(data[1], data[2], data[3 : length - 2]), length


FRAMING = Framing(parse, max_length=256, header=3)
