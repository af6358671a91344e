import time

import pytest

from drivers import RfidError, talk_only
from drivers.deframer import Deframer
from drivers.rdm6300.framing import REPORTS, encode
from drivers.testing.rig import code_of, sightings
from tests.support.examples import ALL_LEVELS

# Captured from hardware, except the data sheet's example.
PUBLISHED = {
    "rdm6300": ("02 30 44 30 30 33 31 39 43 44 30 37 30 03", "0D00319CD0", "hex"),
    "another_rdm6300": ("02 30 31 43 38 46 30 30 38 30 30 33 31 03", "01C8F00800", "hex"),
    "id_20la": ("02 30 35 30 30 32 30 37 42 33 32 36 43 0D 0A 03", "0500207B32", "crlf"),
    "id_12la_data_sheet": ("02 30 43 30 30 30 36 32 31 41 35 38 45 0D 0A 03", "0C000621A5", "crlf"),
    "clone": ("02 30 31 31 34 41 45 33 42 42 43 3C 03", "0114AE3BBC", "raw"),
}
FIRST, SECOND = b"\x020D00319CD070\x03", b"\x020500207B326C\r\n\x03"


def uids_in(stream):
    deframer = Deframer(REPORTS)
    return [uid.hex().upper() for byte in stream for uid in deframer.feed(bytes([byte]))]


@pytest.mark.parametrize(("frame", "uid", "style"), PUBLISHED.values(), ids=PUBLISHED)
def test_a_published_frame_is_read_at_its_last_byte(frame, uid, style):
    assert uids_in(bytes.fromhex(frame)) == [uid]
    assert encode(bytes.fromhex(uid), style) == bytes.fromhex(frame)


def test_a_raw_check_may_look_like_a_delimiter_or_a_digit():
    stream = b"\x020000000002\x02\x03" + b"\x020000000003\x03\x03" + b"\x020000000033\x33\x03"
    assert uids_in(stream) == ["0000000002", "0000000003", "0000000033"]


@pytest.mark.parametrize("frame", [frame for frame, _, _ in PUBLISHED.values()], ids=PUBLISHED)
def test_a_flipped_bit_makes_no_tag_and_spoils_no_other(frame):
    sound = bytes.fromhex(frame)
    for bit in range(8 * len(sound)):
        damaged = (int.from_bytes(sound) ^ 1 << bit).to_bytes(len(sound))
        assert uids_in(damaged + FIRST) == ["0D00319CD0"]


@pytest.fixture
def module(simulate):
    return simulate("rdm6300")


@pytest.fixture
def reader(module):
    with module.open(allow=ALL_LEVELS) as reader:
        assert reader.listen(0) == []
        yield reader


def heard_up_to_the_second(module, reader):
    tags = reader.listen(0)
    module.host.send(SECOND)
    tags += sightings(reader, lambda tags: tags and tags[-1].uid == "0500207B32")
    return [tag.uid for tag in tags]


def test_it_is_online_in_silence_and_hears_nothing_from_us(module, reader, caplog):
    caplog.set_level("DEBUG", "drivers.trace")
    assert reader.run("info") == {"model": "RDM6300 or compatible"}
    assert reader.run("inventory") == {"tags": []}
    assert code_of(reader.driver.identify) == "timeout"
    assert caplog.records == []


def test_other_commands_are_unsupported(reader):
    with pytest.raises(RfidError, match="takes no commands"):
        reader.run("beep")


@pytest.mark.parametrize("command", ["info", "inventory", "resume"])
def test_a_report_during_a_command_is_not_lost(module, reader, command):
    reader.interrupt()
    module.host.send(FIRST)
    reader.run(command)
    assert heard_up_to_the_second(module, reader) == ["0D00319CD0", "0500207B32"]


@pytest.mark.parametrize("meanwhile", [[], ["info"], ["inventory"]])
def test_reports_from_a_pause_are_dropped(module, reader, meanwhile):
    reader.run("pause")
    module.host.send(FIRST * 200)
    for command in meanwhile:
        reader.run(command)
    reader.run("resume")
    assert heard_up_to_the_second(module, reader) == ["0500207B32"]


def test_reports_that_outwaited_a_long_command_are_dropped(module, reader, monkeypatch):
    monkeypatch.setattr(talk_only, "FRESH_FOR", 0)
    reader.interrupt()
    module.host.send(FIRST)
    reader.run("info")
    assert heard_up_to_the_second(module, reader) == ["0500207B32"]


def test_a_check_after_a_long_silence_drops_nothing(module, reader, monkeypatch):
    later = time.monotonic() + 60
    module.host.send(FIRST)
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: later)
        tags = reader.listen(10)
    assert [tag.uid for tag in tags] == ["0D00319CD0"]
