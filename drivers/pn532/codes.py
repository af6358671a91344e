"""The numbers of the PN532's protocol."""

from enum import IntEnum

from drivers.tag import Protocol


class Op(IntEnum):
    """A reply has its request's code plus one."""

    VERSION = 0x02
    READ_REGISTERS = 0x06
    WRITE_REGISTERS = 0x08
    SET_BAUD = 0x10
    SET_PARAMETERS = 0x12
    CONFIGURE_SAM = 0x14
    CONFIGURE_RF = 0x32
    DATA_EXCHANGE = 0x40
    PASS_THROUGH = 0x42
    DESELECT = 0x44
    LIST_TARGETS = 0x4A


class CardOp(IntEnum):
    """What MIFARE Classic and NTAG cards take."""

    PASSWORD = 0x1B
    READ = 0x30
    WRITE_BLOCK = 0xA0
    WRITE_PAGE = 0xA2
    TRANSFER = 0xB0
    DECREMENT = 0xC0
    INCREMENT = 0xC1
    RESTORE = 0xC2


class Status(IntEnum):
    OK = 0x00
    NO_ANSWER = 0x01
    BAD_CRC = 0x02
    BAD_FORMAT = 0x13
    AUTH_FAILED = 0x14
    NO_TARGET = 0x27


# A status byte holds the error, and a flag that more of the response follows.
ERROR_BITS, MORE_FOLLOWS = 0x3F, 0x40
# With these the chip did not try. After any other error, the card may have heard the request.
CHIP_PROBLEMS = {
    0x10: "the reader refused a parameter",
    0x26: "the reader does not allow this in its present configuration",
    Status.NO_TARGET: "the reader has no card selected",
}

POWER_ON_BAUD = 115200
BAUD_CODES = {
    baud: code for code, baud in enumerate((9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600, 1288000))
}

NO_SAM = b"\x01"
# Items of CONFIGURE_RF. The retries are for ATR, for PSL and for a poll, which by default never gives up.
FIELD_OFF, FIELD_ON, FEW_RETRIES = b"\x01\x00", b"\x01\x01", b"\x05\x00\x01\x02"
# Values for SET_PARAMETERS: whether a poll takes a type A card on into ISO 14443-4.
WITH_RATS, WITHOUT_RATS = b"\x14", b"\x04"
TX_MODE, RX_MODE, CRC_ENABLED = b"\x63\x02", b"\x63\x03", 0x80

# The chip numbers the cards that it lists, and is asked for one.
TARGET = b"\x01"
# The modulation, and what to send: type B of any family; FeliCa at 212 kbit/s, of any system.
POLLS: dict[Protocol, bytes] = {"iso14443a": b"\x00", "iso14443b": b"\x03\x00", "felica": b"\x01\x00\xff\xff\x01\x00"}
SAK_ISO_DEP = 0x20
