"""The manual's own frames. A corrected one says what was misprinted."""

import pytest

from drivers.cards.mifare_layout import encode_value
from drivers.deframer import Deframer
from drivers.dl990.framing import encode, framing
from tests.support.examples import Example

DONE = "02 00 02 00 80 82 03"
KEY = "FF FF FF FF FF FF"
MIFARE = [("mifare", "160FF47F")]
TYPE_B = [("type_b", "41300A10")]
TI, OTHER_TI = "E007000011E9804A", "E007000011E9803E"
TAG_IT = [("tag_it", TI)]
PLAIN = {"addressed": False, "uid": TI}
TAGS = [
    {"uid": uid, "protocol": "iso15693", "dsfid": dsfid}
    for uid, dsfid in [(TI, "01"), ("E007000011E9803B", "00"), (OTHER_TI, "00"), ("E007000011E9803F", "00")]
]
INVENTORY = "02 00 04 10 06 00 00 12 03"
REQUEST_A = {"command": "iso14443a_request"}


def purse(value):
    def prepare(simulated):
        simulated.field.placed()[0].blocks[17] = encode_value(value, 17)

    return prepare


# fmt: off
EXAMPLES = [
    Example("set_address", {"address": 2}, "02 00 02 80 02 80 03", "02 00 02 00 02 00 03",
            {"notice": "update this reader's config to address = 2"}),
    Example("set_baud", {"baud": 19200}, "02 00 02 81 01 82 03", "02 00 02 00 01 03 03",
            {"notice": "update this reader's config to baud = 19200"}),
    # Printed with the checksum 89.
    Example("set_serial", {"serial": "0203020302030203"}, "02 00 09 82 02 03 02 03 02 03 02 03 8B 03", DONE),
    Example("info", {}, "02 00 01 83 82 03", "02 00 0A 00 00 02 03 02 03 02 03 02 03 0A 03",
            {"model": "RDM810", "serial": "0203020302030203", "address": 0}),
    Example("info", {}, "02 00 01 86 87 03", "02 00 07 00 52 44 4D 38 31 30 65 03",
            {"model": "RDM810", "serial": "0203020302030203", "address": 0}),
    # This request and the next one's reply are cut off in print.
    Example("user_area_write", {"area": 1, "data": "0255" * 60}, f"02 00 7B 84 01 78 {'0255' * 60} 86 03", DONE),
    Example("user_area_read", {"area": 1}, "02 00 03 85 01 78 FF 03", f"02 00 79 00 {'0255' * 60} 79 03",
            {"data": "0255" * 60}),
    Example("led", {"duration": 0.48, "count": 10, "led": 1}, "02 00 03 87 18 0A 96 03", DONE),
    Example("led", {"duration": 0.48, "count": 10}, "02 00 03 88 18 0A 99 03", DONE),
    Example("beep", {"duration": 0.48, "count": 10}, "02 00 03 89 18 0A 98 03", DONE),
    Example("iso14443a_request", {"mode": "idle"}, "02 00 02 03 26 27 03", "02 00 03 00 04 00 07 03",
            {"atqa": "0004"}),
    Example("iso14443a_anticollision", {}, "02 00 01 04 05 03", "02 00 06 00 00 06 61 62 AE AD 03",
            {"uid": "066162AE", "several": False}),
    Example("iso14443a_anticollision", {}, "02 00 01 04 05 03", "02 00 06 00 01 06 61 62 AE AC 03",
            {"uid": "066162AE", "several": True}),
    Example("sequence", {"steps": [REQUEST_A, {"command": "iso14443a_select", "uid": "8669F37F"}]},
            "02 00 05 05 86 69 F3 7F 63 03", "02 00 05 00 86 69 F3 7F 66 03",
            {"results": [{"atqa": "0004"}, {}]}, [("mifare", "8669F37F")]),
    Example("iso14443a_halt", {}, "02 00 01 06 07 03", DONE, {"uid": "160FF47F"}, MIFARE),
    # The printed reply has lost its blocks.
    Example("mifare_read", {"block": 16, "key": KEY}, f"02 00 0A 20 01 01 10 {KEY} 3A 03", None,
            {"uid": "160FF47F", "data": "00" * 16}, MIFARE),
    # The printed request is missing; this one follows the table of fields.
    Example("mifare_write", {"block": 16, "key": KEY, "data": "11" * 16},
            f"02 00 1A 21 01 01 10 {KEY} {'11' * 16} 2B 03", "02 00 05 00 CE 86 AE 67 84 03",
            {"uid": "CE86AE67", "written": 1, "verified": True}, [("mifare", "CE86AE67")]),
    # Printed with five key bytes, and the next with seven.
    Example("mifare_value_init", {"block": 17, "key": KEY, "amount": 100},
            f"02 00 0D 22 01 04 {KEY} 64 00 00 00 4E 03", "02 00 05 00 16 0F F4 7F 97 03",
            {"uid": "160FF47F", "value": 100, "verified": True}, MIFARE),
    Example("mifare_value_decrement", {"block": 17, "key": KEY, "amount": 1},
            f"02 00 0D 23 01 04 {KEY} 01 00 00 00 2A 03", "02 00 09 00 16 0F F4 7F 63 00 00 00 F8 03",
            {"uid": "160FF47F", "value": 99, "verified": True}, MIFARE, purse(100)),
    Example("mifare_value_increment", {"block": 17, "key": KEY, "amount": 1},
            f"02 00 0D 24 01 04 {KEY} 01 00 00 00 2D 03", "02 00 09 00 16 0F F4 7F 63 00 00 00 F8 03",
            {"uid": "160FF47F", "value": 99, "verified": True}, MIFARE, purse(98)),
    # The manual sends request-idle (26), which misses a resting card. The reply comes from address 2.
    Example("iso14443a_activate", {}, "02 00 03 25 52 00 74 03", "02 02 06 00 00 16 0F F4 7F 96 03",
            {"uid": "160FF47F", "protocol": "iso14443a"}),
    # Printed with the checksum 09.
    Example("iso14443a_transfer", {"data": "26", "crc": False}, "02 00 04 28 00 01 26 0B 03",
            "02 00 03 00 04 00 07 03", {"data": "0400"}),
    Example("iso14443b_request", {}, "02 00 01 09 08 03", "02 00 0E 00 0C 50 41 30 0A 10 41 F5 A3 44 00 71 85 9E 03",
            {"uid": "41300A10", "application_data": "41F5A344", "protocol_info": "007185"}),
    Example("iso14443b_anticollision", {}, "02 00 01 0A 0B 03", DONE),
    Example("iso14443b_attrib", {"uid": "41300A10"}, "02 00 05 0B 41 30 0A 10 65 03", DONE,
            {"uid": "41300A10"}, TYPE_B),
    Example("iso14443b_activate", {}, "02 00 01 0C 0D 03", "02 00 05 00 41 30 0A 10 6E 03",
            {"uid": "41300A10", "protocol": "iso14443b"}),
    Example("apdu", {"protocol": "iso14443b", "data": "0084000008"}, "02 00 0A 0D 08 00 00 05 00 84 00 00 08 86 03",
            "02 00 0D 00 0A 00 69 60 B3 AE C8 2A 8A 7E 90 00 95 03",
            {"uid": "41300A10", "data": "6960B3AEC82A8A7E9000"}, TYPE_B),
    # The printed reply starts with a stray 03.
    Example("iso14443b_transfer", {"data": "00 00 07 00 A4 00 00 02 3F 00"},
            "02 00 0C 0D 0A 00 00 07 00 A4 00 00 02 3F 00 95 03",
            "03 02 00 17 00 0B 00 6F 10 84 0E 31 50 41 59 2E 53 59 53 2E 44 44 46 30 31 90 00 1E 03",
            {"data": "0B006F10840E315041592E5359532E44444630319000"}, TYPE_B),
    # In all four, the last uid lacks its E0.
    Example("inventory", {}, INVENTORY, "02 00 0B 00 01 00 01 4A 80 E9 11 00 00 07 3E 03", {"tags": TAGS[:1]}),
    Example("inventory", {}, INVENTORY,
            "02 00 15 00 02 00 01 4A 80 E9 11 00 00 07 E0 00 00 3B 80 E9 11 00 00 07 87 03", {"tags": TAGS[:2]}),
    Example("inventory", {}, INVENTORY,
            "02 00 1F 00 03 00 01 4A 80 E9 11 00 00 07 E0 00 00 3B 80 E9 11 00 00 07 E0"
            "00 00 3F 80 E9 11 00 00 07 2C 03", {"tags": [*TAGS[:2], TAGS[3]]}),
    Example("inventory", {}, INVENTORY,
            "02 00 29 00 04 00 01 4A 80 E9 11 00 00 07 E0 00 00 3B 80 E9 11 00 00 07 E0"
            "00 00 3E 80 E9 11 00 00 07 E0 00 00 3F 80 E9 11 00 00 07 BC 03", {"tags": TAGS}),
    Example("inventory", {}, INVENTORY, "02 00 02 01 83 80 03", {"tags": []}),
    # Printed, like reset-to-ready, with flags 02 where an address needs 22. Success is status 01 with 80.
    Example("iso15693_stay_quiet", {}, "02 00 0A 14 22 3E 80 E9 11 00 00 07 E0 9D 03", "02 00 02 01 80 83 03",
            {"uid": OTHER_TI}, [("tag_it", OTHER_TI)]),
    Example("iso15693_reset_to_ready", {}, "02 00 0A 16 22 3E 80 E9 11 00 00 07 E0 9F 03", DONE,
            {"uid": OTHER_TI}, [("tag_it", OTHER_TI)]),
    Example("iso15693_select", {}, "02 00 0A 15 22 3E 80 E9 11 00 00 07 E0 9C 03", DONE,
            {"uid": OTHER_TI}, [("tag_it", OTHER_TI)]),
    # Only the last three bytes of this reply are printed.
    Example("iso15693_read", {**PLAIN, "block": 1, "count": 5}, "02 00 04 11 02 01 05 13 03",
            f"02 00 16 00 00 {'00' * 20} 16 03", {"uid": TI, "data": "00" * 20}, TAG_IT),
    # Printed as "11 11 11 15 c".
    Example("iso15693_write", {**PLAIN, "block": 5, "data": "11111111"}, "02 00 08 12 42 05 01 11 11 11 11 5C 03",
            DONE, {"uid": TI, "written": 1, "verified": True}, TAG_IT),
    Example("iso15693_lock", {**PLAIN, "block": 5}, "02 00 03 13 42 05 57 03", DONE, {"uid": TI}, TAG_IT),
    Example("iso15693_write_afi", {**PLAIN, "data": "06"}, "02 00 03 17 42 06 50 03", DONE,
            {"uid": TI, "verified": True}, TAG_IT),
    Example("iso15693_lock_afi", PLAIN, "02 00 02 18 42 58 03", DONE, {"uid": TI}, TAG_IT),
    Example("iso15693_write_dsfid", {**PLAIN, "data": "08"}, "02 00 03 19 42 08 50 03", DONE,
            {"uid": TI, "verified": True}, TAG_IT),
    Example("iso15693_lock_dsfid", PLAIN, "02 00 02 1A 42 5A 03", DONE, {"uid": TI}, TAG_IT),
    Example("iso15693_info", PLAIN, "02 00 02 1B 02 1B 03",
            "02 00 10 00 00 0F 4A 80 E9 11 00 00 07 E0 01 01 3F 03 88 7E 03",
            {"uid": TI, "dsfid": "01", "afi": "01", "blocks": 64, "block_size": 4, "ic_reference": "88"}, TAG_IT),
    Example("iso15693_lock_status", {**PLAIN, "block": 0, "count": 5}, "02 00 04 1C 02 00 05 1F 03",
            "02 00 07 00 00 00 00 00 01 00 06 03", {"uid": TI, "locked": [False, False, False, True, False]}, TAG_IT),
    Example("iso15693_transfer", {"data": "02 2B"}, "02 00 04 1D 02 02 2B 32 03",
            "02 00 10 00 00 0F 72 9C 56 01 00 00 07 E0 08 00 3F 03 88 FD 03",
            {"data": "000F729C5601000007E008003F0388"}),
]
# fmt: on

MANUAL_CODES = bytes.fromhex(
    "03 04 05 06  09 0A 0B 0C 0D  10 11 12 13 14 15 16 17 18 19 1A 1B 1C 1D  20 21 22 23 24 25 28"
    "80 81 82 83 84 85 86 87 88 89"
)


@pytest.mark.parametrize("example", EXAMPLES, ids=str)
def test_example(example, simulate):
    example.check(simulate("dl990"))


def test_all_40_commands_in_the_manual_have_a_typed_command():
    assert len(MANUAL_CODES) == 40
    assert {bytes.fromhex(e.request)[3] for e in EXAMPLES if e.command != "raw"} == set(MANUAL_CODES)


@pytest.mark.parametrize("text", sorted({text for e in EXAMPLES for text in (e.request, e.reply) if text}))
def test_a_printed_frame_parses_and_is_rebuilt(text):
    printed = bytes.fromhex(text).removeprefix(b"\x03")
    (frame,) = Deframer(framing("stx")).feed(printed)
    assert encode("stx", frame) == printed
    assert encode("aabb", frame) == b"\xaa" + printed[1:-1] + b"\xbb"
