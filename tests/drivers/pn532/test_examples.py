"""Published exchanges: whole frames from logs of real boards, and bodies from the manuals of ACS's PN532 readers."""

import pytest

from drivers.cards.mifare_layout import encode_value
from drivers.deframer import Deframer
from drivers.pn532.framing import FRAMES, encode
from tests.support.examples import Example


def framed(body):
    data = bytes.fromhex(body)
    return f"00 00 FF {len(data):02X} {256 - len(data):02X} {body} {-sum(data) % 256:02X} 00"


def purse(simulated):
    simulated.field.placed()[0].blocks[5] = encode_value(100, 5)


def key_in_sector_1(simulated):
    card = simulated.field.placed()[0]
    card.blocks[7] = bytes.fromhex("A73F5DC1D333") + card.blocks[7][6:]


def type_a(uid, atqa, sak):
    return {"uid": uid, "protocol": "iso14443a", "atqa": atqa, "sak": sak}


ACK = "00 00 FF 00 FF 00 "
LIST_A = "00 00 FF 04 FC D4 4A 01 00 E1 00"
LIST_B = "00 00 FF 05 FB D4 4A 01 03 00 DE 00"
LIST_FELICA = "00 00 FF 09 F7 D4 4A 01 01 00 FF FF 01 00 E1 00"
DONE = ACK + "00 00 FF 03 FD D5 41 00 EA 00"
KEY = {"key": "FFFFFFFFFFFF"}
UID = "02F513BE"
MIFARE = [("mifare", UID)]
SIXTEEN = "00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F"


def value(amount):
    return {"uid": UID, "value": amount, "verified": True}


# fmt: off
EXAMPLES = [
    Example("info", {}, "00 00 FF 02 FE D4 02 2A 00", ACK + "00 00 FF 06 FA D5 03 32 01 06 07 E8 00",
            {"model": "PN532", "firmware": "1.6"}),
    Example("inventory", {}, LIST_A, ACK + "00 00 FF 03 FD D5 4B 00 E0 00", {"tags": []}),
    Example("inventory", {}, LIST_A, ACK + "00 00 FF 0C F4 D5 4B 01 01 00 04 08 04 9E B3 6E 66 A9 00",
            {"tags": [type_a("9EB36E66", "0004", "08")]}),
    Example("iso14443a_activate", {}, LIST_A, ACK + "00 00 FF 0C F4 D5 4B 01 01 00 02 18 04 8A 4C B5 12 23 00",
            type_a("8A4CB512", "0002", "18")),
    Example("iso14443a_activate", {}, LIST_A,
            ACK + "00 00 FF 0F F1 D5 4B 01 01 00 44 00 07 04 41 6D 41 2B 02 89 EA 00",
            type_a("04416D412B0289", "0044", "00")),
    # A DESFire with its ATS, as a PN533 listed it.
    Example("iso14443a_activate", {}, LIST_A,
            framed("D5 4B 01 01 03 44 20 07 04 1E 20 61 80 1D 80 06 75 77 81 02 80"),
            type_a("041E2061801D80", "0344", "20")),
    Example("iso14443a_halt", {}, "00 00 FF 03 FD D4 44 00 E8 00", ACK + "00 00 FF 03 FD D5 45 00 E6 00",
            {"uid": UID}, MIFARE),
    Example("iso14443b_request", {}, LIST_B, framed("D5 4B 01 01 50 00 01 32 F4 00 00 00 00 33 81 81 01 21"),
            {"uid": "000132F4", "application_data": "00000000", "protocol_info": "338181"}),
    Example("apdu", {"protocol": "iso14443b", "data": "0084000008"}, framed("D4 40 01 00 84 00 00 08"),
            framed("D5 41 00 62 89 99 ED C0 57 69 2B 90 00"),
            {"uid": "000132F4", "data": "628999EDC057692B9000"}, [("type_b", "000132F4")]),
    Example("apdu", {"protocol": "felica", "data": "0C 0101050186040202"}, LIST_FELICA,
            framed("D5 4B 01 01 14 01 01 01 05 01 86 04 02 02 03 00 4B 02 4F 49 8A 8A 80 08"),
            {"uid": "0101050186040202", "data": "0D0101050186040202010003"}, [("felica", "0101050186040202")]),
    Example("mifare_read", {"block": 7, **KEY}, "00 00 FF 0F F1 D4 40 01 60 07 FF FF FF FF FF FF 02 F5 13 BE C2 00",
            DONE, {"uid": UID, "data": "000000000000FF078069000000000000"}, MIFARE),
    # Of a seven-byte uid, the last four bytes authenticate.
    Example("mifare_read", {"block": 4, "key": "A73F5DC1D333"}, framed("D4 40 01 60 04 A7 3F 5D C1 D3 33 EA 70 32 80"),
            DONE, {"uid": "043318EA703280", "data": "00" * 16}, [("mifare", "043318EA703280")], key_in_sector_1),
    Example("mifare_write", {"block": 6, "data": SIXTEEN, **KEY}, f"00 00 FF 15 EB D4 40 01 A0 06 {SIXTEEN} CD 00",
            DONE, {"uid": UID, "written": 1, "verified": True}, MIFARE),
    Example("mifare_value_init", {"block": 5, "amount": 100, **KEY},
            framed("D4 40 01 A0 05 64 00 00 00 9B FF FF FF 64 00 00 00 05 FA 05 FA"), DONE, value(100), MIFARE),
    Example("mifare_value_read", {"block": 5, **KEY}, framed("D4 40 01 30 05"),
            framed("D5 41 00 65 00 00 00 9A FF FF FF 65 00 00 00 05 FA 05 FA"), {"uid": UID, "value": 101}, MIFARE),
    Example("mifare_value_increment", {"block": 5, "amount": 1, **KEY}, framed("D4 40 01 C1 05 01 00 00 00"), DONE,
            value(101), MIFARE, purse),
    Example("mifare_value_decrement", {"block": 5, "amount": 1, **KEY}, framed("D4 40 01 C0 05 01 00 00 00"), DONE,
            value(99), MIFARE, purse),
    Example("mifare_value_copy", {"block": 5, "to": 6, **KEY}, framed("D4 40 01 C2 05"), DONE,
            value(100), MIFARE, purse),
    Example("mifare_value_copy", {"block": 5, "to": 6, **KEY}, framed("D4 40 01 B0 06"), DONE,
            value(100), MIFARE, purse),
    Example("ntag_read", {"page": 7}, "00 00 FF 05 FB D4 40 01 30 07 B4 00", None,
            {"uid": "04979152564080", "data": "00000000"}, [("ntag", "04979152564080")]),
    Example("set_rf", {"on": False}, "00 00 FF 04 FC D4 32 01 00 F9 00", ACK + "00 00 FF 02 FE D5 33 F8 00"),
    Example("set_baud", {"baud": 230400}, framed("D4 10 05"), ACK + "00 00 FF 02 FE D5 11 1A 00",
            {"notice": "update this reader's config to baud = 230400"}),
    Example("raw", {"data": "14 01"}, "00 00 FF 03 FD D4 14 01 17 00", ACK + "00 00 FF 02 FE D5 15 16 00",
            {"data": ""}),
]
# fmt: on


@pytest.mark.parametrize("example", EXAMPLES, ids=str)
def test_example(pn532, example):
    example.check(pn532)


def test_it_wakes_the_chip_and_leaves_low_battery_mode_first(pn532, reader):
    assert [request.hex(" ").upper() for request in pn532.simulator.requests][:3] == [
        ACK.strip(),
        "55 55" + " 00" * 14,
        "00 00 FF 03 FD D4 14 01 17 00",
    ]


def test_a_long_body_takes_the_extended_frame():
    body = b"\xd5\x41" + bytes(260)
    frame = bytes.fromhex("00 00 FF FF FF 01 06 F9") + body + b"\xea\x00"
    assert encode(body) == frame
    assert Deframer(FRAMES).feed(frame) == [body]


def test_a_flipped_bit_makes_no_frame():
    sound = bytes.fromhex("00 00 FF 0C F4 D5 4B 01 01 00 04 08 04 9E B3 6E 66 A9 00")
    for bit in range(8 * len(sound)):
        deframer = Deframer(FRAMES)
        assert deframer.feed((int.from_bytes(sound) ^ 1 << bit).to_bytes(len(sound))) + deframer.flush() == []
