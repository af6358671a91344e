"""Command and error codes."""

from enum import IntEnum

from drivers.cards.uhf_radio import Region


class Op(IntEnum):
    VERSION = 0x03
    SET_REGION = 0x07
    GET_REGION = 0x08
    SELECT = 0x0C
    GET_QUERY = 0x0D
    SET_QUERY = 0x0E
    SET_BAUD = 0x11
    SELECT_MODE = 0x12
    POLL = 0x22
    POLL_REPEATEDLY = 0x27
    STOP = 0x28
    READ = 0x39
    WRITE = 0x49
    KILL = 0x65
    LOCK = 0x82
    SET_POWER = 0xB6
    GET_POWER = 0xB7
    # Stands in a reply in place of the command that failed.
    FAILED = 0xFF


class Status(IntEnum):
    READ_UNANSWERED = 0x09
    WRITE_UNANSWERED = 0x10
    KILL_UNANSWERED = 0x12
    LOCK_UNANSWERED = 0x13
    NO_TAG = 0x15
    WRONG_PASSWORD = 0x16
    BAD_COMMAND = 0x17
    CHANNELS_BUSY = 0x20


POLLS = (Op.POLL, Op.POLL_REPEATEDLY)
UNANSWERED: dict[int, Status] = {
    Op.READ: Status.READ_UNANSWERED,
    Op.WRITE: Status.WRITE_UNANSWERED,
    Op.LOCK: Status.LOCK_UNANSWERED,
    Op.KILL: Status.KILL_UNANSWERED,
}
# A tag's own error code comes in the low four bits of these.
REFUSED: dict[int, int] = {Op.READ: 0xA0, Op.WRITE: 0xB0, Op.LOCK: 0xC0, Op.KILL: 0xD0}

HARDWARE, FIRMWARE = b"\x00", b"\x01"
SELECT_ALWAYS, SELECT_NEVER, SELECT_EXCEPT_IN_POLLS = b"\x00", b"\x01", b"\x02"
# The Query's Sel, Session and Target. All zero means every tag whose S0 flag is A.
QUERY_FILTER = 0x0F80

BAUD_CODES = {baud: baud // 100 for baud in (9600, 19200, 38400, 57600, 115200)}
REGION_CODES: dict[Region, int] = {"us": 2, "eu": 3, "china_920": 1, "china_840": 4, "korea": 6}
