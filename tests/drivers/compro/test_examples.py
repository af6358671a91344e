"""The manual's own frames. A corrected one says what was misprinted."""

import pytest

from drivers.cards.mifare_layout import encode_value
from drivers.compro.framing import FROM_HOST, FROM_READER, encode
from drivers.compro.station import Station
from drivers.deframer import Deframer
from tests.support.examples import Example

KEY = "FF FF FF FF FF FF"
BLOCK = "B0B1B2B3B4B5B6B7B8B9BABBBCBDBEBF"
RANDOM = "C0C1C2C3C4C5C6C7"
MIFARE, ON_MIFARE = [("mifare", "160FF47F")], {"uid": "160FF47F"}
NTAG, ON_NTAG = [("ntag", "04A1B2C3D4E580")], {"uid": "04A1B2C3D4E580"}
CPU, ON_CPU = [("desfire", "A1B2C3D4")], {"uid": "A1B2C3D4"}
ICODE, ON_ICODE = [("icode", "E00401508226A9D4")], {"uid": "E00401508226A9D4"}
FELICA, ON_FELICA = [("felica", "D0D1D2D3D4D5D6D7")], {"uid": "D0D1D2D3D4D5D6D7"}
UHF, ON_UHF = [("uhf", "0102030405060708")], {"uid": "0102030405060708"}
ICODE_TAGS = [{"uid": uid, "protocol": "iso15693"} for uid in ("E00401508226A9D4", "E00401506570F7E9")]
EPC_TAGS = [{"uid": uid, "protocol": "epc_gen2"} for uid in ("00000009", "0102030405060708090A0B0C", "00000017")]
VALUE = {"block": 4, "key": KEY}
ORDER = {"order": [4, 5, 6, 7, 0, 1, 2, 3]}
FORMAT = {"size": 0, "direction": "reverse", "notation": "bytes", "width": 0, "block": 0, "key_type": "A"}
FORMAT |= {"object_types": 1, "object_protocols": 1}
NO_EXTRAS = {f"with_{name}": False for name in ("address", "time", "length", "object_type", "packet_type", "serial")}
NO_EXTRAS |= {"prefix": "", "suffix": "", "checksum": "none", "framed": False}


def purse(value):
    def prepare(simulated):
        simulated.field.placed()[0].blocks[4] = encode_value(value, 4)

    return prepare


def stored(**records):
    """The driver writes only what differs."""
    return lambda simulated: simulated.simulator.stored.update(records)


def text(*lines):
    return "".join(lines).encode("gb18030").hex()


# fmt: off
EXAMPLES = [
    Example("iso14443a_activate", {}, "AA BB 00 05 00 00 10 00 52 FC",
            "AA BB 00 0C 00 00 10 00 00 04 00 20 A1 B2 C3 D4 87",
            {**ON_CPU, "protocol": "iso14443a", "atqa": "0004", "sak": "20"}),
    # Printed with five key bytes.
    Example("mifare_authenticate", {"block": 1, "key": KEY}, f"AA BB 00 0C 00 00 10 01 60 00 {KEY} C6",
            "AA BB 00 05 00 00 10 01 00 AF", ON_MIFARE, MIFARE),
    Example("mifare_read", {"block": 1, "key": KEY}, "AA BB 00 05 00 00 10 02 01 AD",
            f"AA BB 00 15 00 00 10 02 00 {BLOCK} BC", {**ON_MIFARE, "data": BLOCK}, MIFARE),
    Example("mifare_write", {"block": 1, "key": KEY, "data": BLOCK}, f"AA BB 00 15 00 00 10 03 01 {BLOCK} BC",
            "AA BB 00 05 00 00 10 03 00 AD", {**ON_MIFARE, "written": 1, "verified": True}, MIFARE),
    Example("iso14443a_halt", {}, "AA BB 00 04 00 00 10 04 AB", "AA BB 00 05 00 00 10 04 00 AA", ON_MIFARE, MIFARE),
    # These two order their arguments differently.
    Example("mifare_quick_read", {"block": 1, "key": KEY}, f"AA BB 00 0D 00 00 10 05 60 01 01 {KEY} C3",
            f"AA BB 00 15 00 00 10 05 00 {BLOCK} BB", {"data": BLOCK}, MIFARE),
    Example("mifare_quick_write", {"block": 1, "key": KEY, "data": BLOCK},
            f"AA BB 00 1D 00 00 10 06 60 01 {KEY} {BLOCK} 01 D0", "AA BB 00 05 00 00 10 06 00 A8",
            {"written": 1, "verified": True}, MIFARE),
    # Both are printed with a digit missing, and the checksums 83 and CF.
    Example("mifare_value_init", {**VALUE, "amount": 0}, "AA BB 00 09 00 00 10 07 04 00 00 00 00 A1",
            "AA BB 00 05 00 00 10 07 00 A9", {**ON_MIFARE, "value": 0, "verified": True}, MIFARE),
    Example("mifare_value_increment", {**VALUE, "amount": 100}, "AA BB 00 09 00 00 10 08 04 00 00 00 64 CA",
            "AA BB 00 05 00 00 10 08 00 A6", {**ON_MIFARE, "value": 101, "verified": True}, MIFARE, purse(1)),
    Example("mifare_value_decrement", {**VALUE, "amount": 100}, "AA BB 00 09 00 00 10 09 04 00 00 00 64 CB",
            "AA BB 00 05 00 00 10 09 00 A7", {**ON_MIFARE, "value": 1, "verified": True}, MIFARE, purse(101)),
    Example("mifare_value_read", VALUE, "AA BB 00 05 00 00 10 0A 04 A0", "AA BB 00 09 00 00 10 0A 00 00 00 00 64 CC",
            {**ON_MIFARE, "value": 100}, MIFARE),
    Example("mifare_value_copy", {**VALUE, "to": 5}, "AA BB 00 06 00 00 10 0B 05 04 A7",
            "AA BB 00 05 00 00 10 0B 00 A5", {**ON_MIFARE, "value": 7, "verified": True}, MIFARE, purse(7)),
    Example("ntag_read", {"page": 6}, "AA BB 00 05 00 00 10 10 06 B8", "AA BB 00 09 00 00 10 10 00 B0 B1 B2 B3 B2",
            {**ON_NTAG, "data": "B0B1B2B3"}, NTAG),
    Example("ntag_write", {"page": 8, "data": "B0B1B2B3"}, "AA BB 00 09 00 00 10 11 08 B0 B1 B2 B3 BB",
            "AA BB 00 05 00 00 10 11 00 BF", {**ON_NTAG, "written": 1, "verified": True}, NTAG),
    Example("ntag_read", {"page": 4, "password": "FFFFFFFF"}, "AA BB 00 08 00 00 10 12 FF FF FF FF B1",
            "AA BB 00 05 00 00 10 12 00 BC", {**ON_NTAG, "data": "0300FE00"}, NTAG),
    Example("cpu_reset", {}, "AA BB 00 04 00 00 10 1E B1", "AA BB 00 0B 00 00 10 1E 00 A0 A1 A2 A3 A4 A5 BF",
            {**ON_CPU, "atr": "A0A1A2A3A4A5"}, CPU),
    # This reply and the next are printed with LEN 0C and the checksum B8.
    Example("apdu", {"data": "0084000008"}, "AA BB 00 0B 00 00 10 1F 07 3C 00 84 00 00 08 08",
            f"AA BB 00 0D 00 00 10 1F 00 {RANDOM} B9", {**ON_CPU, "data": RANDOM}, CPU),
    Example("iso14443a_transfer", {"data": "60"}, "AA BB 00 05 00 00 10 20 60 EE",
            f"AA BB 00 0D 00 00 10 20 00 {RANDOM} 86", {"data": RANDOM}),
    # These three replies have the manual's layout and invented values.
    Example("bank_card_number", {}, "AA 00 00 06 00 00 10 26 01 64 55",
            f"AA 00 00 15 00 00 10 26 00 {text('6200000000000005')} 22", {"account_number": "6200000000000005"}),
    Example("social_security_read", {}, "AA 00 00 05 00 00 10 27 64 56",
            "AA 00 00 67 00 00 10 27 00"
            + text("13.00\r\n2X00000001\r\n320200101\r\n420300101\r\n5999999\r\n8999999200001010000\r\n",
                   "9测试\r\nA2\r\nB99\r\nC20000101\r\n") + "19",
            {"version": "3.00", "card_number": "X00000001", "issued": "20200101", "expires": "20300101",
             "area_code": "999999", "id_number": "999999200001010000", "name": "测试", "gender": "2",
             "ethnicity": "99", "born": "20000101"}),
    Example("bank_card_read", {}, "AA 02 00 05 00 00 10 28 64 5B",
            "AA 02 00 21 00 00 10 28 00" + text("16200000000000005\r\n2300131\r\n") + "19",
            {"account_number": "6200000000000005", "expires": "300131"}),
    Example("set_conductance", {"protocol": "iso14443a", "conductance": 0x3F}, "AA BB 00 06 00 00 10 2C 41 3F FF",
            "AA BB 00 05 00 00 10 2C 00 82",
            prepare=lambda simulated: simulated.simulator.conductance.update({0x41: 1})),
    Example("get_conductance", {"protocol": "iso14443a"}, "AA BB 00 05 00 00 10 2D 41 C2",
            "AA BB 00 06 00 00 10 2D 00 3F BF", {"conductance": 0x3F}),
    # The reply is printed with a stray 15, and the checksum 95.
    Example("reset_rf", {"duration": 0.01}, "AA BB 00 06 00 00 10 2E 00 0A 89", "AA BB 00 05 00 00 10 2E 00 80"),
    Example("set_rf", {"on": False}, "AA BB 00 05 00 00 10 2F 00 81", "AA BB 00 05 00 00 10 2F 00 81"),
    # Printed with the checksum 16.
    Example("set_read_only_format", {**FORMAT, "key": KEY},
            f"AA BB 00 13 00 00 10 30 00 00 01 00 00 {KEY} 60 00 01 01 E9", "AA BB 00 05 00 00 10 30 00 9E",
            prepare=stored(format=b"\3" * 15)),
    Example("get_read_only_format", {}, "AA BB 00 04 00 00 10 31 9E",
            f"AA BB 00 14 00 00 10 31 00 00 00 01 00 00 {KEY} 60 00 01 01 EF", FORMAT),
    # Both requests are printed two bytes short. These follow the table of fields.
    Example("set_read_only_extras", {"prefix": "31", "with_object_type": True},
            "AA BB 00 16 00 00 10 32 00 00 01 31 00 00 00 00 00 00 00 00 00 00 01 00 00 00 BE",
            "AA BB 00 05 00 00 10 32 00 9C"),
    Example("set_read_only_extras", {"suffix": "0D0A"},
            "AA BB 00 16 00 00 10 32 00 00 00 00 00 00 00 02 0D 0A 00 00 00 00 00 00 00 00 8A",
            "AA BB 00 05 00 00 10 32 00 9C"),
    # Three flags short, and with the suffix at the far end of its four bytes.
    Example("get_read_only_extras", {}, "AA BB 00 04 00 00 10 33 9C",
            "AA BB 00 14 00 00 10 33 00 00 00 00 00 00 00 00 02 00 00 0D 0A 00 00 00 89",
            {**NO_EXTRAS, "suffix": "0D0A"}),
    Example("set_read_only_order", ORDER, "AA BB 00 0C 00 00 10 34 40 51 62 73 04 15 26 37 93",
            "AA BB 00 05 00 00 10 34 00 9A"),
    # The reply is printed with LEN 05, and the checksum for that.
    Example("get_read_only_order", {}, "AA BB 00 04 00 00 10 35 9A",
            "AA BB 00 0D 00 00 10 35 00 40 51 62 73 04 15 26 37 93", ORDER),
    Example("set_read_only_mode", {"on": True, "save": True}, "AA BB 00 06 00 00 10 36 01 01 9B",
            "AA BB 00 05 00 00 10 36 00 98"),
    # The mode stands where the status belongs.
    Example("get_read_only_mode", {}, "AA BB 00 04 00 00 10 37 98", "AA BB 00 05 00 00 10 37 01 98", {"on": True}),
    # The request is printed without its one argument.
    Example("iso14443b_request", {}, "AA 00 00 05 00 00 10 50 00 45",
            "AA 00 00 11 00 00 10 50 00 50 00 00 00 00 D1 03 86 05 00 80 80 50",
            {"uid": "00000000", "application_data": "D1038605", "protocol_info": "008080"}),
    Example("apdu", {"protocol": "iso14443b", "data": "0036000008"}, "AA 00 00 09 00 00 10 52 00 36 00 00 08 75",
            "AA 00 00 0F 00 00 10 52 00 20 C9 24 32 20 36 81 7F 90 00 CA",
            {"uid": "41300A10", "data": "20C924322036817F9000"}, [("type_b", "41300A10")]),
    Example("iso15693_inventory_single", {}, "AA 00 00 05 00 00 10 60 36 43",
            "AA 00 00 0D 00 00 10 60 00 E0 04 01 50 82 26 A9 D4 11", ICODE_TAGS[0]),
    Example("inventory", {}, "AA 00 00 05 00 00 10 60 16 63",
            "AA 00 00 15 00 00 10 60 00 E0 04 01 50 82 26 A9 D4 E0 04 01 50 65 70 F7 E9 B7", {"tags": ICODE_TAGS}),
    Example("iso15693_read", {"block": 8}, "AA 00 00 0E 00 00 10 61 20 E0 04 01 50 82 26 A9 D4 08 3B",
            "AA 00 00 09 00 00 10 61 00 88 88 88 88 78", {**ON_ICODE, "data": "88888888"}, ICODE),
    Example("iso15693_custom", {"code": "B2"}, "AA 00 00 0E 00 00 10 62 B2 04 E0 04 01 50 82 26 A9 D4 A6",
            "AA 00 00 07 00 00 10 62 00 8D 73 8B", {**ON_ICODE, "data": "8D73"}, ICODE),
    Example("iso15693_transfer", {"data": "22 B2 04 E0 04 01 50 82 26 A9 D4"},
            "AA 00 00 0F 00 00 10 63 22 B2 04 E0 04 01 50 82 26 A9 D4 84", "AA 00 00 07 00 00 10 63 00 8D 73 8A",
            {"data": "8D73"}),
    Example("felica_request", {}, "AA 00 00 06 00 00 10 70 FF FF 66",
            "AA 00 00 15 00 00 10 70 00 D0 D1 D2 D3 D4 D5 D6 D7 D8 D9 DA DB DC DD DE DF 75",
            {**ON_FELICA, "pmm": "D8D9DADBDCDDDEDF"}),
    # The reply is printed with LEN 0F and no checksum.
    Example("apdu", {"protocol": "felica", "data": "0C D0D1D2D3D4D5D6D7"},
            "AA 00 00 0D 00 00 10 72 0C D0 D1 D2 D3 D4 D5 D6 D7 63",
            "AA 00 00 13 00 00 10 72 00 0D D0 D1 D2 D3 D4 D5 D6 D7 02 04 C7 FE 00 43",
            {**ON_FELICA, "data": "0DD0D1D2D3D4D5D6D70204C7FE00"}, FELICA),
    Example("fm12xx_write", {"data": "01020304"}, "AA 00 00 0C 00 00 10 81 00 00 00 04 01 02 03 04 9D",
            "AA 00 00 05 00 00 10 81 00 94", {**ON_CPU, "written": 4, "verified": True}, CPU),
    Example("fm12xx_read", {"count": 4}, "AA 00 00 08 00 00 10 82 00 00 00 04 9E",
            "AA 00 00 09 00 00 10 82 00 01 02 03 04 9F", {**ON_CPU, "data": "01020304"}, CPU),
    Example("select_antenna", {"antenna": 1}, "AA 00 00 05 00 00 10 90 01 84", "AA 00 00 05 00 00 10 90 00 85"),
    Example("uhf_scan", {"scan_time": 0.05}, "AA 00 00 06 00 00 10 A0 00 32 84",
            "AA 00 00 1C 00 00 10 A0 00 04 00 00 00 09 0C 01 02 03 04 05 06 07 08 09 0A 0B 0C 04 00 00 00 17 B2",
            {"tags": EPC_TAGS}),
    Example("uhf_read", {"bank": "tid"}, "AA 00 00 0D 00 00 10 A3 01 01 02 03 04 05 06 07 08 B7",
            "AA 00 00 05 00 00 10 A3 00 B6", {**ON_UHF, "data": "E280"}, UHF),
    Example("uhf_read", {"bank": "tid", "count": 4}, "AA 00 00 0F 00 00 10 A1 02 00 00 00 00 00 04 00 00 00 00 B8",
            "AA 00 00 0D 00 00 10 A1 00 E2 80 68 90 20 00 50 04 52", {**ON_UHF, "data": "E280689020005004"}, UHF),
    Example("uhf_write", {"bank": "epc", "word": 2, "data": "0102030405060708"},
            "AA 00 00 17 00 00 10 A2 01 00 00 00 02 00 04 00 00 00 00 01 02 03 04 05 06 07 08 AA",
            "AA 00 00 05 00 00 10 A2 00 B7", {"uid": "1111222233334444", "written": 4, "verified": True},
            [("uhf", "1111222233334444")]),
    Example("uhf_lock", {**ON_UHF, "bank": "epc"}, "AA 00 00 0A 00 00 10 A9 01 01 00 00 00 00 B3",
            "AA 00 00 05 00 00 10 A9 00 BC", ON_UHF, UHF),
    Example("uhf_kill", {**ON_UHF, "password": "00000000"}, "AA 00 00 08 00 00 10 AA 00 00 00 00 B2",
            "AA 00 00 05 00 00 10 AA 00 BF", ON_UHF, UHF),
    # The reply has the code of "kill".
    Example("set_uhf_link", {"profile": "miller4_200khz_25us"}, "AA 00 00 05 00 00 10 AB D6 68",
            "AA 00 00 05 00 00 10 AA 00 BF", prepare=stored(link=b"\xd0")),
    Example("get_uhf_link", {}, "AA 00 00 04 00 00 10 AC B8", "AA 00 00 06 00 00 10 AC 00 D6 6C",
            {"profile": "miller4_200khz_25us"}),
]
# fmt: on

# The low bytes; the high byte of each is 10.
MANUAL_CODES = bytes.fromhex(
    "00 01 02 03 04 05 06 07 08 09 0A 0B  10 11 12  1E 1F 20  26 27 28  2C 2D 2E 2F  30 31 32 33 34 35 36 37"
    "50 52  60 61 62 63  70 72  81 82  90  A0 A1 A2 A3 A9 AA AB AC"
)


@pytest.mark.parametrize("example", EXAMPLES, ids=str)
def test_example(example, compro, monkeypatch):
    monkeypatch.setattr(Station, "next_index", lambda _: bytes.fromhex(example.request)[1])
    example.check(compro)


def test_all_52_commands_in_the_manual_have_a_typed_command():
    assert len(set(MANUAL_CODES)) == 52
    typed = {bytes.fromhex(example.request)[6:8] for example in EXAMPLES if example.command != "raw"}
    assert typed == {bytes([0x10, code]) for code in MANUAL_CODES}


@pytest.mark.parametrize("example", EXAMPLES, ids=str)
def test_printed_frames_parse_and_are_rebuilt(example):
    for framing, printed in ((FROM_HOST, example.request), (FROM_READER, example.reply)):
        (frame,) = Deframer(framing).feed(bytes.fromhex(printed))
        assert encode(frame) == bytes.fromhex(printed)
