"""The manual's own frames. A corrected one says what was misprinted."""

import pytest

from drivers.deframer import Deframer
from drivers.firmsys.framing import REPLIES, encode
from drivers.testing.rig import sightings
from tests.support.examples import Example

ACK = "03 00 FF"
NXP, AIR = "E004010001E1A368", "68 A3 E1 01 00 01 04 E0"
TI, TI_AIR = "E0070000070A6B68", "68 6B 0A 07 00 00 07 E0"
ICODE, TAG_IT = [("icode", NXP)], [("tag_it", TI)]
PLAIN, NAMED = {"uid": NXP, "addressed": False}, {"uid": NXP}
CHECKED = {"uid": NXP, "verified": True}
INVENTORY = "05 26 01 00 FF"
SYSTEM_INFO = f"11 00 0F {AIR} 00 00 1B 03 01 FF"
INFO = {"uid": NXP, "dsfid": "00", "afi": "00", "blocks": 28, "block_size": 4, "ic_reference": "01"}
EAS = "2F B3 62 70 D5 A7 90 7F E8 B1 80 38 D2 81 49 76 82 DA 9A 86 6F AF 8B B0 F1 9C D1 12 A5 72 37 EF"


def tag(uid):
    return {"uid": uid, "protocol": "iso15693", "dsfid": "00"}


def mute(simulated):
    simulated.simulator.buzzer = False


# The command, its arguments, the request from its code on with a place for the uid, and the result.
WRITES = [
    ("iso15693_write", {"block": 0, "data": "01020304"}, "21 {} 00 01 02 03 04 FF", {"written": 1, "verified": True}),
    ("iso15693_lock", {"block": 0}, "22 {} 00 FF", {}),
    ("iso15693_write_afi", {"data": "01"}, "27 {} 01 FF", {"verified": True}),
    ("iso15693_lock_afi", {}, "28 {} FF", {}),
    ("iso15693_write_dsfid", {"data": "01"}, "29 {} 01 FF", {"verified": True}),
    ("iso15693_lock_dsfid", {}, "2A {} FF", {}),
]
PLAIN_LENGTHS, ADDRESSED_LENGTHS = ["09", "05", "05", "04", "05", "04"], ["11", "0D", "0D", "0C", "0D", "0C"]

# fmt: off
EXAMPLES = [
    Example("iso15693_inventory_single", {}, INVENTORY, f"0C 00 00 {AIR} FF", tag(NXP)),
    Example("iso15693_inventory_single", {}, INVENTORY, f"0C 00 00 {TI_AIR} FF", tag(TI)),
    Example("iso15693_inventory_single", {}, INVENTORY, "0C 00 00 39 83 44 02 00 00 05 60 FF",
            tag("6005000002448339")),
    Example("inventory", {}, "04 00 40 FF", f"0C 00 00 {AIR} FF 0C 00 00 08 A0 A1 01 10 01 04 E0 FF",
            {"tags": [tag(NXP), tag("E004011001A1A008")]}),
    Example("inventory", {}, "04 00 40 FF", "05 AA BB CC FF", {"tags": []}),
    Example("inventory", {}, "04 00 40 FF", "05 11 22 33 FF", {"tags": []}),
    Example("iso14443a_activate", {}, "04 00 60 FF", "06 56 34 01 A0 FF", {"uid": "563401A0", "protocol": "iso14443a"}),
    Example("iso15693_stay_quiet", {}, f"0C 22 02 {AIR} FF", ACK, NAMED, ICODE),
    Example("iso15693_select", {}, f"0C 22 25 {AIR} FF", ACK, NAMED, ICODE),
    Example("iso15693_reset_to_ready", PLAIN, "04 02 26 FF", ACK, NAMED, ICODE),
    Example("iso15693_reset_to_ready", {}, f"0C 22 26 {AIR} FF", ACK, NAMED, ICODE),
    # The inventory request is printed in its place; this one follows the table.
    Example("iso15693_read", {**PLAIN, "block": 0}, "05 02 20 00 FF", "07 00 00 00 00 00 FF",
            {"uid": NXP, "data": "00000000"}, ICODE),
    Example("iso15693_read", {"block": 0}, f"0D 22 20 {AIR} 00 FF", "07 00 00 00 00 00 FF",
            {"uid": NXP, "data": "00000000"}, ICODE),
    # Printed with the length 0C.
    Example("iso15693_info", PLAIN, "04 02 2B FF", SYSTEM_INFO, INFO, ICODE),
    Example("iso15693_info", {}, f"0C 22 2B {AIR} FF", SYSTEM_INFO, INFO, ICODE),
    Example("iso15693_lock_status", {**PLAIN, "block": 1}, "06 02 2C 01 00 FF", "04 00 01 FF",
            {"uid": NXP, "locked": [True]}, ICODE),
    Example("iso15693_lock_status", {"block": 1}, f"0E 22 2C {AIR} 01 00 FF", "04 00 01 FF",
            {"uid": NXP, "locked": [True]}, ICODE),
    # The examples are for an NXP tag; the flags for Texas Instruments are from the tables.
    *(
        Example(name, {**arguments, "uid": cards[0][1], "addressed": bool(address)},
                f"{length} {flags} {request.format(address)}", ACK, {"uid": cards[0][1], **result}, cards)
        for cards, flags, address, lengths in [
            (ICODE, "02", "", PLAIN_LENGTHS), (ICODE, "22", AIR, ADDRESSED_LENGTHS),
            (TAG_IT, "42", "", PLAIN_LENGTHS), (TAG_IT, "62", TI_AIR, ADDRESSED_LENGTHS),
        ]
        for length, (name, arguments, request, result) in zip(lengths, WRITES, strict=True)
    ),
    Example("get_registers", {}, "04 00 80 FF", "04 08 01 FF", {"baud": 115200, "buzzer": True}),
    Example("set_baud", {"baud": 57600}, "06 00 81 10 00 FF", ACK,
            {"notice": "update this reader's config to baud = 57600"}, prepare=mute),
    Example("set_ready", {}, "04 00 82 FF", ACK),
    Example("info", {}, "04 00 83 FF", "05 04 0C 01 FF", {"model": "FirmSYS", "firmware": "2004-12 v1"}),
    Example("set_rf", {"on": True}, "04 00 8A FF", ACK),
    # Its list of fields says 8A.
    Example("set_rf", {"on": False}, "04 00 8B FF", ACK),
    Example("set_rf_calibration", {"value": 4}, "05 00 87 04 FF", ACK),
    # The lists of fields say A2 for all four.
    Example("eas_set", {}, "05 02 A2 04 FF", ACK, CHECKED, ICODE),
    Example("eas_reset", {}, "05 02 A3 04 FF", ACK, CHECKED, ICODE),
    Example("eas_lock", NAMED, "05 02 A4 04 FF", ACK, NAMED, ICODE),
    # The table gives this reply the length 07.
    Example("eas_alarm", {}, "05 02 A5 04 FF", f"23 00 {EAS} FF",
            {"uid": NXP, "alarm": True, "data": EAS.replace(" ", "")}, ICODE),
]
# fmt: on

# Flags and code. Continue and stop, which have the test below, make 38.
MANUAL_REQUESTS = """
    2601 2202 0220 0221 0222 2225 0226 0227 0228 0229 022A 022B 022C 0040 0060 0080 0081 0082 0083 008A 008B
    2220 2221 2222 2226 2227 2228 2229 222A 222B 222C  02A2 02A3 02A4 02A5 0087
"""


@pytest.mark.parametrize("example", EXAMPLES, ids=str)
def test_example(example, firmsys):
    example.check(firmsys)


def test_continue_and_stop(firmsys, connect, sent):
    firmsys.place("icode")
    reader = connect(mode="auto")
    assert sightings(reader, len)[0].uid == NXP
    reader.run("pause")
    assert (sent()[-2:], firmsys.simulator.streaming) == (["04 00 91 FF", "04"], False)
    reader.run("resume")
    reader.listen(0)
    assert (sent()[-1], firmsys.simulator.streaming) == ("04 00 91 FF", True)


def test_the_36_other_requests_in_the_manual_have_a_typed_command():
    listed = {bytes.fromhex(word) for word in MANUAL_REQUESTS.split()}
    assert len(listed) == 36
    assert {bytes.fromhex(e.request)[1:3] for e in EXAMPLES if e.cards != TAG_IT} == listed


@pytest.mark.parametrize("text", sorted({example.reply for example in EXAMPLES}))
def test_a_printed_reply_parses_and_is_rebuilt(text):
    printed = bytes.fromhex(text)
    assert b"".join(map(encode, Deframer(REPLIES).feed(printed))) == printed


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        (INVENTORY, f"0C 00 00 {AIR} FF"),
        ("05 02 20 00 FF", "07 00 00 00 00 00 FF"),
        ("04 02 2B FF", SYSTEM_INFO),
        ("05 02 22 01 FF 06 02 2C 01 00 FF", f"{ACK} 04 00 01 FF"),
        ("04 00 60 FF", "06 56 34 01 A0 FF"),
        ("04 00 80 FF", "04 08 01 FF"),
        ("04 00 83 FF", "05 04 0C 01 FF"),
        ("05 02 A2 04 FF 05 02 A5 04 FF", f"{ACK} 23 00 {EAS} FF"),
        ("05 02 A4 04 FF 05 02 A2 04 FF", f"{ACK} 05 AA BB CC FF"),
    ],
)
def test_the_simulator_gives_the_printed_reply(firmsys, request_, reply):
    firmsys.place("icode")
    firmsys.place("mifare", "563401A0")
    assert firmsys.simulator.receive(bytes.fromhex(request_)) == bytes.fromhex(reply)
