"""Requests are `02 LEN CMD DATA`, replies `02 LEN CMD STATUS DATA`. LEN counts what follows it.

With no checksum and no end byte, a reply counts only if its command, status and length fit each other.
"""

import re
from collections.abc import Container
from dataclasses import dataclass
from functools import partial

from drivers.deframer import Framing, NoFrame, Parsed
from drivers.rd300.codes import Op, Status

STX = 0x02
LONGEST_FRAME = 2 + 255
MOST_DATA = 254
_ANY = range(MOST_DATA)

# How much data a successful reply holds. Where the manual's LEN and its fields disagree, the fields count.
_DATA_LENGTHS: dict[int, Container[int]] = {
    **dict.fromkeys((Op.ACTION, Op.SYSTEM, Op.STORE_KEY, Op.TUNE_A, Op.TUNE_B, Op.FINGER_POWER, Op.DES_SEND), (0,)),
    **dict.fromkeys((Op.NTAG_READ, Op.NTAG_WRITE, Op.MIFARE_READ, Op.MIFARE_WRITE, Op.VERSION), (16,)),
    **dict.fromkeys((Op.APDU, Op.SELECT_A, Op.TRANSPARENT, Op.TRANSPARENT_CRC, Op.DES_EXCHANGE), _ANY),
    **dict.fromkeys((Op.ACTIVATE_B, Op.CHINA_GUID, Op.CEPAS), range(3, MOST_DATA)),
    Op.TAG_DATA: (8,),
    Op.PARAMETER: (1, 2, 4, 5, 8),
    Op.EEPROM: range(4, MOST_DATA),
    Op.SERIAL: (8,),
    Op.SHORT_UID: (4,),
    Op.TUNE_15693: (10,),
    Op.INVENTORY: (10,),
    Op.READ_BLOCKS: range(5, MOST_DATA, 4),
    Op.WRITE_BLOCKS: (5,),
    Op.SYSTEM_INFO: (15,),
    Op.LONG_UID: (7,),
    Op.REQUEST_A: (2,),
    Op.ANTICOLLISION_A: (4, 5),
    Op.STORE_SID_KEYS: (5,),
    Op.READ_SID: (12,),
    Op.READ_FILE: (36,),
    Op.WRITE_FILE: (4,),
    Op.FINGER_CHECK: (3, 4),
    Op.FINGER_DELETE: (4,),
    Op.FINGER_ENROLL: (4,),
    Op.FINGER_IDENTIFY: (12,),
    Op.FINGER_TEMPLATE: (3, 53),
    Op.FINGER_UID: (0, *range(11, 52, 8)),
    Op.FINGER_IMAGE: (3, 4, 52),
}
# The commands that can answer "no card".
_CAN_FAIL = {Op.TAG_DATA, Op.FINGER_POWER, *(op for op in Op if Op.SHORT_UID <= op <= Op.WRITE_FILE)}
# These report "complete" with any status from 00 to 0F, in replies of these lengths.
_COMPLETIONS: dict[int, Container[int]] = {Op.FINGER_TEMPLATE: (3,), Op.FINGER_UID: (0,), Op.FINGER_IMAGE: (3, 4)}

# Longer than any uid, so that the tail of a long line can't pass for one.
_HEX_RUN = re.compile(rb"[0-9A-Fa-f]{0,64}")


@dataclass(frozen=True)
class Request:
    op: int
    data: bytes = b""


@dataclass(frozen=True)
class Reply:
    op: int
    status: int
    data: bytes = b""


@dataclass(frozen=True)
class Line:
    """Hex text that the reader sent by itself. The LF of a CR LF is an empty line."""

    digits: str


def encode(frame: Request | Reply) -> bytes:
    body = bytes([frame.op, frame.status] if isinstance(frame, Reply) else [frame.op]) + frame.data
    return bytes([STX, len(body)]) + body


def _fits(op: int, status: int, length: int) -> bool:
    if status == Status.OK:
        return length in _DATA_LENGTHS.get(op, ())
    if status == Status.COMMAND_ERROR:
        return length == 0 and op in _DATA_LENGTHS
    if op in _COMPLETIONS:
        return status < Status.COMMAND_ERROR and length in _COMPLETIONS[op]
    return status == Status.FAILED and length == 0 and op in _CAN_FAIL


def _parse_line(data: bytes) -> Parsed[Line]:
    run = _HEX_RUN.match(data)
    assert run
    if run.end() == len(data):
        return NoFrame.TOO_SHORT
    return (Line(run[0].decode()), run.end() + 1) if data[run.end()] in b"\r\n" else NoFrame.INVALID


def _parse_reply(unchecked: int | None, data: bytes) -> Parsed[Reply | Line]:
    if data[0] != STX:
        return _parse_line(data)
    if len(data) < 4:
        return NoFrame.TOO_SHORT
    _, length, op, status = data[:4]
    if length < 2 or not (op == unchecked or _fits(op, status, length - 2)):
        return NoFrame.INVALID
    if len(data) < 2 + length:
        return NoFrame.TOO_SHORT
    return Reply(op, status, data[4 : 2 + length]), 2 + length


def _parse_request(data: bytes) -> Parsed[Request]:
    if data[0] != STX or data[1:2] == b"\0":
        return NoFrame.INVALID
    if len(data) < 2 or len(data) < (end := 2 + data[1]):
        return NoFrame.TOO_SHORT
    return Request(data[2], data[3:end]), end


def replies(unchecked: int | None = None) -> Framing[Reply | Line]:
    """A reply to the command `unchecked` may have any status and length."""
    return Framing(partial(_parse_reply, unchecked), LONGEST_FRAME, header=3)


REQUESTS = Framing(_parse_request, LONGEST_FRAME, header=3)
