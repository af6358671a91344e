"""Framing, the three ways of saying nothing, late replies and the stream."""

import pytest

from drivers.deframer import Deframer
from drivers.errors import InvalidRequest
from drivers.firmsys.framing import REPLIES
from drivers.registry import make_settings
from drivers.testing.rig import code_of, sightings

ACK, ERROR, START = "03 00 FF", "05 AA BB CC FF", "05 11 22 33 FF"
ANTICOLLISION, VERSION, CONTINUE = "04 00 40 FF", "04 00 83 FF", "04 00 91 FF"
OTHER_TAG = "0C 00 00 08 A0 A1 01 10 01 04 E0 FF"


def frames(text):
    deframer = Deframer(REPLIES)
    return deframer.feed(bytes.fromhex(text)) + deframer.flush()


def uids(tags):
    return [tag.uid for tag in tags]


def test_ff_inside_a_frame_is_data():
    assert frames("07 00 FF 03 00 FF FF") == [b"\0\xff\x03\0\xff"]


@pytest.mark.parametrize(
    "damaged",
    [
        "0C 00 00 68 A3 E1 01 00 01 04 E0 FE",
        "0C 80 00 68 A3 E1 01 00 01 04 E0 FF",
        "0C 00 00 68 A3 E1 01 00 01 04 E1 FF",
        "0C 00 00 68 A3 E1 01 00 01 04 60 FF",
        "0B 00 00 68 A3 E1 01 01 04 E0 FF",
        "11 00 0F 68 A3 E1 01 00 01 04 E1 00 00 1B 03 01 FF",
        "07 10 00 00 00 00 FF",
        "05 04 0D 01 FF",
        "04 09 01 FF",
        "04 08 02 FF",
        "03 40 FF",
    ],
)
def test_a_frame_of_no_known_shape_is_dropped(damaged):
    assert frames(damaged) == []


@pytest.mark.parametrize("stray", ["06", "0C", "23"])
@pytest.mark.parametrize("reply", [ERROR, START])
def test_a_stray_length_neither_makes_a_uid_nor_delays_a_reply(stray, reply):
    assert Deframer(REPLIES).feed(bytes.fromhex(stray + reply)) == [bytes.fromhex(reply)[1:-1]]


def test_noise_that_looks_like_a_uid_once_is_no_tag(firmsys, reader):
    noise = [bytes.fromhex("06 01 02 03 04 FF")]
    firmsys.simulator.tamper = lambda _, reply: noise.pop() if noise else reply
    assert reader.scan_for("iso14443a") == []
    assert not noise


@pytest.mark.parametrize("unanswered", ["error", "start_code", "silence"])
def test_an_empty_field_in_each_of_its_forms(firmsys, reader, unanswered):
    firmsys.simulator.unanswered = unanswered
    assert reader.scan() == []
    assert code_of(lambda: reader.run("iso15693_info", uid="E004010000000001")) == "no_tag"
    card = firmsys.place("icode")
    assert uids(reader.scan_for("iso15693")) == [card.uid_hex]


def test_the_default_timeout_outlasts_the_readers_own():
    assert make_settings("firmsys", "port").timeout > 0.5


def test_a_hung_reader_is_not_an_empty_field(firmsys, reader):
    firmsys.host.hung = True
    assert code_of(reader.scan) == "timeout"


def test_a_hung_reader_is_not_a_silent_stream(firmsys, connect):
    reader = connect(mode="auto")
    reader.listen(0)
    firmsys.host.hung = True
    assert code_of(lambda: sightings(reader, len)) == "timeout"


@pytest.mark.parametrize("stranger", [START, ERROR, OTHER_TAG])
def test_only_a_version_passes_for_the_version(reader, answer, stranger):
    answer(VERSION, stranger + "{}")
    assert reader.run("info")["firmware"] == "2004-12 v1"


@pytest.mark.parametrize("stranger", [START, ACK, OTHER_TAG, "04 00 01 FF"])
def test_a_frame_ahead_of_the_reply_is_passed_over(firmsys, reader, answer, stranger):
    firmsys.place("icode").blocks[0] = b"\1\2\3\4"
    answer("0D 22 20", stranger + "{}")
    assert reader.run("iso15693_read", block=0)["data"] == "01020304"


def test_a_late_acknowledgement_does_not_pass_for_the_next(firmsys, reader):
    held = []

    def answer_one_late(request, reply):
        held.append(bytes.fromhex(ERROR) if request[2] == 0x87 else reply)
        return {1: b"", 2: b"".join(held)}.get(len(held), held[-1])

    firmsys.simulator.tamper = answer_one_late
    assert code_of(lambda: reader.run("set_ready")) == "timeout"
    assert code_of(lambda: reader.run("set_rf_calibration", value=4)) == "reader_error"


def test_an_anticollision_lists_many_tags_once_each(firmsys, reader, answer):
    cards = [firmsys.place("icode", f"E0040100000000{number:02X}") for number in range(40)]
    answer(ANTICOLLISION, "{0}{0}")
    assert uids(reader.scan()) == [card.uid_hex for card in cards]


def test_an_anticollision_waits_out_a_pause_within_its_gap(firmsys, connect):
    reader = connect(anticollision_gap=0.5)
    firmsys.place("icode")

    def second_tag_follows(_request, reply):
        firmsys.host.send(reply)
        firmsys.simulator.busy_for = 0.1
        return bytes.fromhex(OTHER_TAG)

    firmsys.simulator.tamper = second_tag_follows
    assert len(reader.driver.scan("iso15693")) == 2


def test_identify_sends_only_its_request(reader, sent):
    assert sent() == [VERSION]


def test_identify_works_on_a_streaming_reader(firmsys, reader, sent):
    firmsys.place("icode")
    firmsys.simulator.streaming = True
    assert reader.driver.identify().model == "FirmSYS"
    # The reader took the first request's length for stop.
    assert sent() == [VERSION, "04", VERSION]


def test_connect_stops_a_stream_that_ignores_requests(firmsys, connect):
    firmsys.simulator.streaming = True
    receive = firmsys.simulator.receive
    firmsys.simulator.receive = lambda data: b"" if firmsys.simulator.streaming and data != b"\4" else receive(data)
    assert connect().info.model == "FirmSYS"


@pytest.mark.parametrize("rebooted", [True, False])
def test_a_start_code_has_the_stream_checked_at_once(firmsys, connect, sent, rebooted):
    reader = connect(mode="auto")
    reader.listen(0)
    firmsys.host.send(firmsys.simulator.reboot() if rebooted else bytes.fromhex(START))
    reader.listen(2)
    assert reader.driver.stream_in_doubt()
    reader.listen(0)
    assert (sent().count(CONTINUE), firmsys.simulator.streaming) == (2, True)
    assert not reader.driver.stream_in_doubt()


def test_a_stream_that_ended_without_a_word_is_started_again(firmsys, connect):
    reader = connect(mode="auto")
    reader.listen(0)
    firmsys.simulator.reboot()
    card = firmsys.place("icode")
    assert sightings(reader, len)[0].uid == card.uid_hex


def test_a_report_just_ahead_of_a_stop_is_kept(connect, answer):
    reader = connect(mode="auto")
    reader.listen(0)
    answer("04", OTHER_TAG + "{}")
    assert uids(reader.interrupt()) == ["E004011001A1A008"]


def test_an_error_in_the_stream_does_not_pass_for_the_answer_to_stop(firmsys, connect):
    reader = connect(mode="auto")
    reader.listen(0)
    held = []

    def acknowledge_late(request, reply):
        if request == b"\4":
            held.append(reply)
            return bytes.fromhex(ERROR)
        return (held.pop() if held else b"") + (bytes.fromhex(ERROR) if request[2] == 0x82 else reply)

    firmsys.simulator.tamper = acknowledge_late
    assert code_of(lambda: reader.run("set_ready")) == "reader_error"


def test_auto_mode_carries_iso15693_only():
    assert make_settings("firmsys", "port", mode="Auto").protocols == ("iso15693",)
    with pytest.raises(InvalidRequest, match="reports only iso15693"):
        make_settings("firmsys", "port", mode="auto", protocols=["iso14443a", "iso15693"])


def test_raw_adds_the_framing_and_takes_it_off(reader):
    assert reader.run("raw", data="00 83") == {"data": "040C01"}
    assert reader.run("raw", data="00 7F") == {"data": "AABBCC"}
    assert code_of(lambda: reader.run("raw", data="00" * 254)) == "invalid_request"


def test_a_stream_begun_by_raw_ends_before_the_next_request(firmsys, reader):
    reader.run("raw", data="00 91")
    assert reader.run("get_registers")["baud"] == 115200
    assert not firmsys.simulator.streaming
