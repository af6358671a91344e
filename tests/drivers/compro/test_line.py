"""Frames, statuses, the bus and what the driver does when it connects."""

import pytest

from drivers import RfidError, open_reader
from drivers.compro.driver import Compro
from drivers.compro.framing import FROM_READER, Frame, encode
from drivers.deframer import Deframer
from drivers.link import Link
from drivers.registry import load_plugin, make_settings
from drivers.simulation.field import Field
from drivers.simulation.wallet import make_card
from drivers.testing.rig import code_of

KEY = "FFFFFFFFFFFF"
OTHER_CARD = bytes.fromhex("00 0400 08 01020304")


def uids(tags):
    return [tag.uid for tag in tags]


@pytest.mark.parametrize(
    "damaged", ["AA BB 00 05 00 00 10 2E 00 15 95", "AA BB 00 03 00 00 10 A8", "AA BB 00 05 00 00 10 04 00"]
)
def test_a_damaged_frame_is_dropped(damaged):
    deframer = Deframer(FROM_READER)
    assert deframer.feed(bytes.fromhex(damaged)) + deframer.flush() == []


def test_a_stray_start_byte_does_not_hold_up_a_reply():
    assert len(Deframer(FROM_READER).feed(bytes.fromhex("AA  AA BB 00 05 00 00 10 04 00 AA"))) == 1


def test_identify_sends_only_the_version_request(compro, cleanup):
    link = Link.open(compro.host.port, 115200)
    cleanup.callback(link.close)
    assert Compro(link, make_settings(**compro.config, timeout=2)).identify().model == "comPro simulator"
    assert list(compro.simulator.requests) == [bytes.fromhex("AA 01 00 04 00 00 00 00 05")]


def test_a_model_with_no_version_or_mode_command_connects(compro, connect):
    del compro.simulator.handlers[0x0000], compro.simulator.handlers[0x1036]
    assert connect().info.model == "comPro"
    with pytest.raises(RfidError, match='set mode = "poll"'):
        connect(mode="auto")


def test_connect_switches_to_read_write_mode_without_saving(compro, connect, sent):
    compro.simulator.read_only = compro.simulator.starts_read_only = True
    connect()
    assert sent(0x1036) == ["0000"]


def test_polling_recovers_from_a_reboot_into_read_only_mode(compro, reader):
    reader.run("set_read_only_mode", on=True, save=True)
    assert reader.run("get_read_only_mode") == {"on": True}
    compro.place("mifare")
    assert uids(reader.scan()) == ["160FF47F"]
    compro.simulator.reboot()
    assert "160FF47F" in uids(reader.scan() + reader.scan())
    assert reader.run("get_read_only_mode") == {"on": False}


def test_a_late_reply_is_dropped_by_its_sequence_number(compro, reader):
    compro.simulator.tamper = lambda request, reply: encode(Frame(request[1] - 1, 0, 0x1000, OTHER_CARD)) + reply
    assert reader.scan() == []


def test_the_sequence_number_wraps(compro, reader):
    compro.place("mifare")
    assert all(reader.scan_for("iso14443a") for _ in range(260))


def test_a_heartbeat_is_ignored(compro, reader):
    compro.place("mifare")
    compro.simulator.tamper = lambda request, reply: encode(Frame(request[1], 0, 0xFFFF, b"\0")) + reply
    assert uids(reader.scan()) == ["160FF47F"]


@pytest.mark.parametrize("data", ["FFFF", "FFFF00", "FF"])
def test_power_off_is_never_sent(compro, reader, data):
    compro.simulator.requests.clear()
    assert code_of(lambda: reader.run("raw", data=data)) == "invalid_request"
    assert not compro.simulator.requests


def test_raw_adds_the_framing_and_takes_it_off(reader):
    assert reader.run("raw", data="102D 41") == {"data": "003F"}


def test_an_echo_is_not_taken_for_the_reply(compro, connect):
    compro.host.echo = True
    reader = connect()
    card = compro.place("mifare")
    assert uids(reader.scan()) == ["160FF47F"]
    # This request would read as a success, and the next as "no card".
    assert reader.run("mifare_read", block=0, key=KEY)["data"] == card.blocks[0].hex().upper()
    assert reader.run("mifare_read", block=0x20, key=KEY)["data"] == "00" * 16
    # Here the reply equals the echo.
    reader.run("set_rf", on=False)
    assert reader.scan() == []


def test_an_echo_alone_is_no_reply(compro, connect):
    compro.host.echo = True
    reader = connect()
    reader.driver.channel.timeout = 0.1
    compro.host.hung = True
    assert code_of(lambda: reader.run("set_rf", on=False)) == "timeout"


def test_readers_share_a_port_by_a_two_byte_address(simulate):
    first = simulate("compro", address=0x0102)
    settings = make_settings(**{**first.config, "address": 0x0201})
    first.host.simulators.append(load_plugin("compro").load_simulator()(Field(make_card("ntag")), settings))
    first.place("mifare")
    for address, uid in ((0x0102, "160FF47F"), (0x0201, "04A1B2C3D4E580")):
        with first.open(address=address, timeout=2) as reader:
            assert (reader.info.address, uids(reader.scan())) == (address, [uid])
    assert first.simulator.requests[0][4:6] == b"\x01\x02"


def test_a_reply_from_another_station_is_ignored(simulate):
    compro = simulate("compro", address=3)
    compro.simulator.tamper = lambda request, reply: encode(Frame(request[1], 4, 0x1000, OTHER_CARD)) + reply
    with compro.open(timeout=2) as reader:
        assert reader.scan() == []


@pytest.mark.parametrize(
    ("status", "code"),
    [
        *[(status, "unsupported") for status in (0x03, 0xFF)],
        *[(status, "reader_error") for status in (0x06, 0x07, 0xDF)],
        *[(status, "no_tag") for status in (0x20, 0x26)],
        *[(status, "tag_error") for status in (0x25, 0x2D, 0xEF)],
    ],
)
def test_a_status_gives_its_error_and_is_no_tag_in_a_scan(reader, answer, status, code):
    answer(0x1000, f"{status:02X}")
    with pytest.raises(RfidError) as caught:
        reader.run("iso14443a_activate")
    assert (caught.value.code, caught.value.status) == (code, status)
    assert reader.scan() == []
    assert ("iso14443a" in reader.protocols) == (code != "unsupported")


def test_a_uhf_model_with_default_settings_says_what_to_set(compro, connect):
    for op in (0x1000, 0x1050, 0x1060, 0x1070):
        del compro.simulator.handlers[op]
    with pytest.raises(RfidError, match=r'set protocols = \["epc_gen2"\]'):
        connect()
    compro.place("uhf")
    assert len(connect(protocols="epc_gen2").scan()) == 1


def test_beeps_are_sent_one_by_one(reader, sent):
    reader.run("beep", duration=0.02, count=3)
    assert sent(0xFF00) == ["02"] * 3


def test_auto_mode_takes_no_antennas(tmp_path):
    with pytest.raises(RfidError, match="antennas: needs"):
        open_reader("compro", str(tmp_path / "port"), mode="auto", antennas=[1, 2])
