"""Command and status codes."""

from enum import IntEnum

from drivers.cards.iso15693 import Code


class Op(IntEnum):
    REQUEST_A = 0x03
    ANTICOLLISION_A = 0x04
    SELECT_A = 0x05
    HALT_A = 0x06
    REQUEST_B = 0x09
    ANTICOLLISION_B = 0x0A
    ATTRIB_B = 0x0B
    ACTIVATE_B = 0x0C
    TRANSFER_B = 0x0D
    INVENTORY = 0x10
    READ_BLOCKS = 0x11
    WRITE_BLOCKS = 0x12
    LOCK_BLOCK = 0x13
    STAY_QUIET = 0x14
    SELECT = 0x15
    RESET_TO_READY = 0x16
    WRITE_AFI = 0x17
    LOCK_AFI = 0x18
    WRITE_DSFID = 0x19
    LOCK_DSFID = 0x1A
    SYSTEM_INFO = 0x1B
    SECURITY = 0x1C
    TRANSFER_15693 = 0x1D
    MIFARE_READ = 0x20
    MIFARE_WRITE = 0x21
    VALUE_INIT = 0x22
    DECREMENT = 0x23
    INCREMENT = 0x24
    ACTIVATE_A = 0x25
    TRANSFER_A = 0x28
    SET_ADDRESS = 0x80
    SET_BAUD = 0x81
    SET_SERIAL = 0x82
    GET_SERIAL = 0x83
    WRITE_USER_DATA = 0x84
    READ_USER_DATA = 0x85
    VERSION = 0x86
    LED_1 = 0x87
    LED_2 = 0x88
    BUZZER = 0x89


class Status(IntEnum):
    """A reply's status is OK or FAILED; the others come as its first data byte."""

    OK = 0x00
    FAILED = 0x01
    SET_OK = 0x80
    SET_FAILED = 0x81
    CARD_TIMEOUT = 0x82
    NO_CARD = 0x83
    BAD_CARD_DATA = 0x84
    BAD_PARAMETER = 0x85
    INTERNAL = 0x87
    VALUE_FAILED = 0x8A
    BAD_ANTICOLLISION = 0x8B
    AUTH_FAILED = 0x8C
    UNKNOWN_COMMAND = 0x8F
    CARD_LACKS_COMMAND = 0x90
    CARD_BAD_FORMAT = 0x91
    CARD_LACKS_OPTION = 0x92
    NO_SUCH_BLOCK = 0x93
    LOCKED = 0x94
    LOCK_FAILED = 0x95
    WRITE_FAILED = 0x96


# The reader has a code of its own for each of the standard's commands that return no data.
CONTROL_OPS = {
    Code.LOCK: Op.LOCK_BLOCK,
    Code.STAY_QUIET: Op.STAY_QUIET,
    Code.SELECT: Op.SELECT,
    Code.RESET_TO_READY: Op.RESET_TO_READY,
    Code.WRITE_AFI: Op.WRITE_AFI,
    Code.LOCK_AFI: Op.LOCK_AFI,
    Code.WRITE_DSFID: Op.WRITE_DSFID,
    Code.LOCK_DSFID: Op.LOCK_DSFID,
}

BAUD_CODES = {9600: 0, 19200: 1, 38400: 2, 57600: 3, 115200: 4}
USER_AREAS, USER_AREA_SIZE = 4, 120
