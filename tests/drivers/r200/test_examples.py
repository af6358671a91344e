"""Frames from the M100 manual and from public logs. A corrected one says what was misprinted."""

import pytest

from drivers.deframer import Deframer
from drivers.r200.access import lock_payload
from drivers.r200.framing import encode, framing
from tests.support.examples import Example

EPC = "30751FEB705C5904E3D50D70"
TAG, ON_TAG = [("uhf", EPC)], {"uid": EPC}
SECRET = {**ON_TAG, "password": "0000FFFF"}
POLL = "BB 00 22 00 00 22 7E"
INFO = {"model": "M100 26dBm V1.0", "firmware": "V2.3.3"}


def seen(uid, rssi):
    return {"tags": [{"uid": uid, "protocol": "epc_gen2", "antenna": 1, "rssi": rssi}]}


def with_passwords(simulated):
    simulated.field.placed()[0].banks["reserved"][:] = bytes.fromhex("0000FFFF 0000FFFF")


def in_europe(simulated):
    simulated.simulator.region = 3


# fmt: off
EXAMPLES = [
    Example("info", {}, "BB 00 03 00 01 00 04 7E", "BB 01 03 00 0B 00 4D 31 30 30 20 56 31 2E 30 30 22 7E",
            {**INFO, "model": "M100 V1.00"}),
    Example("info", {}, "BB 00 03 00 01 01 05 7E", None, INFO),
    Example("raw", {"data": "22"}, POLL, "BB 01 FF 00 01 15 16 7E", {"data": "FF15"}),
    Example("raw", {"data": "0D"}, "BB 00 0D 00 00 0D 7E", "BB 01 0D 00 02 10 20 40 7E", {"data": "0D1020"}),
    Example("raw", {"data": "12 01"}, "BB 00 12 00 01 01 14 7E", "BB 01 0C 00 01 00 0E 7E", {"data": "0C00"}),
    Example("inventory", {}, POLL, "BB 01 FF 00 01 15 16 7E", {"tags": []}),
    Example("inventory", {}, POLL, f"BB 02 22 00 11 C9 34 00 {EPC} 3A 76 EF 7E", seen(EPC, -55)),
    # Printed with the sum EF.
    Example("raw", {"data": "27 22 2710"}, "BB 00 27 00 03 22 27 10 83 7E",
            f"BB 02 27 00 11 C9 34 00 {EPC} 3A 76 F4 7E", {"data": f"27C93400{EPC}3A76"}),
    Example("uhf_read", {**SECRET, "bank": "user", "count": 2}, "BB 00 39 00 09 00 00 FF FF 03 00 00 00 02 45 7E",
            f"BB 01 39 00 13 0E 34 00 {EPC} 12 34 56 78 B0 7E", {**ON_TAG, "data": "12345678"}, TAG),
    Example("uhf_write", {**SECRET, "bank": "user", "data": "12345678"},
            "BB 00 49 00 0D 00 00 FF FF 03 00 00 00 02 12 34 56 78 6D 7E", f"BB 01 49 00 10 0E 34 00 {EPC} 00 A9 7E",
            {**ON_TAG, "written": 2, "verified": True}, TAG, with_passwords),
    Example("uhf_lock", {**SECRET, "bank": "access_password"}, "BB 00 82 00 07 00 00 FF FF 02 00 80 09 7E",
            f"BB 01 82 00 10 0E 34 00 {EPC} 00 E2 7E", ON_TAG, TAG),
    Example("uhf_kill", SECRET, "BB 00 65 00 04 00 00 FF FF 67 7E", f"BB 01 65 00 10 0E 34 00 {EPC} 00 C5 7E",
            ON_TAG, TAG),
    Example("set_baud", {"baud": 19200}, "BB 00 11 00 02 00 C0 D3 7E", None,
            {"notice": "update this reader's config to baud = 19200"}),
    Example("set_region", {"region": "china_920"}, "BB 00 07 00 01 01 09 7E", "BB 01 07 00 01 00 09 7E",
            {"region": "china_920"}, prepare=in_europe),
    Example("get_region", {}, "BB 00 08 00 00 08 7E", "BB 01 08 00 01 01 0B 7E", {"region": "china_920"}),
    Example("get_power", {}, "BB 00 B7 00 00 B7 7E", "BB 01 B7 00 02 07 D0 91 7E", {"power": 20}),
    Example("set_power", {"power": 20}, "BB 00 B6 00 02 07 D0 8F 7E", "BB 01 B6 00 01 00 B8 7E", {"power": 20}),
    # From logs.
    Example("info", {}, "BB 00 03 00 01 00 04 7E",
            "BB 01 03 00 10 00 4D 31 30 30 20 32 36 64 42 6D 20 56 31 2E 30 92 7E", INFO),
    Example("inventory", {}, POLL, "BB 02 22 00 11 D1 34 00 E2 00 47 12 C1 A0 60 26 51 32 01 0B 2D 6E 86 7E",
            seen("E2004712C1A060265132010B", -47)),
    Example("uhf_read", {"bank": "user", "count": 8}, "BB 00 39 00 09 00 00 00 00 03 00 00 00 08 4D 7E",
            f"BB 01 39 00 1F 0E 30 00 01 61 05 B8 03 48 0C D0 00 03 D1 9E {'00' * 16} 4F 7E",
            {"uid": "016105B803480CD00003D19E", "data": "00" * 16}, [("uhf", "016105B803480CD00003D19E")]),
]
# fmt: on


@pytest.mark.parametrize("example", EXAMPLES, ids=str)
def test_example(simulate, example):
    example.check(simulate("r200"))


def test_every_frame_is_parsed_and_rebuilt():
    for text in filter(None, (text for example in EXAMPLES for text in (example.request, example.reply))):
        (frame,) = Deframer(framing("bb7e")).feed(bytes.fromhex(text))
        assert encode("bb7e", frame) == bytes.fromhex(text)


def test_a_stream_in_the_other_framing(simulate):
    board = simulate("r200", framing="aadd", mode="auto")
    report = bytes.fromhex("AA 02 22 00 11 C7 30 00 E2 80 68 90 00 00 50 0E 88 C6 A4 A7 11 9B 29 DD")
    start = bytes.fromhex("AA 00 27 00 03 22 27 10 83 DD")
    board.simulator.tamper = lambda request, reply: report if request == start else reply
    with board.open(timeout=2) as reader:
        tag = next(reader.tags())
    assert (tag.uid, tag.rssi) == ("E28068900000500E88C6A4A7", -57)


@pytest.mark.parametrize(
    ("area", "action", "mask", "bits"),
    [
        ("user", "unlock", "00 00 00 00 10", "00 00 00 00 00"),
        ("tid", "permanent_unlock", "00 00 00 11 00", "00 00 00 01 00"),
        ("epc", "permanent_lock", "00 00 11 00 00", "00 00 11 00 00"),
        ("kill_password", "lock", "10 00 00 00 00", "10 00 00 00 00"),
        ("reserved", "lock", "10 10 00 00 00", "10 10 00 00 00"),
    ],
)
def test_lock_bits_follow_the_manuals_table(area, action, mask, bits):
    assert lock_payload(area, action) == int((mask + bits).replace(" ", ""), 2).to_bytes(3)
