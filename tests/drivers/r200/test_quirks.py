import pytest

from drivers.errors import RfidError
from drivers.r200 import polling
from drivers.testing.rig import code_of, sightings
from tests.support.examples import ALL_LEVELS

SHORT, LONG = "AAAABBBB", "AAAABBBBCCCC"
REPORT = "BB 02 22 00 11 D1 34 00 E2 00 47 12 C1 A0 60 26 51 32 01 0B 2D 6E 86 7E"
NO_TAG = "BB 01 FF 00 01 15 16 7E"
CHANGES = [("uhf_kill", {"password": "01020304"}, 0x65), ("uhf_lock", {"bank": "reserved"}, 0x82)]


@pytest.fixture
def r200(simulate):
    return simulate("r200")


@pytest.fixture
def connect(r200, cleanup):
    return lambda **settings: cleanup.enter_context(r200.open(**{"allow": ALL_LEVELS, "timeout": 2, **settings}))


def sent(r200, op):
    return [request[5:-2].hex().upper() for request in r200.simulator.requests if request[2] == op]


def answer(r200, op, frames):
    r200.simulator.tamper = lambda request, reply: bytes.fromhex(frames) if request[2] == op else reply


def killable(r200, uid=None):
    card = r200.place("uhf", uid)
    card.banks["reserved"][:4] = b"\1\2\3\4"
    return card


def test_identify_sends_only_requests_for_versions(r200, connect):
    reader = connect()
    r200.simulator.requests.clear()
    reader.driver.identify()
    assert [request[2] for request in r200.simulator.requests] == [3, 3]


def test_the_wrong_framing_names_the_other(connect):
    with pytest.raises(RfidError, match='try framing = "bb7e"'):
        connect(framing="aadd", timeout=0.1)


def test_a_report_that_fails_the_tags_crc_is_no_tag(r200, connect):
    # Two bytes of the EPC have changed places, which the frame's sum can't show.
    answer(r200, 0x22, REPORT.replace("47 12", "12 47"))
    assert connect().scan() == []


def test_a_round_goes_on_after_a_failed_slot_and_lists_a_tag_once(r200, connect):
    answer(r200, 0x22, NO_TAG + REPORT + REPORT)
    assert [tag.rssi for tag in connect().scan()] == [-47]


def test_busy_channels_are_not_an_empty_field(r200, connect):
    answer(r200, 0x22, "BB 01 FF 00 01 20 21 7E")
    with pytest.raises(RfidError, match="channel is busy"):
        connect().scan()


def test_a_crowd_is_found_on_a_line_that_echoes(r200, connect):
    r200.host.echo = True
    for number in range(100):
        r200.place("uhf", f"{number:024X}")
    assert len(connect().scan()) == 100


def test_what_a_stream_sends_before_it_stops_is_no_reply_and_is_not_lost(r200, connect):
    reader = connect(mode="auto")
    reader.listen(0)
    answer(r200, 0x28, NO_TAG + REPORT + "BB 01 28 00 01 00 2A 7E")
    assert [tag.uid for tag in reader.interrupt()] == ["E2004712C1A060265132010B"]


def test_the_stream_is_renewed_although_it_is_never_silent(r200, connect, monkeypatch):
    monkeypatch.setattr(polling, "RENEW_STREAM_AFTER", 0.2)
    r200.place("uhf")
    sightings(connect(mode="auto"), lambda _: len(sent(r200, 0x27)) >= 3)
    assert set(sent(r200, 0x27)) == {"222710"}


@pytest.mark.parametrize(("other", "named"), [(LONG, SHORT), (SHORT, LONG)])
def test_an_epc_that_starts_alike_is_not_touched(r200, connect, other, named):
    bystander, card = killable(r200, other), killable(r200, named)
    bystander.banks["epc"][8:10] = b"\xcc\xcc"
    reader = connect()
    assert reader.run("uhf_write", uid=named, bank="user", data="0102")["verified"]
    reader.run("uhf_kill", uid=named, password="01020304")
    assert (card.killed, bystander.killed, any(bystander.banks["user"])) == (True, False, False)
    assert [tag.uid for tag in reader.scan()] == [other]


def test_the_selection_runs_from_the_pc_word(r200, connect):
    r200.place("uhf", SHORT)
    connect().run("uhf_read", bank="tid")
    assert sent(r200, 0x0C) == ["01" + "00000010" + "30" + "00" + "1000" + SHORT]


def test_a_tag_is_followed_to_a_new_length(r200, connect):
    card = r200.place("uhf", SHORT)
    assert connect().run("uhf_write", bank="epc", word=1, data="1800" + LONG)["verified"]
    assert card.uid_hex == LONG


def test_an_epc_too_long_for_a_mask_is_refused(r200, connect):
    r200.place("uhf", "AB" * 30)
    assert code_of(lambda: connect().run("uhf_write", bank="user", data="0102")) == "wrong_tag"
    assert sent(r200, 0x49) == []


def test_a_query_that_would_ignore_the_selection_is_put_right(r200, connect):
    bystander, card = killable(r200, SHORT), killable(r200)
    reader = connect()
    r200.simulator.query = 0x1228
    reader.run("uhf_kill", uid=card.uid_hex, password="01020304")
    assert (card.killed, bystander.killed) == (True, False)
    assert sent(r200, 0x0E) == ["1028"]


def test_a_selection_or_stream_made_by_others_is_ended(r200, connect):
    r200.place("uhf")
    r200.simulator.select_mode, r200.simulator.selection = b"\0", ("epc", 2, b"\x99")
    reader = connect()
    assert len(reader.scan()) == 1
    reader.run("sequence", steps=[{"command": "raw", "data": data} for data in ("12 00", "27 22 2710")])
    assert len(reader.scan()) == 1
    assert r200.simulator.rounds_left == 0


@pytest.mark.parametrize(("name", "arguments", "op"), CHANGES)
def test_a_change_whose_reply_is_lost_is_sent_once(r200, connect, name, arguments, op):
    uid = killable(r200).uid_hex
    answer(r200, op, "")
    assert code_of(lambda: connect().run(name, uid=uid, **arguments)) == "outcome_unknown"
    assert len(sent(r200, op)) == 1


def test_an_unanswered_kill_is_judged_by_whether_the_tag_lives(r200, connect):
    uid, reader = killable(r200).uid_hex, connect()
    answer(r200, 0x65, "BB 01 FF 00 01 12 13 7E")
    assert code_of(lambda: reader.run("uhf_kill", uid=uid, password="99999999")) == "auth_failed"
    assert code_of(lambda: reader.run("uhf_kill", uid=uid, password="01020304")) == "outcome_unknown"
    assert sent(r200, 0x65) == ["99999999", "01020304"]


def test_a_reply_from_another_tag_is_no_success(r200, connect):
    uid, reader, other = killable(r200).uid_hex, connect(), "0E 34 00 30751FEB705C5904E3D50D70"
    answer(r200, 0x39, f"BB 01 39 00 13 {other} 12 34 56 78 B0 7E")
    assert code_of(lambda: reader.run("uhf_read", bank="user", count=2)) == "wrong_tag"
    answer(r200, 0x65, f"BB 01 65 00 10 {other} 00 C5 7E")
    assert code_of(lambda: reader.run("uhf_kill", uid=uid, password="01020304")) == "outcome_unknown"


def test_power_and_region_are_written_only_if_they_differ(r200, connect):
    reader = connect()
    for _ in range(2):
        assert reader.run("set_power", power=18.5) == {"power": 18.5}
        assert reader.run("set_region", region="EU") == {"region": "eu"}
    assert (sent(r200, 0xB6), sent(r200, 0x07)) == (["073A"], ["03"])


def test_a_power_or_region_that_the_module_lacks_is_an_error(connect):
    reader = connect()
    with pytest.raises(RfidError, match="can't transmit at 5 dBm, and is now at 15"):
        reader.run("set_power", power=5)
    with pytest.raises(RfidError, match="takes us, eu, china_920, china_840, korea"):
        reader.run("set_region", region="peru")
