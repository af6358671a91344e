"""Command codes and fixed replies. Requests for ISO 15693 tags carry the standard's own flags and codes."""

from enum import IntEnum

from drivers.cards.iso15693 import HIGH_RATE, NXP, Code


class Op(IntEnum):
    """What the reader does by itself. These follow the flags byte 00."""

    ANTICOLLISION = 0x40
    TYPE_A_UID = 0x60
    READ_REGISTERS = 0x80
    WRITE_REGISTERS = 0x81
    READY = 0x82
    VERSION = 0x83
    CALIBRATE = 0x87
    RF_ON = 0x8A
    RF_OFF = 0x8B
    CONTINUE = 0x91

    def request(self, *data: int) -> bytes:
        return bytes([0, self, *data])


class Eas(IntEnum):
    """NXP's commands for electronic article surveillance. The reader has no addressed form of them."""

    SET = 0xA2
    RESET = 0xA3
    LOCK = 0xA4
    ALARM = 0xA5

    def request(self) -> bytes:
        return bytes([HIGH_RATE, self, NXP])


# One slot, so it works on a lone tag only.
SINGLE_INVENTORY = bytes([0x26, Code.INVENTORY, 0])
# The only request that is not a frame.
STOP = b"\x04"

ACK = b"\x00"
ERROR = b"\xaa\xbb\xcc"
# Sent at power-on, at a reset, and when the reader has waited `READER_TIMEOUT` seconds in vain.
START_CODE = b"\x11\x22\x33"
READER_TIMEOUT = 0.5
# The standard's response flag for a tag that refuses.
ERROR_FLAG = 0x01

INFINEON = 0x05
BAUD_CODES = {9600: 0x67, 14400: 0x44, 19200: 0x33, 38400: 0x19, 57600: 0x10, 115200: 0x08}
BAUDS = {code: baud for baud, code in BAUD_CODES.items()}
CALIBRATIONS = (0, 4)
