"""Frames without a checksum, whole uids, and the two modes."""

import pytest

from drivers.deframer import Deframer
from drivers.rd300.framing import Line, Reply, replies
from drivers.rd300.reports import infer_tag
from drivers.registry import make_settings
from drivers.testing.rig import code_of, sightings

CLASSIC, NTAG, ICODE = "160FF47F", "04A1B2C3D4E580", "E004010001E1A368"
STOP, START = "02 02 02 11", "02 02 02 12"


def uids(tags):
    return [tag.uid for tag in tags]


def parameter_writes(requests):
    return [request for request in requests if request[6:8] == "03" and request[3:5] != "02"]


def lack(rd300, *ops):
    for op in ops:
        del rd300.simulator.handlers[op]


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("02 06 10 00 16 0F F4 7F", id="unknown command"),
        pytest.param("02 06 11 04 16 0F F4 7F", id="unknown status"),
        pytest.param("02 05 11 00 16 0F F4", id="wrong length"),
        pytest.param("02 06 11 01 16 0F F4 7F", id="failure with data"),
        pytest.param("02 02 0E 01", id="status that the command lacks"),
        pytest.param("02 06 11 00 16 0F F4", id="cut short"),
    ],
)
def test_a_frame_whose_parts_do_not_fit_is_dropped(text):
    deframer = Deframer(replies())
    assert deframer.feed(bytes.fromhex(text)) + deframer.flush() == []
    assert deframer.feed(bytes.fromhex("02 02 11 01")) == [Reply(0x11, 0x01)]


def test_a_line_end_is_no_noise():
    deframer = Deframer(replies())
    assert deframer.feed(b"160ff47f\r\n") == [Line("160ff47f"), Line("")]
    assert deframer.skipped == 0


def test_a_partial_frame_is_dropped_after_a_quiet_gap(rd300, reader):
    rd300.place("mifare")
    rd300.host.send(bytes.fromhex("02 09 31 00 04"))
    assert uids(reader.scan()) == [CLASSIC]


def test_a_uid_that_is_seen_once_is_no_tag(rd300, reader):
    damaged = [bytes.fromhex(f"02 09 31 00 {NTAG}")]
    rd300.simulator.tamper = lambda request, own: damaged.pop() if damaged and request[2] == 0x31 else own
    assert reader.scan() == []
    assert not damaged


def test_an_iso15693_uid_without_its_e0_is_no_tag(reader, answer):
    answer(0x21, "02 0C 21 00 00 00 F6 0C CF 07 00 01 04 E1")
    assert reader.scan() == []


def test_identify_only_asks(reader, sent):
    sent()
    reader.driver.identify()
    assert sent() == ["02 01 0E", "02 01 0D"]


def test_a_poll_of_an_empty_field_is_three_exchanges(reader, sent):
    sent()
    assert reader.scan() == []
    assert sent() == ["02 01 31", "02 01 11", "02 01 21"]


@pytest.mark.parametrize("four", ["04A1B2C3", "8804A1B2", "C3D4E580"])
@pytest.mark.parametrize("lacking", [[0x31], [0x30, 0x31, 0x33]])
def test_a_long_uid_is_whole_whatever_part_command_11_gives(rd300, reader, answer, four, lacking):
    rd300.place("ntag")
    lack(rd300, *lacking)
    answer(0x11, f"02 06 11 00 {four}")
    assert [(tag.uid, tag.raw) for tag in reader.scan()] == [(NTAG, NTAG + "00")]
    assert reader.run("ntag_read", page=3) == {"uid": NTAG, "data": "E1101200"}


@pytest.mark.parametrize("sensed", ["02 02 01 01", "02 0A 01 00 04A1B2C3 00000000", f"02 0A 01 00 {CLASSIC} 00000000"])
def test_a_long_uid_that_can_not_be_completed_is_no_tag(rd300, reader, answer, sensed):
    rd300.place("ntag")
    lack(rd300, 0x31)
    answer(0x01, sensed)
    assert reader.scan() == []


def test_padding_is_told_from_a_long_uid_that_ends_in_zeros(rd300, reader, answer):
    rd300.place("ntag", "04A1B2C3000000")
    assert uids(reader.scan()) == ["04A1B2C3000000"]
    rd300.field.clear()
    rd300.place("mifare")
    answer(0x31, f"02 09 31 00 {CLASSIC} 000000")
    assert uids(reader.scan()) == [CLASSIC]


def test_a_model_for_mifare_alone_works_with_the_default_settings(rd300, connect):
    lack(rd300, *(op for op in list(rd300.simulator.handlers) if op >= 0x20))
    del rd300.simulator.parameters[0x21]
    rd300.place("mifare")
    with connect() as reader:
        assert uids(reader.scan()) == [CLASSIC]
        assert reader.protocols == ["iso14443a"]
        assert "iso15693_auto_read" not in reader.run("get_parameters")
    reader = connect(mode="auto")
    assert sightings(reader, len)[0].uid == CLASSIC
    assert reader.run("mifare_read", block=4)["uid"] == CLASSIC


def test_one_command_error_does_not_end_scanning_for_a_protocol(rd300, reader):
    rd300.place("icode")
    errors = [bytes.fromhex("02 02 21 10")]
    rd300.simulator.tamper = lambda request, own: errors.pop() if errors and request[2] == 0x21 else own
    assert uids(reader.scan()) == [ICODE]


@pytest.mark.parametrize(
    ("raw", "settings", "uid", "protocol"),
    [
        ("160FF47F00000000", {}, CLASSIC, "iso14443a"),
        ("00000000160FF4E0", {}, "160FF4E0", "iso14443a"),
        ("E00FF40000000000", {}, "E00FF400", "iso14443a"),
        ("04A1B2C3D4E58000", {}, NTAG, "iso14443a"),
        ("0004A1B2C3D4E580", {}, NTAG, "iso14443a"),
        ("04A1B2C3D4000000", {}, "04A1B2C3D40000", "iso14443a"),
        ("68A3E101000104E0", {}, ICODE, "iso15693"),
        ("00A3E101000104E0", {}, "E004010001E1A300", "iso15693"),
        (ICODE, {}, ICODE, "iso15693"),
        ("7FF40F1600000000", {"uid_order": "reversed"}, CLASSIC, "iso14443a"),
        ("80E5D4C3B2A10400", {"uid_order": "reversed"}, NTAG, "iso14443a"),
        ("68A3E101000104E0", {"uid_order": "reversed"}, ICODE, "iso15693"),
        ("41300A1000000000", {"protocols": "iso14443b"}, "41300A10", "iso14443b"),
        ("41300A1000000000", {"protocols": ["iso14443a", "iso14443b"]}, "41300A10", "unknown"),
        ("0102030405060708", {}, "0102030405060708", "unknown"),
        ("0102030405060708", {"protocols": "fingerprint", "uid_order": "reversed"}, "0102030405060708", "fingerprint"),
    ],
)
def test_what_the_readers_own_eight_bytes_are(raw, settings, uid, protocol):
    tag = infer_tag(bytes.fromhex(raw), make_settings("rd300", "unused", **settings))
    assert (tag.uid, tag.protocol, tag.raw) == (uid, protocol, raw)


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("kind", ["mifare", "ntag", "icode"])
def test_a_resting_card_is_reported_again_in_either_form(rd300, connect, as_text, kind):
    rd300.simulator.reports_as_text = as_text
    card = rd300.place(kind)
    tags = sightings(connect(mode="auto", depart_after=0.3), lambda tags: len(tags) > 1)
    assert {(tag.uid, tag.protocol) for tag in tags} == {(card.uid_hex, card.protocol)}


def test_only_a_line_as_long_as_a_uid_is_a_tag(rd300, connect):
    reader = connect(mode="auto")
    reader.listen(0)
    rd300.host.send(b"0370144383\r\nABC\r\n" + b"12" * 16 + b"\r\n" + b"00" * 8 + b"\r\n160ff47f\r\n")
    assert uids(sightings(reader, len)) == [CLASSIC]


def test_auto_mode_writes_what_differs_once(rd300, connect, sent):
    rd300.simulator.parameters[0x12] = b"\x06\x00\x04\x01"
    connect(mode="auto").close()
    assert parameter_writes(sent()) == [
        "02 06 03 12 06 00 04 00",
        "02 03 03 23 07",
        "02 03 03 05 03",
        "02 05 03 03 09 01 80",
        "02 03 03 01 01",
    ]
    connect(mode="auto")
    assert parameter_writes(sent()) == []


@pytest.mark.parametrize(("depart_after", "held", "then"), [(0.2, 15, 1), (1, 2, 2), (1, 0, 3), (60, 255, 15)])
def test_the_same_card_time_stays_below_depart_after(rd300, connect, depart_after, held, then):
    rd300.simulator.parameters[0x05] = bytes([held])
    connect(mode="auto", depart_after=depart_after)
    assert rd300.simulator.parameters[0x05] == bytes([then])


def test_auto_mode_refuses_a_depart_after_that_reports_can_not_meet(connect):
    assert code_of(lambda: connect(mode="auto", depart_after=0.1)) == "invalid_request"


def test_the_stream_stops_and_starts_without_touching_parameters(connect, sent):
    reader = connect(mode="auto")
    reader.listen(0)
    sent()
    reader.run("inventory")
    reader.listen(0)
    reader.driver.check_stream()
    assert sent() == [STOP, "02 01 31", "02 01 11", "02 01 21", START, STOP, START]


@pytest.mark.parametrize("as_text", [False, True])
def test_polling_writes_nothing_to_a_reader_that_was_left_streaming(rd300, connect, sent, as_text):
    rd300.simulator.reports_as_text = as_text
    connect(mode="auto").close()
    rd300.place("ntag")
    sent()
    reader = connect()
    seen = sightings(reader, lambda tags: tags and reader.driver.channel.unprompted)
    assert set(uids(seen)) == {NTAG}
    assert parameter_writes(sent()) == []


def test_the_stream_survives_a_factory_reset(rd300, connect):
    reader = connect(mode="auto")
    reader.run("factory_reset")
    rd300.place("mifare")
    assert sightings(reader, len)[0].uid == CLASSIC


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("set_usb_mode", {"mode": "serial"}),
        ("set_same_card_time", {"duration": 1.5}),
        ("set_keyboard_format", {"format": "8h"}),
        ("set_mifare_auto_read", {"enabled": True}),
    ],
)
def test_a_parameter_that_would_break_the_stream_is_refused(connect, command, arguments):
    reader = connect(mode="auto")
    assert code_of(lambda: reader.run(command, **arguments)) == "invalid_request"
    assert reader.run("set_read_mode", beep=False)["beep"] is False
