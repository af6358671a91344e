"""`LEN BODY FF`, where LEN counts the whole frame. A frame is handled as its body.

There is no checksum and FF occurs in data, so a reply passes only if it has a shape that the reader sends.
"""

from collections.abc import Callable

from drivers.deframer import Framing, NoFrame, Parsed
from drivers.firmsys.codes import ACK, BAUDS, ERROR, ERROR_FLAG, INFINEON, START_CODE

END = 0xFF
OVERHEAD = 2
LONGEST_BODY = 255 - OVERHEAD

# Tells whether a body is one kind of reply. No body is of two kinds.
Shape = Callable[[bytes], bool]

# How a uid ends on the air. The manual's Infineon tag has 60 where the standard has E0.
_UID_ENDINGS = (b"\xe0", bytes([INFINEON, 0x60]))
# What one stray 06 would make of the two commonest replies.
_NOT_UIDS = (b"\x05" + ERROR, b"\x05" + START_CODE)


def is_ack(body: bytes) -> bool:
    return body == ACK


def is_refusal(body: bytes) -> bool:
    """The reader's error code, or a tag's error flag and cause."""
    return body == ERROR or (len(body) == 2 and body[0] == ERROR_FLAG)


def is_lock_status(body: bytes) -> bool:
    return body in (b"\0\0", b"\0\1")


def is_registers(body: bytes) -> bool:
    return len(body) == 2 and body[0] in BAUDS and body[1] <= 1


def is_version(body: bytes) -> bool:
    """Year, month and number. Neither the error code nor the start code has a month."""
    return len(body) == 3 and body[0] <= 99 and 1 <= body[1] <= 12


def is_type_a_uid(body: bytes) -> bool:
    return len(body) == 4 and body not in _NOT_UIDS


def is_block(body: bytes) -> bool:
    return len(body) == 5 and body[0] == 0


def is_sighting(body: bytes) -> bool:
    """Flags, DSFID and the uid of an ISO 15693 tag."""
    return len(body) == 10 and body[0] == 0 and body.endswith(_UID_ENDINGS)


def is_system_info(body: bytes) -> bool:
    return len(body) == 15 and body[0] == 0 and body[1] <= 0x0F and body[:10].endswith(_UID_ENDINGS)


def is_eas_sequence(body: bytes) -> bool:
    return len(body) == 33 and body[0] == 0


_SHAPE_BY_LEN: dict[int, Shape] = {
    0x03: is_ack,
    0x04: lambda body: is_lock_status(body) or is_registers(body) or is_refusal(body),
    0x05: lambda body: body in (ERROR, START_CODE) or is_version(body),
    0x06: is_type_a_uid,
    0x07: is_block,
    0x0C: is_sighting,
    0x11: is_system_info,
    0x23: is_eas_sequence,
}


def encode(body: bytes) -> bytes:
    return bytes([len(body) + OVERHEAD, *body, END])


def parse(data: bytes) -> Parsed[bytes]:
    length = data[0]
    fits = _SHAPE_BY_LEN.get(length)
    if fits is None:
        return NoFrame.INVALID
    if len(data) < length:
        # Every long reply has the flags 00. Checking that now keeps a stray byte from holding up real frames.
        return NoFrame.INVALID if length >= 0x07 and any(data[1:2]) else NoFrame.TOO_SHORT
    body = data[1 : length - 1]
    return (body, length) if data[length - 1] == END and fits(body) else NoFrame.INVALID


REPLIES = Framing(parse, max_length=max(_SHAPE_BY_LEN), header=2)
