"""Read-only mode: its stored settings, and the lines of `mode = "auto"`."""

import logging

import pytest

from drivers.compro.framing import FROM_READER
from drivers.deframer import Deframer
from drivers.testing.rig import code_of, sightings

STORES = (0x1030, 0x1032, 0x1034)
KEY = "A0A1A2A3A4A5"
EVERYTHING = ["iso14443a", "iso14443b", "iso15693", "felica", "epc_gen2"]


def test_settings_are_stored_once_and_the_mode_never(compro, connect, sent):
    compro.simulator.stored["order"] = bytes.fromhex("10 01")
    compro.place("ntag")
    for _ in range(2):
        reader = connect(mode="auto")
        assert sightings(reader, len)[0].uid == "04A1B2C3D4E580"
        reader.driver.check_stream()
        reader.run("info")
    assert [sent(op) for op in STORES] == [
        ["0001020000" + "FF" * 6 + "60000101"],
        ["00" * 7 + "020D0A0000" + "00" * 6],
        ["0011"],
    ]
    assert set(sent(0x1036)) == {"0000", "0100"}


def test_the_manuals_short_extras_need_no_rewriting(connect, answer, sent):
    answer(0x1033, "00  00 00 00 00 00 00 00 02 00 00 0D 0A 00 00 00")
    connect(mode="auto")
    assert sent(0x1032) == []


@pytest.mark.parametrize(("protocols", "object_types"), [("iso14443a", 1), ("epc_gen2", 0x0204)])
def test_only_uids_are_reported_unless_epcs_are_wanted(connect, protocols, object_types):
    connect().run("set_read_only_format", object_types=0x0204)
    assert connect(mode="auto", protocols=protocols).run("get_read_only_format")["object_types"] == object_types


def test_the_stored_key_is_kept_and_never_shown(compro, connect, caplog):
    caplog.set_level(logging.DEBUG, "drivers")
    connect().run("set_read_only_format", key=KEY, block=4)
    result = connect(mode="auto").run("get_read_only_format")
    assert compro.simulator.stored["format"][4:11] == bytes.fromhex("04" + KEY)
    assert "key" not in result
    assert "**" in caplog.text
    assert not any(part in caplog.text.upper() for part in ("A0 A1", "A4 A5", "A0A1", "XA0"))


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("set_read_only_format", {"notation": "decimal"}),
        ("set_read_only_format", {"object_types": 4}),
        ("set_read_only_extras", {"prefix": "3030"}),
        ("set_read_only_order", {"order": [1, 0]}),
    ],
)
def test_no_command_changes_the_shape_of_a_running_stream(compro, connect, command, arguments):
    reader = connect(mode="auto")
    reader.run("set_read_only_format", object_protocols=7)
    before = dict(compro.simulator.stored)
    assert code_of(lambda: reader.run(command, **arguments)) == "invalid_request"
    assert compro.simulator.stored == before


@pytest.mark.parametrize("order", [[], [0, 0], [1, 2], list(range(17))])
def test_an_order_names_each_place_once(reader, order):
    assert code_of(lambda: reader.run("set_read_only_order", order=order)) == "invalid_request"


@pytest.mark.parametrize(
    ("line", "protocols", "protocol"),
    [
        ("160ff47f\r\n", ["iso14443a", "iso15693"], "iso14443a"),
        ("160FF47F\r\n", ["iso14443a", "iso14443b"], "unknown"),
        ("04A1B2C3D4E580\r\n", EVERYTHING, "iso14443a"),
        ("E004010001E1A368\r\n", EVERYTHING, "iso15693"),
        ("012E4CD0A1B2C3D4\r\n", ["iso15693", "felica"], "felica"),
        ("3074257BF7194E4000001A85\r\n", EVERYTHING, "epc_gen2"),
        ("3074257BF7194E4000001A85\r\n", ["iso14443a"], None),
        ("012E4CD0A1B2C3D4\r\n", ["iso15693"], None),
        ("0160FF47F\r\n", EVERYTHING, None),
        ("00160FF47F\r\n", EVERYTHING, None),
        ("160FF47F\n", EVERYTHING, None),
        ("160FF47F \r\n", EVERYTHING, None),
    ],
)
def test_a_line_is_read_strictly(connect, line, protocols, protocol):
    driver = connect(mode="auto", protocols=protocols).driver
    tags = [tag for frame in Deframer(FROM_READER).feed(line.encode()) for tag in driver.decode_report(frame)]
    uid = line.strip().upper()
    assert [(tag.uid, tag.protocol, tag.raw) for tag in tags] == ([(uid, protocol, uid)] if protocol else [])


def test_the_tail_of_a_damaged_line_is_no_tag(compro, connect):
    reader = connect(mode="auto")
    reader.listen(0)
    compro.host.send(b"04A1B\x00C3D4E580\r\n" + b"160FF47F\r\n" * 2)
    assert [tag.uid for tag in sightings(reader, len)] == ["160FF47F"]


def test_a_report_before_a_command_is_kept_and_digits_during_it_are_not(compro, connect):
    reader = connect(mode="auto")
    reader.listen(0)
    before = {"10360000": b"160FF47F\r\n", "0000": b"62000005\r\n" * 2}
    compro.simulator.tamper = lambda request, reply: before.get(request[6:-1].hex(), b"") + reply
    assert [tag.uid for tag in reader.interrupt()] == ["160FF47F"]
    reader.run("info")
    assert reader.listen(0) == []


def test_polling_trusts_one_reply(compro, reader, sent):
    compro.place("mifare")
    compro.simulator.requests.clear()
    assert len(reader.scan()) == len(sent(0x1000)) == 1
