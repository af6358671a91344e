"""What a user of Home Assistant sees. ../test_homeassistant.py runs these, in a network of their own."""

import os
import socket
from collections import Counter

import pytest

from tests.integrations.homeassistant.remote import HomeAssistant
from tests.support.taps import sticker, tap_and_let_it_age
from tests.support.waiting import wait_until

ENABLED = {"homeassistant": {"enabled": True}}
CARD, OTHER = "16-0F-F4-7F", "E0-04-01-00-01-E1-A3-68"
PRESENT = "binary_sensor.door_tag_present"


@pytest.fixture
def ha(tmp_path, broker, cleanup):
    assert [name for _, name in socket.if_nameindex()] == ["lo"]
    instance = HomeAssistant(os.environ["RFID2MQTT_HOME_ASSISTANT_PYTHON"], tmp_path / "ha", broker)
    cleanup.callback(instance.kill)
    return instance.start()


def note(text):
    return [{"event": "noted", "event_data": {"text": text}}]


def from_blueprint(name, **inputs):
    return {"use_blueprint": {"path": f"rfid2mqtt/{name}.yaml", "input": inputs}}


def play(tag_id, media):
    inputs = {"reader": "event.door_tag", "tag_id": tag_id, "player": "media_player.speaker", "media_id": media}
    return from_blueprint("play-while-present", **inputs)


# The trigger that docs/home-assistant.md gives for the event entity.
NOTE_EVENTS = {
    "mode": "queued",
    "triggers": {
        "trigger": "state",
        "entity_id": "event.door_tag",
        "not_from": "unavailable",
        "not_to": ["unavailable", "unknown"],
    },
    "actions": note("{{ trigger.to_state.attributes.event_type }} {{ trigger.to_state.attributes.tag_id }}"),
}


class Story:
    """All that has fired must be what was expected, so that a stray firing fails the next step."""

    def __init__(self, ha):
        self._ha, self._expected = ha, Counter()

    def expect(self, *fired):
        self._expected.update(fired)
        wait_until(lambda: self._fired() >= self._expected, lambda: f"{self._expected}, not {self._fired()}")
        assert self._fired() == self._expected

    def _fired(self):
        return Counter(self._ha.see("fired"))


def wait_until_listening(ha, present):
    """Home Assistant subscribes in batches, a while after discovery, and misses what comes before."""
    ha.wait_for_state(PRESENT, present)
    wait_until(lambda: ha.state("event.door_tag") not in (None, "unavailable"), "the event entity")


def test_readers_appear_work_and_disappear(ha, simulate, launch, mqtt):
    door, desk, shelf = simulate("dl990"), simulate("firmsys"), simulate("dl990")
    gateway = launch(ENABLED, door=door.config, desk=desk.config, shelf=shelf.config)
    for name in ("door", "desk", "shelf"):
        ha.wait_for_state(f"binary_sensor.{name}_tag_present", "off")
    for entity, state in {
        "binary_sensor.gw_connection": "on",
        "binary_sensor.gw_problem": "off",
        "sensor.gw_backlog": "0",
        "binary_sensor.door_connection": "on",
        "sensor.door_errors": "0",
        "sensor.door_gateway_backlog": "0",
        "button.door_beep": "unknown",
        "button.door_led": "unknown",
        "event.door_tag": "unknown",
    }.items():
        ha.wait_for_state(entity, state)
    devices = ha.see("devices")
    assert {devices[name]["via"] for name in ("door", "desk", "shelf")} == {devices["gw"]["id"]}
    assert devices["door"]["model"] == mqtt.all("reader/door/status")[-1]["model"]
    assert not [entity for entity in devices["desk"]["entities"] if entity.startswith("button.")]

    door.place("mifare")
    for entity, state in {PRESENT: "on", "sensor.door_tag_count": "1", "sensor.door_last_tag": CARD}.items():
        ha.wait_for_state(entity, state)
    for command in ("beep", "led"):
        ha.ask("call", "button", "press", {"entity_id": f"button.door_{command}"})
        mqtt.wait_for("reader/door/reply", command=command, ok=True)

    door.host.unplug()
    ha.wait_for_state(PRESENT, "unavailable")
    ha.wait_for_state("binary_sensor.door_connection", "off")
    assert ha.see("states")["binary_sensor.door_connection"]["reason"]
    assert ha.state("binary_sensor.desk_tag_present") == "off"
    door.host.plug()

    gateway.reload(readers={"shelf": None, "door": {"allow": ["read"]}})
    wait_until(lambda: "shelf" not in ha.see("devices"), "the removed reader to go")
    wait_until(lambda: "button.door_beep" not in ha.see("states"), "the forbidden button to go")

    ha.wait_for_state(PRESENT, "on")
    gateway.kill()
    ha.wait_for_state(PRESENT, "unavailable")
    ha.wait_for_state("binary_sensor.gw_connection", "off")
    gateway.edit(readers={"desk": None})
    gateway.start()
    wait_until(lambda: set(ha.see("devices")) == {"gw", "door"}, "the reader that was removed meanwhile to go")
    assert ha.see("complaints") == []

    # The way to clean up after turning it off.
    gateway.stop()
    for name, topic in (("door", "door/config"), ("gw", "config")):
        ha.ask("delete_device", devices[name]["id"])
        mqtt.wait_for_latest(f"/homeassistant/device/rfid2mqtt_gw/{topic}", lambda config: config is None)


def test_a_tap_fires_once_and_nothing_else_fires(ha, simulate, configure, broker, proxy, mqtt):
    door, desk = simulate("dl990"), simulate("dl990")
    readers = {"door": {**door.config, "batch": 0.05, "depart_after": 0.3}, "desk": desk.config}
    gateway = configure(proxy, readers=readers, **ENABLED).start()
    wait_until_listening(ha, "off")
    ha.wait_for_state("binary_sensor.desk_tag_present", "off")
    on_tag = from_blueprint("tag-action", tag_id=CARD, readers=[ha.see("devices")["door"]["id"]], actions=note("act"))
    ha.automate(on_tag, play(CARD, "first"), play(OTHER, "second"), NOTE_EVENTS)
    story = Story(ha)

    def put_on():
        door.place("mifare")
        story.expect(f"scanned {CARD}", f"arrived {CARD}", "act", "play first")

    def take_off():
        door.field.clear()
        story.expect(f"departed {CARD}", "pause")

    def survives(stop, start, present):
        last_event = ha.state("event.door_tag")
        stop()
        ha.wait_for_state("event.door_tag", "unavailable")
        start()
        wait_until_listening(ha, present)
        assert ha.state("event.door_tag") == last_event
        story.expect()

    desk.place("mifare")
    story.expect(f"scanned {CARD}")

    # Once with the tag lying there, and once with a departure as the last event.
    for step, present in ((put_on, "on"), (take_off, "off")):
        step()
        survives(gateway.stop, gateway.start, present)
        survives(gateway.kill, gateway.start, present)
        survives(door.host.unplug, door.host.plug, present)

    def tap_during_an_outage():
        proxy.mode = "refuse"
        gateway.wait_for_log("lost the connection")
        tap_and_let_it_age(door)

    survives(tap_during_an_outage, lambda: setattr(proxy, "mode", "pass"), "off")
    wait_until(lambda: sum(e.get("delayed", 0) for b in mqtt.all("reader/door/batch") for e in b) >= 2, "the backlog")

    put_on()
    survives(broker.stop, broker.start, "on")
    take_off()

    ha.stop()
    ha.start()
    story = Story(ha)
    wait_until_listening(ha, "off")
    story.expect()

    put_on()
    first = door.field.placed()[0]
    door.place("icode")
    story.expect(f"scanned {OTHER}", f"arrived {OTHER}", "play second")
    door.field.remove(first)
    story.expect(f"departed {CARD}")
    door.field.clear()
    story.expect(f"departed {OTHER}", "pause")


def test_a_sticker_goes_by_the_id_that_the_phone_app_wrote(ha, simulate, launch, mqtt):
    door = simulate("dl990")
    launch({"homeassistant": {"enabled": True, "tag_id": "ndef"}}, door={**door.config, "read_ndef": True})
    wait_until_listening(ha, "off")
    tag_id = "3f2a9c1e-7b54-4d0a-9e61-0c8d5b7a2f14"
    ha.automate(play(tag_id, "story"), NOTE_EVENTS)
    story = Story(ha)
    door.field.place(sticker(f"www.home-assistant.io/tag/{tag_id}", torn=True))
    assert "ndef" in mqtt.wait_for("reader/door/event")["tag"]["errors"]
    door.field.clear()
    mqtt.wait_for("reader/door/event", type="departed")
    door.field.place(sticker(f"www.home-assistant.io/tag/{tag_id}"))
    story.expect(f"scanned {tag_id}", f"arrived {tag_id}", "play story")
    door.field.clear()
    story.expect(f"departed {tag_id}", "pause")
