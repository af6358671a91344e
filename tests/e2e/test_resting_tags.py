"""A tag that nobody moved never fires `scan`, and one that was reported is never lost."""

import time

import pytest

from drivers.compro.codes import Op
from drivers.firmsys.codes import STOP
from tests.support.examples import ALL_LEVELS
from tests.support.waiting import wait_until

EVENTS, SCANS = "reader/door/event", "reader/door/scan"


def tapped(simulate, launch, mqtt, driver, kind, **settings):
    door = simulate(driver, **settings)
    launch(door={**door.config, "allow": list(ALL_LEVELS), "timeout": 2})
    card = door.place(kind)
    mqtt.wait_for(SCANS)
    return door, card


def test_switching_the_radio_on_is_no_tap(simulate, launch, mqtt):
    tapped(simulate, launch, mqtt, "pn532", "mifare")
    mqtt.result("door", "set_rf", on=False)
    mqtt.wait_for(EVENTS, type="departed")
    mqtt.result("door", "set_rf", on=True)
    assert mqtt.wait_for(EVENTS, 2, type="arrived").get("initial")


@pytest.mark.parametrize("wake", ["iso15693_reset_to_ready", "iso15693_select"])
def test_waking_a_quiet_tag_is_no_tap(simulate, launch, mqtt, wake):
    _, card = tapped(simulate, launch, mqtt, "dl990", "icode")
    mqtt.result("door", "iso15693_stay_quiet")
    mqtt.wait_for(EVENTS, type="departed")
    mqtt.result("door", wake, uid=card.uid_hex)
    assert mqtt.wait_for(EVENTS, 2, type="arrived").get("initial")


def test_a_slow_command_does_not_use_up_a_streams_first_look(simulate, launch, mqtt):
    door, _ = tapped(simulate, launch, mqtt, "compro", "mifare", mode="auto")
    mqtt.result("door", "pause")
    report, quiet_until = door.simulator.report, [float("inf")]

    def slow_beep(request, reply):
        if request[6:8] == Op.BEEP.to_bytes(2):
            time.sleep(0.6)
            # Within the time that a stream may take to report a resting tag.
            quiet_until[0] = time.monotonic() + 0.15
        return reply

    door.simulator.tamper = slow_beep
    door.simulator.report = lambda: report() if time.monotonic() > quiet_until[0] else b""
    mqtt.publish("reader/door/command/resume", {})
    mqtt.publish("reader/door/command/beep")
    assert mqtt.wait_for(EVENTS, 2, type="arrived").get("initial")


def test_a_stream_that_reboots_in_silence_does_not_flap(simulate, launch, mqtt):
    door, _ = tapped(simulate, launch, mqtt, "compro", "mifare", mode="auto", depart_after=2)
    door.simulator.reboot()
    reads = mqtt.result(None, "health")["readers"]["door"]["reads"]
    wait_until(lambda: mqtt.result(None, "health")["readers"]["door"]["reads"] > reads + 3)
    assert [event["type"] for event in mqtt.all(EVENTS)] == ["arrived"]


def test_a_report_that_comes_as_the_stream_stops_for_a_read_is_not_lost(simulate, launch, mqtt):
    door = simulate("firmsys", mode="auto")
    launch(door={**door.config, "read_ndef": True})
    passing = "E004010000000002"
    report = b"\x0c\x00\x00" + bytes.fromhex(passing)[::-1] + b"\xff"
    reports = [report * 2]
    door.simulator.tamper = lambda request, reply: reports.pop() + reply if request == STOP and reports else reply
    card = door.place("icode")
    mqtt.wait_for(EVENTS, 2, type="arrived")
    assert {event["tag"]["uid"] for event in mqtt.all(EVENTS)} == {card.uid_hex, passing}
