"""Command and status codes."""

from enum import IntEnum

from drivers.cards.uhf_radio import Region
from drivers.uhfreader18.settings import Family


class Op(IntEnum):
    # Stands in a reply in place of a command that the reader did not understand.
    UNKNOWN = 0x00
    INVENTORY = 0x01
    READ = 0x02
    WRITE = 0x03
    KILL = 0x05
    LOCK = 0x06
    INFO = 0x21
    SET_REGION = 0x22
    SET_ADDRESS = 0x24
    SET_BAUD = 0x28
    SET_POWER = 0x2F
    SIGNAL = 0x33
    SET_MODE_18 = 0x35
    GET_MODE_18 = 0x36
    SET_MODE_288 = 0x76
    GET_MODE_288 = 0x77
    REPORT = 0xEE


class Status(IntEnum):
    OK = 0x00
    COMPLETE = 0x01
    OUT_OF_TIME = 0x02
    MORE_FOLLOWS = 0x03
    BUFFER_FULL = 0x04
    WRONG_PASSWORD = 0x05
    KILL_FAILED = 0x09
    ZERO_KILL_PASSWORD = 0x0A
    TAG_LACKS_COMMAND = 0x0B
    NOT_SAVED = 0x13
    FIXED_POWER = 0x14
    ANTENNA_FAULT = 0xF8
    FAILED = 0xF9
    POOR_CONTACT = 0xFA
    NO_TAG = 0xFB
    TAG_REFUSED = 0xFC
    BAD_LENGTH = 0xFD
    UNKNOWN_COMMAND = 0xFE
    BAD_PARAMETER = 0xFF


LISTS_TAGS = (Status.COMPLETE, Status.OUT_OF_TIME, Status.MORE_FOLLOWS, Status.BUFFER_FULL)
BAUD_CODES = {9600: 0, 19200: 1, 38400: 2, 57600: 5, 115200: 6}


def works_on_tags(op: int) -> bool:
    """The ISO 18000-6C and 6B commands, as against those for the reader itself."""
    return op < Op.INFO or 0x50 <= op <= 0x55


def _band(number: int, last_channel: int) -> bytes:
    """The highest and the lowest channel, each with two bits of the band's number on top."""
    return bytes([number >> 2 << 6 | last_channel, (number & 0b11) << 6])


_COMMON_BANDS: dict[Region, bytes] = {
    "us": _band(2, 49),
    "eu": _band(4, 14),
    "china_920": _band(1, 19),
    "korea": _band(3, 31),
}
BANDS: dict[Family, dict[Region, bytes]] = {
    "18": _COMMON_BANDS,
    "288": {
        **_COMMON_BANDS,
        "eu_four_channels": _band(9, 3),
        "china_840": _band(8, 19),
        "taiwan": _band(10, 11),
        "peru": _band(7, 11),
        "ukraine": _band(6, 6),
    },
}
