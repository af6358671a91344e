"""Command and status codes."""

from enum import IntEnum
from typing import Literal, get_args

from drivers.cards.uhf import LockAction, LockArea


class Op(IntEnum):
    VERSION = 0x0000
    REQUEST_A = 0x1000
    MIFARE_AUTHENTICATE = 0x1001
    MIFARE_READ = 0x1002
    MIFARE_WRITE = 0x1003
    HALT_A = 0x1004
    QUICK_READ = 0x1005
    QUICK_WRITE = 0x1006
    VALUE_INIT = 0x1007
    INCREMENT = 0x1008
    DECREMENT = 0x1009
    VALUE_READ = 0x100A
    VALUE_COPY = 0x100B
    NTAG_READ = 0x1010
    NTAG_WRITE = 0x1011
    NTAG_AUTHENTICATE = 0x1012
    CPU_RESET = 0x101E
    APDU_A = 0x101F
    TRANSFER_A = 0x1020
    BANK_NUMBER = 0x1026
    SOCIAL_SECURITY = 0x1027
    BANK_RECORD = 0x1028
    SET_CONDUCTANCE = 0x102C
    GET_CONDUCTANCE = 0x102D
    RESET_RADIO = 0x102E
    SWITCH_RADIO = 0x102F
    SET_FORMAT = 0x1030
    GET_FORMAT = 0x1031
    SET_EXTRAS = 0x1032
    GET_EXTRAS = 0x1033
    SET_ORDER = 0x1034
    GET_ORDER = 0x1035
    SET_MODE = 0x1036
    GET_MODE = 0x1037
    REQUEST_B = 0x1050
    APDU_B = 0x1052
    INVENTORY_15693 = 0x1060
    STANDARD_15693 = 0x1061
    CUSTOM_15693 = 0x1062
    TRANSFER_15693 = 0x1063
    REQUEST_FELICA = 0x1070
    APDU_FELICA = 0x1072
    FM12XX_WRITE = 0x1081
    FM12XX_READ = 0x1082
    SELECT_ANTENNA = 0x1090
    UHF_INVENTORY = 0x10A0
    UHF_READ = 0x10A1
    UHF_WRITE = 0x10A2
    UHF_SELECT = 0x10A3
    UHF_LOCK = 0x10A9
    UHF_KILL = 0x10AA
    UHF_SET_LINK = 0x10AB
    UHF_GET_LINK = 0x10AC
    BEEP = 0xFF00


# From the reader it is a heartbeat. To the reader it means "power off".
POWER_OFF = 0xFFFF

# The commands that involve no card.
READER_OPS = frozenset(
    {Op.VERSION, Op.BEEP, Op.SELECT_ANTENNA, Op.UHF_SET_LINK, Op.UHF_GET_LINK}
    | {op for op in Op if Op.SET_CONDUCTANCE <= op <= Op.GET_MODE}
)


class Status(IntEnum):
    OK = 0x00
    UNKNOWN_COMMAND = 0x03
    BAD_CHECKSUM = 0x06
    BUSY = 0x07
    NO_CARD = 0x20
    CARD_RESET_FAILED = 0x25
    CARD_TIMEOUT = 0x26
    CARD_ERROR = 0x2D
    STILL_BUSY = 0xDF
    FAILED = 0xEF
    UNSUPPORTED = 0xFF


ONE_TAG, ALL_TAGS = 0x36, 0x16
ANY_FELICA_SYSTEM = b"\xff\xff"
SLOTS = {"contact": 0, "contactless": 100}
CONDUCTANCE_PROTOCOLS = {"iso14443a": 0x41, "iso14443b": 0x42, "iso15693": 0x31}

# The reader numbers these as they are listed. The first four areas are the banks.
UHF_AREAS: tuple[LockArea, ...] = get_args(LockArea)
UHF_LOCK_ACTIONS: tuple[LockAction, ...] = get_args(LockAction)

# Coding, link frequency and Tari, numbered from FIRST_LINK_PROFILE.
LinkProfile = Literal[
    "miller_40khz_25us",
    "fm0_200khz_6.25us",
    "fm0_200khz_12.5us",
    "fm0_200khz_25us",
    "miller4_200khz_6.25us",
    "miller4_200khz_12.5us",
    "miller4_200khz_25us",
    "miller4_250khz_6.25us",
    "fm0_640khz_6.25us",
    "fm0_40khz_25us",
    "gb_fm0_64khz",
    "gb_miller_128khz",
    "gb_fm0_128khz",
]
FIRST_LINK_PROFILE = 0xD0
LINK_PROFILES: dict[int, LinkProfile] = dict(enumerate(get_args(LinkProfile), FIRST_LINK_PROFILE))
