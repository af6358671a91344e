"""A reader that only talks, behind the real gateway."""

import pytest

EVENTS, SCANS, STATUS = "reader/door/event", "reader/door/scan", "reader/door/status"


@pytest.fixture
def door(simulate):
    return simulate("rdm6300", allow=["read", "configure"])


def test_a_single_report_arrives_triggers_and_departs(door, launch, mqtt):
    door.simulator.style, door.simulator.repeats = "crlf", False
    launch(door={**door.config, "depart_after": 0.2, "confirm": "always"})
    card = door.place("em4100")
    assert mqtt.wait_for(SCANS) == mqtt.wait_for(EVENTS, type="arrived")
    # The tag still lies there.
    departed = mqtt.wait_for(EVENTS, type="departed")
    assert departed["tag"]["uid"] == card.uid_hex
    assert (departed["reason"], departed["reads"], departed["dwell"]) == ("left", 1, 0)


def test_a_pause_replays_nothing(door, launch, mqtt):
    launch(door=door.config)
    mqtt.result("door", "pause")
    door.host.send(b"\x020500207B326C\r\n\x03" * 50)
    resting = door.place("em4100")
    mqtt.result("door", "resume")
    mqtt.wait_for_latest(STATUS, lambda status: "paused" not in status)
    assert mqtt.wait_for(EVENTS)["initial"]
    door.field.clear()
    tapped = door.place("em4100", "0C000621A5")
    assert mqtt.wait_for(SCANS)["tag"]["uid"] == tapped.uid_hex
    mqtt.wait_for(EVENTS, 2, type="arrived")
    assert [event["tag"]["uid"] for event in mqtt.all(EVENTS, type="arrived")] == [resting.uid_hex, tapped.uid_hex]


def test_while_paused_it_is_online_as_long_as_its_port_is(door, launch, mqtt):
    launch(door=door.config)
    mqtt.result("door", "pause")
    # The gateway checks on a paused reader between these two.
    mqtt.result("door", "info")
    assert mqtt.result(None, "health")["readers"]["door"]["errors"] == 0
    door.host.unplug()
    assert "was lost" in mqtt.wait_for(STATUS, state="offline", paused=True)["reason"]
    door.host.plug()
    mqtt.wait_for_latest(STATUS, lambda status: status["state"] == "online" and status["paused"])
