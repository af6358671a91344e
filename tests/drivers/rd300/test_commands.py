"""The reader's own memory, its fingerprint sensor, and the levels."""

import pytest

from drivers import RfidError
from drivers.rd300 import PLUGIN
from drivers.rd300.simulator.sensor import Finger
from drivers.testing.rig import code_of, sightings

BADGE = "1122334455667788"


def test_levels():
    def named(level):
        return {command.name for command in PLUGIN.own_commands if command.level == level}

    assert named("irreversible") == {
        "factory_reset",
        "fingerprint_delete_all",
        "fingerprint_uid_delete_all",
        "fingerprint_uid_randomize",
    }
    transfers = {f"fingerprint_{what}_{way}" for what in ("template", "image") for way in ("read", "write")}
    assert named("sensitive") == {"cepas_read", *transfers}
    assert named("raw") == {"des_send", "des_exchange"}


@pytest.mark.parametrize(
    ("command", "arguments", "code"),
    [
        ("fingerprint_delete", {"number": 0xFAA3}, "invalid_request"),
        ("fingerprint_uid_read", {"number": 0x5AA5}, "invalid_request"),
        ("fingerprint_uid_write", {"number": 1999, "uids": [BADGE] * 2}, "invalid_request"),
        ("eeprom_write", {"address": 255, "data": "0102"}, "invalid_request"),
        ("eeprom_read", {"address": 250}, "invalid_request"),
        ("set_usb_mode", {"mode": "hid_auto_send"}, "forbidden"),
        ("mifare_write", {"block": 7, "data": "FFFFFFFFFFFF FF078069 FFFFFFFFFFFF"}, "forbidden"),
    ],
)
def test_what_is_refused_is_never_sent(connect, sent, command, arguments, code):
    reader = connect(allow=["read", "write", "configure"])
    sent()
    assert code_of(lambda: reader.run(command, **arguments)) == code
    assert sent() == []


def test_a_setter_keeps_the_other_bits_and_writes_only_a_change(rd300, reader, sent):
    rd300.simulator.parameters[0x02] = b"\x8f"
    sent()
    for _ in range(2):
        assert reader.run("set_read_mode", beep=False)["led"]
    assert sent() == ["02 02 03 02", "02 03 03 02 8D", "02 02 03 02"]


def test_a_parameter_that_did_not_stick_is_an_error(reader, answer):
    answer(0x03, "02 04 03 00 04 05")
    assert code_of(lambda: reader.run("set_read_delay", duration=1)) == "reader_error"


def test_the_usb_mode_is_read_without_its_code_too(reader, answer):
    answer(0x03, "02 03 03 00 01")
    assert reader.run("set_usb_mode") == {"mode": "serial_auto_send"}


def test_user_memory_is_written_across_rows_and_no_further(rd300, reader):
    rd300.simulator.eeprom[:] = b"\xee" * 256
    reader.run("eeprom_write", address=245, data="0102030405")
    assert rd300.simulator.eeprom == b"\xee" * 245 + b"\1\2\3\4\5" + b"\xee" * 6
    assert reader.run("eeprom_read", address=244, count=12) == {"data": "EE0102030405" + "EE" * 6}


def test_a_signal_is_repeated(rd300, reader):
    reader.run("beep", count=2)
    assert rd300.simulator.actions[-2:] == [0x06, 0x06]


def test_raw_reaches_a_command_that_the_manual_does_not_list(rd300, reader):
    assert reader.run("raw", data="70") == {"data": "10"}
    rd300.simulator.handlers[0x70] = lambda data: data[::-1]
    assert reader.run("raw", data="70 0102") == {"data": "000201"}


@pytest.mark.parametrize("mode", ["poll", "auto"])
def test_an_enrolled_finger_becomes_a_tag(rd300, connect, mode):
    reader = connect(mode=mode, protocols=["iso14443a", "fingerprint"])
    assert code_of(lambda: reader.run("fingerprint_enroll", number=7)) == "reader_error"
    rd300.simulator.sensor.finger = Finger("thumb")
    reader.run("fingerprint_enroll", number=7)
    reader.run("fingerprint_uid_write", number=7, uids=[BADGE])
    reader.run("fingerprint_set_identify", on=True)
    assert {(tag.uid, tag.protocol) for tag in sightings(reader, len)} == {(BADGE, "fingerprint")}


def test_enrolment_outlasts_the_ordinary_timeout(rd300, connect):
    simulator = rd300.simulator
    simulator.sensor.finger = Finger("thumb")
    reader = connect(timeout=0.5)

    def take_time(_request, reply):
        simulator.busy_for = 0.8
        return reply

    simulator.tamper = take_time
    assert reader.run("fingerprint_enroll", number=0) == {}
    simulator.tamper = lambda *_: b""
    assert code_of(lambda: reader.run("fingerprint_enroll", number=1, timeout=0.1)) == "outcome_unknown"


def test_checking_counting_and_deleting(rd300, reader):
    rd300.simulator.sensor.templates.update(dict.fromkeys((0, 1, 1999), bytes(500)))
    reader.run("fingerprint_delete", number=1)
    assert code_of(lambda: reader.run("fingerprint_delete", number=1)) == "reader_error"
    assert [reader.run("fingerprint_check", number=n)["enrolled"] for n in (0, 1)] == [True, False]
    assert reader.run("fingerprint_count") == {"count": 2}
    reader.run("fingerprint_delete_all")
    assert reader.run("fingerprint_count") == {"count": 0}
    reader.run("fingerprint_power", on=False)
    assert code_of(lambda: reader.run("fingerprint_count")) == "reader_error"


@pytest.mark.parametrize(("what", "size"), [("template", 500), ("image", 19200)])
def test_a_whole_print_moves_in_one_command_either_way(reader, what, size):
    assert code_of(lambda: reader.run(f"fingerprint_{what}_read", number=3)) == "reader_error"
    data = bytes(n % 251 for n in range(size)).hex().upper()
    reader.run(f"fingerprint_{what}_write", number=3, data=data)
    assert reader.run(f"fingerprint_{what}_read", number=3) == {"data": data}


def test_a_transfer_that_fails_midway_says_how_far_it_got(rd300, reader):
    rd300.simulator.tamper = lambda request, own: bytes.fromhex("02 02 66 10") if request[3] == 4 else own
    with pytest.raises(RfidError) as caught:
        reader.run("fingerprint_template_write", number=0, data="11" * 500)
    assert caught.value.details["written"] == 3


def test_fingerprint_uids_move_six_at_a_time(reader):
    uids = [f"{n:02X}" * 8 for n in range(1, 15)]
    reader.run("fingerprint_uid_write", number=1986, uids=uids)
    assert reader.run("fingerprint_uid_read", number=1986, count=14) == {"uids": uids}
    reader.run("fingerprint_uid_randomize")
    assert not set(reader.run("fingerprint_uid_read", number=1986, count=14)["uids"]) & {*uids, "00" * 8}
    reader.run("fingerprint_uid_delete_all")
    assert reader.run("fingerprint_uid_read", number=1999) == {"uids": ["00" * 8]}


def test_sensor_power_may_go_unanswered(rd300, connect, answer):
    reader = connect(timeout=0.5)
    answer(0x61, "")
    assert reader.run("fingerprint_led", on=True) == {"acknowledged": False}
    assert rd300.simulator.sensor.lit
    rd300.host.hung = True
    assert code_of(lambda: reader.run("fingerprint_led", on=False)) == "timeout"
