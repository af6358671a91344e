"""Frames written out from the manual's tables, which print fields rather than whole exchanges."""

import pytest

from drivers.deframer import Deframer
from drivers.rd300 import PLUGIN
from drivers.rd300.framing import REQUESTS, encode, replies
from drivers.rd300.simulator.cards import CpuCard, File
from tests.support.examples import Example

KEY = "FF FF FF FF FF FF"
APP_KEY = "00112233445566778899AABBCCDDEEFF"
BLOCK = "0102030405060708090A0B0C0D0E0F10"
CLASSIC, NTAG, DESFIRE, PUPI, ICODE = "160FF47F", "04A1B2C3D4E580", "04512A6AB93C80", "41300A10", "E004010007CF0CF6"
AIR_UID = "F6 0C CF 07 00 01 04 E0"
ON_CLASSIC, ON_NTAG, ON_DESFIRE = [("mifare", CLASSIC)], [("ntag", NTAG)], [("desfire", DESFIRE)]
ON_B, ON_ICODE = [("type_b", PUPI)], [("icode", ICODE)]
ACTED = "02 02 02 00"
FILE = {"app_id": "DF01", "file_id": "0005", "key_number": 1}
REQUEST_A = {"command": "iso14443a_request"}
ICODE_TAG = {"uid": ICODE, "protocol": "iso15693"}
SENSED = {"data": "F60CCF07000104E0", "tag": {**ICODE_TAG, "raw": "F60CCF07000104E0"}}
PATTERNS = {
    "short_beep_green": "02", "short_beep_dark": "03", "long_beep_green": "04", "long_beep_dark": "05",
    "short_beep": "06", "long_beep": "07", "green": "08", "dark": "09",
}  # fmt: skip
ACTIONS = {"restore_default": "01", "stop_sensing": "11", "start_sensing": "12", "power_cycle": "13"}


def written(uid):
    return {"uid": uid, "written": 1, "verified": True}


def cpu_card(simulated):
    simulated.simulator.radio.sid_settings = bytes.fromhex(f"DF01 0005 01 {APP_KEY}") + bytes(16)
    simulated.field.place(CpuCard(bytes.fromhex(CLASSIC), {b"\xdf\x01\0\x05": File({1: bytes.fromhex(APP_KEY)})}))


def enrolled(simulated):
    simulated.simulator.sensor.templates[0x07CF] = b"\x11" * 500
    simulated.simulator.sensor.images[0x07CF] = b"\x11" * 19200


def parameter(name, fields, request, reply):
    return Example(f"set_{name}", fields, request, reply, fields)


# fmt: off
PARAMETERS = [
    parameter("usb_mode", {"mode": "serial_auto_send"}, "02 03 03 01 01", "02 03 03 00 01"),
    parameter("usb_mode", {"mode": "hid_auto_send"}, "02 03 03 01 03", "02 04 03 00 01 03"),
    parameter("read_mode", {"auto_read": True, "beep": False, "led": True, "same_card": False, "green_mode": True},
              "02 03 03 02 15", "02 04 03 00 02 15"),
    parameter("keyboard_format", {"format": "10d", "order": "reverse_bits", "comma": True, "brackets": False,
                                  "quotes": True, "space": False, "up": False, "down": True, "left": True,
                                  "enter": False}, "02 05 03 03 06 03 65", "02 06 03 00 03 06 03 65"),
    parameter("read_delay", {"duration": 0.2}, "02 03 03 04 14", "02 04 03 00 04 14"),
    parameter("same_card_time", {"duration": 25.5}, "02 03 03 05 FF", "02 04 03 00 05 FF"),
    parameter("keypad_delay", {"duration": 0.03}, "02 03 03 06 1E", "02 04 03 00 06 1E"),
    parameter("mifare_auto_read", {"sector": 3, "sector_block": 2, "start": 4, "count": 8, "key_type": "B",
                                   "led": False, "beep": True, "enabled": True},
              "02 09 03 11 03 02 04 08 01 02 01", "02 0A 03 00 11 03 02 04 08 01 02 01"),
    # These two replies are printed with LEN 06.
    parameter("ntag_auto_read", {"page": 6, "start": 2, "count": 8, "enabled": True},
              "02 06 03 12 06 02 08 01", "02 07 03 00 12 06 02 08 01"),
    parameter("iso15693_auto_read", {"block": 5, "start": 2, "count": 3, "enabled": True},
              "02 06 03 21 05 02 03 01", "02 07 03 00 21 05 02 03 01"),
    parameter("card_types", {"iso14443a_4_byte": False, "iso14443a_7_byte": True, "iso15693": True,
                             "iso14443b": False, "china_guid": False, "cepas": True},
              "02 03 03 23 26", "02 04 03 00 23 26"),
]

EXAMPLES = [
    Example("read_tag_data", {"keep": False}, "02 01 01", f"02 0A 01 00 {AIR_UID}", SENSED),
    Example("read_tag_data", {}, "02 02 01 01", f"02 0A 01 00 {AIR_UID}", SENSED),
    *(Example("play_signal", {"pattern": name}, f"02 02 02 {code}", ACTED) for name, code in PATTERNS.items()),
    *(Example("reader_action", {"action": name}, f"02 02 02 {code}", ACTED) for name, code in ACTIONS.items()),
    Example("beep", {}, "02 02 02 06", ACTED),
    Example("beep", {"duration": 1}, "02 02 02 07", ACTED),
    Example("led", {}, "02 02 02 08", ACTED),
    *PARAMETERS,
    Example("eeprom_read", {"address": 16}, "02 04 0C 00 10 08", "02 0D 0C 00 00 10 08 01 02 03 04 05 06 07 08",
            {"data": "0102030405060708"}),
    Example("eeprom_write", {"address": 16, "data": "0102030405060708"}, "02 0C 0C 00 10 08 01 02 03 04 05 06 07 08",
            "02 0D 0C 00 00 10 08 01 02 03 04 05 06 07 08"),
    Example("info", {}, "02 01 0D", "02 0A 0D 00 31 32 33 34 35 36 37 38",
            {"model": "RD300-FH1", "firmware": "0220", "serial": "12345678"}),
    Example("info", {}, "02 01 0E", "02 12 0E 00" + b"RD200-M1-V2 0288".hex(),
            {"model": "RD200-M1-V2", "firmware": "0288", "serial": "20150520"}),
    Example("reboot", {}, "02 02 0F 01", "02 02 0F 00"),
    Example("factory_reset", {}, "02 02 0F 02", "02 02 0F 00"),
    Example("iso14443a_activate", {}, "02 01 11", "02 06 11 00 CE 86 AE 67",
            {"uid": "CE86AE67", "protocol": "iso14443a", "atqa": "0004"}, ON_CLASSIC),
    # Printed with LEN 0A.
    Example("mifare_store_key", {"sector": 1, "key": KEY, "key_type": "B"}, f"02 09 12 61 {KEY} 01", "02 02 12 00"),
    Example("ntag_read", {"page": 4, "count": 4}, "02 04 13 00 00 04", f"02 12 13 00 {BLOCK}",
            {"uid": NTAG, "data": BLOCK}, ON_NTAG),
    Example("ntag_write", {"page": 5, "data": "FFFFFFFF"}, f"02 14 14 00 00 05 FFFFFFFF {'00' * 12}",
            f"02 12 14 00 FFFFFFFF {'00' * 12}", written(NTAG), ON_NTAG),
    Example("mifare_read", {"block": 4}, "02 04 15 60 01 00", f"02 12 15 00 {BLOCK}",
            {"uid": CLASSIC, "data": BLOCK}, ON_CLASSIC),
    Example("mifare_read", {"block": 157, "key": KEY, "key_type": "B"}, f"02 0A 15 61 {KEY} 21 0D",
            f"02 12 15 00 {BLOCK}", {"uid": CLASSIC, "data": BLOCK}, ON_CLASSIC),
    Example("mifare_write", {"block": 4, "data": BLOCK}, f"02 14 16 60 01 00 {BLOCK}", f"02 12 16 00 {BLOCK}",
            written(CLASSIC), ON_CLASSIC),
    Example("mifare_write", {"block": 6, "key": KEY, "data": BLOCK}, f"02 1A 16 60 {KEY} 01 02 {BLOCK}",
            f"02 12 16 00 {BLOCK}", written(CLASSIC), ON_CLASSIC),
    Example("tune_radio", {"protocol": "iso15693"}, "02 01 20", f"02 0C 20 00 {BLOCK[:20]}", {"data": BLOCK[:20]}),
    Example("inventory", {}, "02 01 21", f"02 0C 21 00 00 07 {AIR_UID}", {"tags": [{**ICODE_TAG, "dsfid": "07"}]}),
    Example("inventory", {}, "02 01 21", "02 02 21 01", {"tags": []}),
    Example("iso15693_read", {"block": 0}, f"02 0B 22 {AIR_UID} 00 01", "02 07 22 00 04 11 22 33 44",
            {"uid": ICODE, "data": "11223344"}, ON_ICODE),
    Example("iso15693_write", {"block": 0, "data": "11223344"}, f"02 0F 23 {AIR_UID} 00 01 11 22 33 44",
            "02 07 23 00 04 11 22 33 44", written(ICODE), ON_ICODE),
    Example("iso15693_info", {}, f"02 09 24 {AIR_UID}", f"02 11 24 00 00 0F {AIR_UID} 07 C2 1B 03 01",
            {"uid": ICODE, "dsfid": "07", "afi": "C2", "blocks": 28, "block_size": 4, "ic_reference": "01"}, ON_ICODE),
    Example("tune_radio", {"protocol": "iso14443a"}, "02 01 30", "02 02 30 00"),
    Example("iso14443a_activate", {}, "02 01 31", f"02 09 31 00 {DESFIRE}", {"uid": DESFIRE, "protocol": "iso14443a"}),
    Example("apdu", {"data": "60"}, "02 02 32 60", "02 0A 32 00 AF 04 01 01 01 00 18 05",
            {"uid": DESFIRE, "data": "AF04010101001805"}, ON_DESFIRE),
    Example("iso14443a_request", {"mode": "idle"}, "02 02 33 26", "02 04 33 00 44 03", {"atqa": "0344"}),
    Example("iso14443a_anticollision", {"level": 2}, "02 02 34 95", "02 07 34 00 6A B9 3C 80 6F", {"uid": "6AB93C80"}),
    Example("sequence", {"steps": [REQUEST_A, {"command": "iso14443a_select"}]}, "02 02 35 93", "02 03 35 00 08",
            {"results": [{"atqa": "0004"}, {}]}, ON_CLASSIC),
    Example("tune_radio", {"protocol": "iso14443b"}, "02 01 38", "02 02 38 00"),
    *(Example("iso14443b_activate", {}, "02 01 39", reply, {"uid": PUPI, "protocol": "iso14443b"})
      for reply in (f"02 0E 39 00 50 {PUPI} 41F5A344 007185", f"02 06 39 00 {PUPI}")),
    Example("china_guid_read", {}, "02 01 3A", f"02 0A 3A 00 {BLOCK[:16]}", {"uid": PUPI, "data": BLOCK[:16]}, ON_B),
    Example("cepas_read", {}, "02 01 3B", f"02 12 3B 00 {BLOCK}",
            {"uid": PUPI, "data": BLOCK, "can": BLOCK[:16], "csn": BLOCK[16:]}, ON_B),
    Example("cepas_read", {}, "02 01 3B", f"02 0A 3B 00 {BLOCK[:16]}", {"uid": PUPI, "data": BLOCK[:16]}, ON_B),
    Example("iso14443a_transfer", {"data": "3004"}, "02 03 41 30 04", f"02 12 41 00 {BLOCK}", {"data": BLOCK}),
    Example("iso14443a_transfer", {"data": "26", "crc": False}, "02 02 42 26", "02 04 42 00 04 00", {"data": "0400"}),
    Example("iso14443b_transfer", {"data": "C2"}, "02 02 41 C2", "02 03 41 00 C2", {"data": "C2"}),
    Example("iso15693_transfer", {"data": "022000"}, "02 04 41 02 20 00", "02 07 41 00 00 11 22 33 44",
            {"data": "0011223344"}),
    Example("cpu_store_sid_keys", {**FILE, "key": APP_KEY, "sid_key": "11" * 8, "sid_key_2": "22" * 8},
            f"02 26 45 DF01 0005 01 {APP_KEY} {'11' * 8} {'22' * 8}", "02 07 45 00 DF01 0005 01"),
    Example("cpu_sid_read", {}, "02 01 46", f"02 0E 46 00 {CLASSIC} {BLOCK[:16]}",
            {"uid": CLASSIC, "sid": BLOCK[:16]}, prepare=cpu_card),
    # Printed with LEN 01, and the writes with LEN 35.
    *(Example("cpu_file_read", {**FILE, **key}, request, f"02 26 47 00 {CLASSIC} {BLOCK * 2}",
              {"uid": CLASSIC, "data": BLOCK * 2}, prepare=cpu_card)
      for key, request in [({}, "02 06 47 DF01 0005 01"), ({"key": APP_KEY}, f"02 16 47 DF01 0005 01 {APP_KEY}")]),
    *(Example("cpu_file_write", {**FILE, **key, "data": BLOCK * 2}, request + BLOCK * 2, f"02 06 48 00 {CLASSIC}",
              written(CLASSIC), prepare=cpu_card)
      for key, request in [({}, "02 26 48 DF01 0005 01"), ({"key": APP_KEY}, f"02 36 48 DF01 0005 01 {APP_KEY}")]),
    # The manual lists no reply for success.
    *(Example(f"fingerprint_{what}", {"on": on}, f"02 02 61 {mode}", "02 02 61 00", {"acknowledged": True})
      for what, on, mode in [("power", True, "00"), ("power", False, "01"), ("led", True, "02"), ("led", False, "03")]),
    # Printed with the command 39, and the first with a LEN that leaves one byte for its status.
    Example("fingerprint_check", {"number": 1999}, "02 03 62 07 CF", "02 05 39 00 07 CF 01", {"enrolled": True}),
    Example("fingerprint_check", {"number": 1999}, "02 03 62 07 CF", "02 06 62 00 07 CF 00 00", {"enrolled": False}),
    Example("fingerprint_count", {}, "02 01 62", "02 06 39 00 01 02 00 01", {"count": 258}),
    Example("fingerprint_delete", {"number": 1999}, "02 03 63 07 CF", "02 06 63 00 07 CF 00 01"),
    Example("fingerprint_delete_all", {}, "02 03 63 FA A3", "02 06 63 00 FA A3 00 01"),
    Example("fingerprint_enroll", {"number": 1999}, "02 03 64 07 CF", "02 06 64 00 07 CF 00 01"),
    Example("fingerprint_set_identify", {"on": True, "green_time": 300, "identifier": AIR_UID},
            f"02 0D 65 01 05 00 00 {AIR_UID}", f"02 0E 65 00 01 05 00 00 {AIR_UID}"),
    Example("fingerprint_template_read", {"number": 1999}, "02 04 66 00 07 CF", "02 05 66 01 00 07 CF",
            {"data": "11" * 500}, prepare=enrolled),
    Example("fingerprint_template_read", {"number": 1999}, "02 04 66 0A 07 CF", f"02 37 66 00 0A 07 CF {'22' * 50}",
            {"data": "11" * 450 + "22" * 50}, prepare=enrolled),
    Example("fingerprint_template_write", {"number": 1999, "data": "11" * 450 + "22" * 50},
            f"02 36 66 0A 07 CF {'22' * 50}", "02 05 66 00 0A 07 CF"),
    Example("fingerprint_uid_write", {"number": 1, "uids": [AIR_UID]}, f"02 0C 67 00 01 01 {AIR_UID}", "02 02 67 01"),
    Example("fingerprint_uid_read", {"number": 1, "count": 2}, "02 04 67 00 01 02", f"02 15 67 00 00 01 02 {BLOCK}",
            {"uids": [BLOCK[:16], BLOCK[16:]]}),
    Example("fingerprint_uid_delete_all", {}, "02 03 67 5A A5", "02 02 67 00"),
    Example("fingerprint_uid_randomize", {}, "02 03 67 AA 55", "02 02 67 00"),
    # The two reads are printed with LEN 04, and the acknowledgements with LEN 05.
    Example("fingerprint_image_read", {"number": 1999}, "02 05 6D 00 00 07 CF", "02 06 6D 00 00 00 07 CF",
            {"data": "11" * 19200}, prepare=enrolled),
    Example("fingerprint_image_read", {"number": 1999}, "02 05 6D 01 90 07 CF", f"02 36 6D 00 01 90 07 CF {'22' * 48}",
            {"data": "11" * 19152 + "22" * 48}, prepare=enrolled),
    Example("fingerprint_image_write", {"number": 1999, "data": "11" * 19152 + "22" * 48},
            f"02 35 6D 01 90 07 CF {'22' * 48}", "02 05 6D 00 90 07 CF"),
    Example("des_send", {"data": "0102"}, "02 03 9E 01 02", "02 02 9E 00"),
    Example("des_exchange", {"data": "0102"}, "02 03 9F 01 02", "02 05 9F 00 0A 0B 0C", {"data": "0A0B0C"}),
]
# fmt: on

MANUAL_CODES = bytes.fromhex(
    "01 02 03 0C 0D 0E 0F  11 12 13 14 15 16  20 21 22 23 24  30 31 32 33 34 35  38 39 3A 3B  41 42 45 46 47 48"
    "61 62 63 64 65 66 67 6D  9E 9F"
)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: str(example)[:48])
def test_example(example, rd300):
    example.check(rd300)


def test_all_44_commands_in_the_manual_have_a_typed_command_and_are_simulated(rd300):
    assert len(MANUAL_CODES) == 44
    assert {bytes.fromhex(e.request)[2] for e in EXAMPLES if e.command != "raw"} == set(MANUAL_CODES)
    assert set(rd300.simulator.handlers) == set(MANUAL_CODES)


def test_every_own_command_has_an_example():
    assert {command.name for command in PLUGIN.own_commands} - {e.command for e in EXAMPLES} == {"get_parameters"}


def test_all_ten_parameters_are_read_back(reader, sent):
    expected = {e.command.removeprefix("set_"): reader.run(e.command, **e.arguments) for e in PARAMETERS[2:]}
    sent()
    assert reader.run("get_parameters") == {"usb_mode": {"mode": "serial"}, **expected}
    assert sent() == [f"02 02 03 {code}" for code in ("01", "02", "03", "04", "05", "06", "11", "12", "21", "23")]


def test_every_frame_parses_and_is_rebuilt():
    for example in EXAMPLES:
        for framing, text in ((REQUESTS, example.request), (replies(), example.reply)):
            assert [encode(frame) for frame in Deframer(framing).feed(bytes.fromhex(text))] == [bytes.fromhex(text)]
