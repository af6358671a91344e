"""Command, action and status codes, and the sizes of what the reader stores."""

from enum import IntEnum

from drivers.tag import Protocol


class Op(IntEnum):
    TAG_DATA = 0x01
    ACTION = 0x02
    PARAMETER = 0x03
    EEPROM = 0x0C
    SERIAL = 0x0D
    VERSION = 0x0E
    SYSTEM = 0x0F
    SHORT_UID = 0x11
    STORE_KEY = 0x12
    NTAG_READ = 0x13
    NTAG_WRITE = 0x14
    MIFARE_READ = 0x15
    MIFARE_WRITE = 0x16
    TUNE_15693 = 0x20
    INVENTORY = 0x21
    READ_BLOCKS = 0x22
    WRITE_BLOCKS = 0x23
    SYSTEM_INFO = 0x24
    TUNE_A = 0x30
    LONG_UID = 0x31
    APDU = 0x32
    REQUEST_A = 0x33
    ANTICOLLISION_A = 0x34
    SELECT_A = 0x35
    TUNE_B = 0x38
    ACTIVATE_B = 0x39
    CHINA_GUID = 0x3A
    CEPAS = 0x3B
    TRANSPARENT_CRC = 0x41
    TRANSPARENT = 0x42
    STORE_SID_KEYS = 0x45
    READ_SID = 0x46
    READ_FILE = 0x47
    WRITE_FILE = 0x48
    FINGER_POWER = 0x61
    FINGER_CHECK = 0x62
    FINGER_DELETE = 0x63
    FINGER_ENROLL = 0x64
    FINGER_IDENTIFY = 0x65
    FINGER_TEMPLATE = 0x66
    FINGER_UID = 0x67
    FINGER_IMAGE = 0x6D
    DES_SEND = 0x9E
    DES_EXCHANGE = 0x9F


class Status(IntEnum):
    OK = 0x00
    # No card, a wrong key, or a card that refused.
    FAILED = 0x01
    COMMAND_ERROR = 0x10


class Action(IntEnum):
    RESTORE_DEFAULT = 0x01
    SHORT_BEEP_GREEN = 0x02
    SHORT_BEEP_DARK = 0x03
    LONG_BEEP_GREEN = 0x04
    LONG_BEEP_DARK = 0x05
    SHORT_BEEP = 0x06
    LONG_BEEP = 0x07
    GREEN = 0x08
    DARK = 0x09
    STOP_SENSING = 0x11
    START_SENSING = 0x12
    POWER_CYCLE = 0x13


REBOOT, FACTORY_RESET = b"\x01", b"\x02"
# Asks command 01 to keep the card's data until the card has gone.
KEEP = b"\x01"
TUNE_OPS: dict[Protocol, Op] = {"iso14443a": Op.TUNE_A, "iso14443b": Op.TUNE_B, "iso15693": Op.TUNE_15693}
# The manual leaves a cascade level's byte open. These are the standard's select codes.
CASCADE_CODES = b"\x93\x95\x97"
EEPROM_SIZE, EEPROM_ROW = 256, 8
FILE_SIZE = 32

SENSOR_ON, SENSOR_OFF, SENSOR_LED_ON, SENSOR_LED_OFF = range(4)
FINGERPRINTS = 2000
FINGER_UID_SIZE, FINGER_UIDS_AT_ONCE = 8, 6
TEMPLATE_PAGES, TEMPLATE_PAGE_SIZE = 10, 50
IMAGE_PAGES, IMAGE_PAGE_SIZE = 400, 48
# These go where a fingerprint's number would.
DELETE_ALL, DELETE_ALL_UIDS, RANDOMIZE_UIDS = b"\xfa\xa3", b"\x5a\xa5", b"\xaa\x55"
