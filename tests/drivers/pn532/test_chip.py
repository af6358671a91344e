"""Sleep, reboots, the field and the line."""

import pytest

from drivers import RfidError
from drivers.registry import make_settings
from drivers.testing.rig import code_of

FIELD_OFF = "D4 32 01 00"
EVERYTHING = ["iso14443a", "iso14443b", "felica"]


def uids(reader):
    return [tag.uid for tag in reader.scan()]


def test_resting_cards_are_seen_on_every_poll(pn532, connect):
    cards = [pn532.place(kind) for kind in ("desfire", "type_b", "felica")]
    reader = connect(protocols=EVERYTHING)
    for command, arguments in [("info", {}), ("iso14443a_halt", {}), ("apdu", {"data": "0084000008"})]:
        reader.run(command, **arguments)
        for _ in range(3):
            assert uids(reader) == [card.uid_hex for card in cards]


def test_the_field_stays_on_while_polls_need_no_help(pn532, connect, sent):
    reader = connect(protocols=EVERYTHING)
    reader.scan()
    pn532.simulator.requests.clear()
    assert reader.scan() == []
    pn532.place("felica")
    assert uids(reader) == uids(reader) != []
    assert FIELD_OFF not in sent()


@pytest.mark.parametrize("baud", [115200, 9600, 921600])
def test_a_reboot_costs_one_scan(simulate, baud):
    pn532 = simulate("pn532", baud=baud)
    with pn532.open(timeout=1) as reader:
        reader.scan()
        pn532.simulator.reboot()
        assert code_of(reader.scan) == "timeout"
        assert reader.scan() == []
        card = pn532.place("ntag")
        assert uids(reader) == [card.uid_hex]
    assert pn532.simulator.baud == baud


def test_a_configured_speed_is_set_on_a_fresh_chip(pn532, connect):
    assert connect(baud=460800, timeout=1).info.model == "PN532"
    assert pn532.simulator.baud == 460800


def test_a_speed_that_the_chip_lacks_is_refused():
    with pytest.raises(RfidError, match="baud: this reader takes 9600, "):
        make_settings("pn532", "port", baud=14400)


def test_a_new_speed_is_acknowledged_and_followed(reader, caplog):
    caplog.set_level("DEBUG", "drivers.trace")
    reader.run("set_baud", baud=57600)
    assert caplog.messages[-1].endswith("> 00 00 FF 00 FF 00")
    assert reader.run("info")["firmware"] == "1.6"


def test_a_probe_sends_only_the_wake_up_and_the_version_request(pn532, reader):
    pn532.simulator.reboot()
    pn532.simulator.requests.clear()
    assert reader.driver.identify().model == "PN532"
    assert b"".join(pn532.simulator.requests).hex() == "5555" + "00" * 14 + "0000ff02fed4022a00"


def test_scans_do_not_switch_the_field_back_on(pn532, connect, sent):
    card, reader = pn532.place("mifare"), connect(timeout=1)
    reader.run("set_rf", on=False)
    assert reader.scan() == []
    pn532.simulator.reboot()
    assert code_of(reader.scan) == "timeout"
    assert code_of(lambda: reader.run("iso14443a_activate")) == "no_tag"
    assert not any(body.startswith("D4 4A") for body in sent())
    reader.run("set_rf", on=True)
    assert uids(reader) == [card.uid_hex]


def test_raw_commands_follow_each_other_and_do_not_spoil_scanning(pn532, reader):
    pn532.place("ntag")
    reader.scan()
    for data in ("32 01 00", "32 05 FF FF FF", "4A 01 00"):
        reader.run("raw", data=data)
    assert reader.run("raw", data="42 60") == {"data": "000004040201000F03"}
    pn532.field.clear()
    assert reader.scan() == []


def test_a_syntax_error_and_an_oversized_request_are_named(pn532, reader):
    pn532.simulator.tamper = lambda *_: bytes.fromhex("00 00 FF 00 FF 00 00 00 FF 01 FF 7F 81 00")
    with pytest.raises(RfidError, match="malformed") as caught:
        reader.run("raw", data="FF")
    assert caught.value.status == 0x7F
    assert code_of(lambda: reader.run("raw", data="00" * 265)) == "invalid_request"


def test_a_late_reply_does_not_pass_for_the_next(pn532, connect):
    reader = connect(timeout=1)
    reader.scan()
    pn532.place("mifare")
    held = []

    def answer_one_late(_request, reply):
        if reply:
            held.append(reply)
        return reply and {1: b"", 2: b"".join(held)}.get(len(held), reply)

    pn532.simulator.tamper = answer_one_late
    assert code_of(reader.scan) == "timeout"
    pn532.field.clear()
    assert reader.scan() == []


def test_the_gateway_rides_out_a_reboot(pn532, launch, mqtt):
    launch(door={**pn532.config, "events": ["arrived", "departed", "read"]})
    pn532.place("mifare")
    mqtt.wait_for("reader/door/event")
    pn532.simulator.reboot()
    mqtt.wait_for("reader/door/event", len(mqtt.all("reader/door/event")) + 5)
    assert mqtt.all("reader/door/event", type="departed") == []
