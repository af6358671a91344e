"""What the gateway sends to Home Assistant. tests/integrations has the real one."""

import pytest

from gateway.config.load import parse_config
from gateway.homeassistant.tag_ids import esphome_id
from gateway.messages import DescribedTag
from tests.support.taps import sticker

ENABLED = {"homeassistant": {"enabled": True}}
DEVICES = "/homeassistant/device/rfid2mqtt_gw/"
TAPS = "reader/door/homeassistant/event"


def taps(mqtt, number):
    mqtt.wait_for(TAPS, number)
    return [(tap["event_type"], tap["tag_id"]) for tap in mqtt.all(TAPS)]


@pytest.mark.parametrize(
    ("uid", "protocol", "expected"), [("04A1B2C3", "iso14443a", "04-A1-B2-C3"), ("0D00319CD0", "em4100", "3251408")]
)
def test_a_uid_is_spelled_as_esphome_does(uid, protocol, expected):
    assert esphome_id(DescribedTag(uid=uid, protocol=protocol)) == expected


@pytest.mark.parametrize("settings", [{}, {"batch": 0.05}, {"events": ["arrived", "departed", "read"]}])
def test_only_what_is_done_by_hand_is_passed_on(simulate, launch, mqtt, settings):
    door = simulate("dl990")
    door.place("mifare")
    gateway = launch(ENABLED, door={**door.config, "allow": ["configure"], **settings})
    mqtt.result("door", "pause")
    mqtt.result("door", "resume")
    door.host.unplug()
    mqtt.wait_for_latest("reader/door/status", lambda status: status["state"] == "offline")
    door.host.plug()
    mqtt.wait_online("door")
    gateway.stop()
    mqtt.wait_for("status", state="offline")
    gateway.start()
    mqtt.wait_online("door")
    door.field.clear()
    mqtt.wait_for(TAPS)
    door.place("ntag")
    assert taps(mqtt, 2) == [("departed", "16-0F-F4-7F"), ("arrived", "04-A1-B2-C3-D4-E5-80")]


def test_the_written_id_never_falls_back_to_the_uid(simulate, launch, mqtt):
    door = simulate("dl990")
    settings = {"read_ndef": True, "depart_after": 0.2}
    launch({"homeassistant": {"enabled": True, "tag_id": "ndef"}}, door={**door.config, **settings})
    # They share one uid, so an id that outlived its visit would show.
    stickers = [
        sticker("www.home-assistant.io/tag/Kitchen-1"),
        sticker("www.home-assistant.io/tag/Kitchen-1", torn=True),
        sticker("example.com/tag/Kitchen-1"),
        sticker("www.home-assistant.io/tag/"),
        sticker("www.home-assistant.io/tag/last"),
    ]
    for number, card in enumerate(stickers, 1):
        door.field.place(card)
        mqtt.wait_for("reader/door/event", number, type="arrived")
        door.field.clear()
        mqtt.wait_for("reader/door/event", number, type="departed")
    assert taps(mqtt, 4) == [(kind, name) for name in ("Kitchen-1", "last") for kind in ("arrived", "departed")]


@pytest.mark.parametrize(
    ("reader", "is_mistake"),
    [({}, True), ({"read_ndef": True}, False), ({"read_ndef": False}, False), ({"protocols": "iso14443b"}, False)],
)
def test_a_reader_that_could_read_the_id_must_say_whether_it_does(tmp_path, reader, is_mistake):
    config = parse_config({"readers": {"door": {"driver": "dl990", "port": "x", **reader}}}, tmp_path)
    settings = config.homeassistant.model_copy(update={"enabled": True, "tag_id": "ndef"})
    assert [line.split(":")[0] for line in settings.reader_mistakes(config.readers)] == (
        ["readers.door.read_ndef"] if is_mistake else []
    )


def test_a_forgotten_read_ndef_is_named(simulate, configure, broker):
    settings = {"enabled": True, "tag_id": "ndef"}
    gateway = configure(broker, readers={"door": simulate("dl990").config}, homeassistant=settings).start()
    gateway.wait_for_log('readers.door.read_ndef: homeassistant.tag_id = "ndef" needs it')
    assert gateway.process.wait(30) == 2


@pytest.mark.mosquitto
def test_discovery_is_sent_again_on_the_birth_message(simulate, launch, mqtt):
    launch({"homeassistant": {"enabled": True, "discovery_prefix": "home/ha"}}, door=simulate("dl990").config)
    mqtt.result("door", "info")
    sent = {topic: mqtt.all(f"/home/ha/device/rfid2mqtt_gw/{topic}") for topic in ("config", "door/config")}
    mqtt.publish("/home/ha/status", b"online")
    for topic, earlier in sent.items():
        assert mqtt.wait_for(f"/home/ha/device/rfid2mqtt_gw/{topic}", len(earlier) + 1) == earlier[-1]


@pytest.mark.mosquitto
def test_a_removed_reader_leaves_nothing_on_the_broker(simulate, launch, mqtt, broker, subscribe):
    readers = {name: simulate("dl990") for name in ("door", "desk", "shelf")}
    gateway = launch(ENABLED, **{name: reader.config for name, reader in readers.items()})
    for name, reader in readers.items():
        reader.place("mifare")
        mqtt.wait_for(f"reader/{name}/homeassistant/event")
    gateway.reload(readers={"desk": None})
    mqtt.wait_for_latest(f"{DEVICES}desk/config", lambda config: config is None)
    gateway.stop()
    gateway.edit(readers={"shelf": None})
    gateway.start()
    mqtt.wait_for_latest(f"{DEVICES}shelf/config", lambda config: config is None)
    mqtt.publish("/homeassistant/status", b"online")
    mqtt.result(None, "health")
    latecomer = subscribe(broker)
    latecomer.result(None, "health")
    retained = {message.topic for message in latecomer.seen if message.retained}
    assert {topic for topic in retained if "homeassistant" in topic} == {
        "homeassistant/device/rfid2mqtt_gw/config",
        "homeassistant/device/rfid2mqtt_gw/door/config",
        "rfid/gw/reader/door/homeassistant/last_tag",
    }


@pytest.mark.mosquitto
def test_the_documented_acl_is_enough(simulate, configure, new_broker, subscribe, tmp_path):
    acl = tmp_path / "acl"
    acl.write_text(
        "topic readwrite #\nuser gw\ntopic readwrite rfid/gw/#\n"
        "topic write homeassistant/device/rfid2mqtt_gw/#\ntopic read homeassistant/status\n"
    )
    broker = new_broker().start(f"acl_file {acl}")
    mqtt = subscribe(broker)
    configure(broker, readers={"door": simulate("dl990").config}, mqtt={"username": "gw"}, **ENABLED).start()
    mqtt.wait_online("door")
    mqtt.publish("/homeassistant/status", b"online")
    mqtt.wait_for(f"{DEVICES}config", 2)
    assert mqtt.result(None, "health")["problems"] == []
