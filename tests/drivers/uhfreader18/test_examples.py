"""Whole frames are from public logs and drivers. `framed` ones follow the manuals' tables of fields."""

import pytest

from drivers.deframer import Deframer
from drivers.uhfreader18.framing import FRAMING, encode
from drivers.uhfreader18.scanning import tags_in
from tests.drivers.uhfreader18.frames import framed
from tests.support.examples import Example

EPC = "300833B2DDD9014000000000"
TAG, ON_TAG = [("uhf", EPC)], {"uid": EPC}
INVENTORY, INVENTORY_288, INFO = "04 00 01 DB 4B", framed("00 01 04 00"), "04 00 21 D9 6A"
INFO_18 = "0D 00 21 00 05 02 86 02 31 80 1A 14 97 5C"
INFO_288 = "11 00 21 00 00 16 0C 03 4E 00 1E 0A 01 00 00 00 E6 51"
FIRST, SECOND, THIRD = "000000000000000000000313", "000000000000000000000314", "49440000000000000A000334"


def seen(*tags):
    return {"tags": [{"uid": uid, "protocol": "epc_gen2", "antenna": antenna} for uid, antenna in tags]}


# fmt: off
EXAMPLES_18 = [
    Example("info", {}, INFO, INFO_18, {"model": "UHFReader18", "firmware": "5.2", "address": 0}),
    Example("get_power", {}, INFO, INFO_18, {"power": 26}),
    Example("get_power", {}, INFO, framed("00 21 00 0502 09 02 3E00 FF 0A"), {}),
    Example("get_region", {}, INFO, INFO_18, {"region": "us"}),
    Example("get_region", {}, INFO, framed("00 21 00 0502 09 02 31A3 1E 0A"), {"region": "other"}),
    Example("inventory", {}, INVENTORY, f"13 00 01 01 01 0C {EPC} 81 41", seen((EPC, 1))),
    Example("inventory", {}, INVENTORY, "05 00 01 FB F2 3D", seen()),
    Example("inventory", {}, INVENTORY, "07 00 01 01 00 09 07 CF", seen()),
    Example("inventory", {}, INVENTORY,
            f"20 00 01 03 02 0C {FIRST} 0C {SECOND} 9A C9  13 00 01 03 01 0C {THIRD} A5 FB {framed('00 01 02 00')}",
            seen((FIRST, 1), (SECOND, 1), (THIRD, 1))),
    Example("beep", {"duration": 0.1, "count": 2}, "07 00 33 02 02 02 84 D8", framed("00 33 00")),
    Example("raw", {"data": "25 14"}, "05 00 25 14 58 66", "05 00 25 00 FD 30", {"data": "00"}),
    Example("raw", {"data": "0F"}, "04 00 0F A5 A2", "05 00 0F FB E2 A7", {"data": "FB"}),
    Example("set_power", {"power": 20.9}, framed("00 2F 14"), None, {"power": 20}),
    Example("set_region", {"region": "china_920"}, framed("00 22 13 40"), None, {"region": "china_920"}),
    Example("set_region", {"region": "korea"}, framed("00 22 1F C0"), None, {"region": "korea"}),
    Example("set_baud", {"baud": 115200}, framed("00 28 06"), None,
            {"notice": "update this reader's config to baud = 115200"}),
    Example("set_address", {"address": 7}, framed("00 24 07"), framed("00 24 00"),
            {"notice": "update this reader's config to address = 7"}),
    Example("uhf_read", {"bank": "tid", "word": 1, "count": 2, "password": "01020304"},
            framed(f"00 02 06 {EPC} 02 01 02 01020304"), framed("00 02 00 1234 5678"),
            {**ON_TAG, "data": "12345678"}, TAG),
    Example("uhf_write", {"bank": "user", "word": 4, "data": "12345678"},
            framed(f"00 03 02 06 {EPC} 03 04 12345678 00000000"), framed("00 03 00"),
            {**ON_TAG, "written": 2, "verified": True}, TAG),
    Example("uhf_lock", {**ON_TAG, "bank": "user", "password": "01020304"}, framed(f"00 06 06 {EPC} 04 02 01020304"),
            framed("00 06 00"), ON_TAG, TAG),
    Example("uhf_lock", {**ON_TAG, "bank": "epc", "action": "permanent_unlock"},
            framed(f"00 06 06 {EPC} 02 01 00000000"), None, ON_TAG, TAG),
    Example("uhf_kill", {**ON_TAG, "password": "01020304"}, framed(f"00 05 06 {EPC} 01020304"), framed("00 05 00"),
            ON_TAG, TAG),
]
EXAMPLES_288 = [
    Example("info", {}, INFO, "11 00 21 00 01 14 75 02 31 80 1E 00 01 01 00 01 D5 E0",
            {"model": "UHFReader288", "firmware": "1.20", "address": 0}),
    Example("get_power", {}, INFO, INFO_288, {"power": 30}),
    Example("get_region", {}, INFO, INFO_288, {"region": "eu"}),
    Example("set_region", {"region": "eu_four_channels"}, framed("00 22 83 40"), None, {"region": "eu_four_channels"}),
    Example("inventory", {}, INVENTORY_288, "07 00 01 01 01 00 1E 4B", seen()),
    Example("inventory", {}, INVENTORY_288,
            f"23 00 01 03 01 02 0C {FIRST} 6B 0C {SECOND} 6C 70 F2  15 00 01 03 04 01 0C {THIRD} 64 25 C0"
            "0D 00 01 03 01 01 04 00323038 6D A3 D2  07 00 01 01 01 00 1E 4B",
            seen((FIRST, 1), (SECOND, 1), (THIRD, 3), ("00323038", 1))),
]
# fmt: on


@pytest.mark.parametrize(
    ("model", "example"), [("18", each) for each in EXAMPLES_18] + [("288", each) for each in EXAMPLES_288], ids=str
)
def test_example(chafon, example):
    example.check(chafon)


def test_every_frame_is_parsed_and_rebuilt():
    for example in EXAMPLES_18 + EXAMPLES_288:
        data = bytes.fromhex(example.request + (example.reply or ""))
        assert b"".join(map(encode, Deframer(FRAMING).feed(data))) == data


@pytest.mark.parametrize(
    ("model", "report", "tags"),
    [
        ("18", "11 00 EE 00 E2 84 36 11 00 00 10 00 09 49 44 AA 9A CC", [("E284361100001000094944AA", 1)]),
        ("18", "11 00 EE 00 E2 00 00 17 00 14 02 66 16 70 6B 48 83 37", [("E20000170014026616706B48", 1)]),
        # An EAS alarm, and a heartbeat.
        ("18", framed("00 EE EE"), []),
        ("288", framed("00 EE 28" + "01" * 16), []),
        ("288", framed(f"00 EE 00 0A 0C {EPC} 6B"), [(EPC, 2)]),
    ],
)
def test_pushed_reports(model, report, tags):
    (frame,) = Deframer(FRAMING).feed(bytes.fromhex(report))
    assert [(tag.uid, tag.antenna) for tag in tags_in(model, frame)] == tags


@pytest.mark.parametrize("model", ["18"])
def test_a_reader_in_scan_mode_is_made_to_answer(chafon, connect, answer):
    answer(0x36, "11 00 36 00 00 1E 0A 0F 01 02 04 02 06 00 00 00 A6 66")
    connect()
    assert chafon.simulator.requests[-1] == bytes.fromhex("0A 00 35 00 02 04 02 06 00 CD 09")
