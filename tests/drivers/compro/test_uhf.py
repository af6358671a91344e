import pytest

from drivers.testing.rig import code_of

SHORT, LONG = "AAAABBBB", "AAAABBBBCCCC"


@pytest.fixture
def reader(connect):
    return connect(protocols="epc_gen2", scan_time=0.001)


def test_the_scan_time_extends_the_timeout(compro, connect, sent):
    compro.place("uhf")
    reader = connect(scan_time=0.2, protocols="epc_gen2")
    reader.driver.channel.timeout = 1
    assert len(reader.run("uhf_scan", scan_time=1.2)["tags"]) == 1
    assert sent(0x10A0) == ["00C8", "04B0"]


def test_a_crowd_fits_one_reply(compro, reader):
    for number in range(500):
        compro.place("uhf", f"{number:024X}")
    assert len(reader.scan()) == 500


def test_an_inventory_that_is_cut_short_gives_no_tag(reader, answer):
    answer(0x10A0, "00 0C 01020304")
    assert code_of(reader.scan) == "reader_error"


def test_a_longer_epc_that_starts_alike_is_not_touched(compro, reader):
    bystander, _ = compro.place("uhf", LONG), compro.place("uhf", SHORT)
    assert code_of(lambda: reader.run("uhf_write", uid=SHORT, bank="user", data="0102")) == "wrong_tag"
    assert not any(bystander.banks["user"])
    assert len(reader.scan()) == 2


def test_a_shorter_epc_that_starts_alike_is_not_touched(compro, reader):
    bystander, _ = compro.place("uhf", SHORT), compro.place("uhf", LONG)
    assert reader.run("uhf_write", uid=LONG, bank="user", data="0102")["verified"]
    # Now the memory behind its EPC fits the selection too.
    bystander.banks["epc"][8:10] = b"\xcc\xcc"
    assert code_of(lambda: reader.run("uhf_write", uid=LONG, bank="user", data="0102")) == "wrong_tag"
    assert not any(bystander.banks["user"])


def test_no_selection_outlasts_a_command(compro, reader):
    compro.place("uhf")
    reader.run("uhf_read", bank="tid")
    assert compro.simulator.other_cards.uhf_mask == b""
    assert code_of(lambda: reader.run("uhf_read", bank="tid", word=99)) == "tag_error"
    assert compro.simulator.other_cards.uhf_mask == b""


def test_a_selection_that_could_not_be_lifted_is_lifted_by_the_next_scan(compro, reader):
    compro.place("uhf")
    compro.place("uhf", SHORT)
    handlers = compro.simulator.handlers
    select = handlers[0x10A3]

    def refuse_selections_after_the_read(request, reply):
        if request[7] == 0xA1:
            del handlers[0x10A3]
        return reply

    compro.simulator.tamper = refuse_selections_after_the_read
    assert reader.run("uhf_read", uid=SHORT, bank="tid")["data"] == "E280"
    handlers[0x10A3] = select
    assert len(reader.scan()) == 2


def test_a_selection_made_by_others_is_lifted(compro, connect):
    compro.place("uhf")
    compro.simulator.other_cards.uhf_mask = b"\x99"
    reader = connect(protocols="epc_gen2")
    assert len(reader.scan()) == 1
    reader.run("raw", data="10A3 01 9999")
    assert len(reader.scan()) == 1


def test_a_kill_whose_reply_is_lost_is_sent_once(compro, reader, answer, sent):
    card = compro.place("uhf")
    card.banks["reserved"][:4] = b"\1\2\3\4"
    answer(0x10AA, None)
    assert code_of(lambda: reader.run("uhf_kill", uid=card.uid_hex, password="01020304")) == "outcome_unknown"
    assert sent(0x10AA) == ["01020304"]


def test_locks_have_the_manuals_numbers(compro, reader, sent):
    uid = compro.place("uhf").uid_hex
    reader.run("uhf_lock", uid=uid, bank="access_password", action="permanent_unlock")
    reader.run("uhf_lock", uid=uid, bank="kill_password", action="permanent_lock")
    assert sent(0x10A9) == ["040200000000", "050300000000"]


def test_the_link_profile_is_written_only_if_it_differs(reader, sent):
    for _ in range(2):
        reader.run("set_uhf_link", profile="gb_fm0_128khz")
    assert sent(0x10AB) == ["DC"]
    assert reader.run("get_uhf_link") == {"profile": "gb_fm0_128khz"}
