"""Auto mode, and the stored work mode that it must not wear out."""

import pytest

from drivers.testing.rig import code_of, sightings
from tests.drivers.uhfreader18.frames import framed

SET_MODE = (0x35, 0x76)


def modes(sent):
    return [data[:2] for data in sent(*SET_MODE)]


def test_polling_stores_nothing_on_a_reader_that_answers(connect, sent):
    connect().scan()
    assert modes(sent) == []


def test_reader_commands_silence_and_restarts_store_nothing(chafon, connect, sent):
    chafon.place("uhf")
    for _ in range(2):
        reader = connect(mode="auto")
        for name, arguments in [("info", {}), ("beep", {}), ("get_power", {}), ("raw", {"data": "21"})]:
            reader.run(name, **arguments)
            sightings(reader, len)
            reader.driver.check_stream()
    assert modes(sent) == ["01"]
    assert sent(0x01) == []


@pytest.mark.parametrize("echo", [False, True])
def test_any_number_of_tag_commands_cost_one_write_and_tags_keep_coming(chafon, connect, sent, echo):
    chafon.host.echo = echo
    card, reader = chafon.place("uhf"), connect(mode="auto")
    for _ in range(5):
        assert {tag.uid for tag in sightings(reader, lambda tags: len(tags) >= 3)} == {card.uid_hex}
        assert reader.run("uhf_read", bank="tid")["data"] == "E280"
    assert modes(sent) == ["01", "00"]


@pytest.mark.parametrize("model", ["18"])
def test_a_stored_format_that_is_no_epc_is_replaced_and_the_buzzer_kept(chafon, connect, sent):
    card = chafon.place("uhf")
    chafon.simulator.work_mode = bytes.fromhex("01 16 02 00 06 05")
    assert {tag.uid for tag in sightings(connect(mode="auto"), len)} == {card.uid_hex}
    assert sent(*SET_MODE) == ["010604000600"]


@pytest.mark.parametrize("model", ["288"])
@pytest.mark.parametrize("setting", [1, 3, 5, 9, -1])
def test_a_288_whose_reports_would_hide_tags_is_asked_instead(chafon, connect, sent, setting):
    stored = bytearray(chafon.simulator.work_mode)
    stored[0] = stored[setting] = 1
    chafon.simulator.work_mode = bytes(stored)
    reader = connect(mode="auto")
    reader.listen(0)
    chafon.place("uhf", antenna=4)
    assert sightings(reader, len)[0].antenna == 4
    assert modes(sent) == ["00"]


def test_a_model_without_work_modes_is_asked_instead(chafon, connect, sent):
    for op in (0x36, 0x77):
        chafon.simulator.handlers.pop(op, None)
    chafon.place("uhf")
    sightings(connect(mode="auto"), lambda tags: len(tags) >= 3)
    assert modes(sent) == []


def test_a_reader_that_does_not_keep_the_mode_is_not_told_again(chafon, connect, sent):
    chafon.simulator.handlers.update(dict.fromkeys(SET_MODE, lambda _: None))
    chafon.place("uhf")
    sightings(connect(mode="auto"), lambda tags: len(tags) >= 3)
    assert modes(sent) == ["01"]


def test_a_command_hands_over_the_inventory_that_was_running(chafon, connect):
    card, reader = chafon.place("uhf"), connect(mode="auto")
    reader.run("inventory")
    assert [tag.uid for tag in reader.listen(0) + reader.interrupt()] == [card.uid_hex]


def test_a_fault_while_asking_is_raised_every_time(connect, answer):
    reader = connect(mode="auto")
    reader.run("inventory")
    answer(0x01, framed("00 01 F8"))
    reader.listen(0)
    assert [code_of(lambda: reader.listen(0)) for _ in range(3)] == ["reader_error"] * 3
