"""A tag on a reader becomes an event on the broker."""

import re
from itertools import pairwise

import pytest

from drivers.registry import driver_names, load_plugin
from drivers.simulated import SimulatedReader
from drivers.simulation.wallet import make_card
from tests.support.waiting import wait_until

EVENTS = "reader/door/event"
EVERY_DRIVER_AND_MODE = [(name, mode) for name in driver_names() for mode in load_plugin(name).settings.modes]


@pytest.mark.parametrize(("driver", "mode"), EVERY_DRIVER_AND_MODE)
def test_a_tag_arrives_once_and_departs(simulate, launch, mqtt, driver, mode):
    door = simulate(driver, mode=mode)
    launch(door=door.config)
    kinds = [kind for kind in door.simulator.sees if make_card(kind).protocol in door.simulator.settings.protocols]
    card = door.place("icode" if "icode" in kinds else kinds[0])
    arrived = mqtt.wait_for(EVENTS)
    assert (arrived["type"], arrived["gateway"], arrived["reader"]) == ("arrived", "gw", "door")
    assert (arrived["tag"]["uid"], arrived["tag"]["protocol"]) == (card.uid_hex, card.protocol)
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", arrived["time"])
    assert arrived["id"] == f"{arrived['run']}-1"
    assert mqtt.wait_for("reader/door/scan") == arrived
    mqtt.wait_for("reader/door/present", count=1, tags=[card.uid_hex])
    door.field.clear()
    departed = mqtt.wait_for(EVENTS, 2)
    assert (departed["type"], departed["reason"], departed["seq"]) == ("departed", "left", 2)
    assert departed["reads"] >= 1
    assert departed["dwell"] >= 0
    mqtt.wait_for_latest("reader/door/present", lambda present: present == {"count": 0, "tags": []})


def test_one_card_has_one_uid_on_all_four_readers(simulate, launch, mqtt):
    readers = {name: simulate(name) for name in ("rd300", "dl990", "firmsys", "compro")}
    launch(**{name: reader.config for name, reader in readers.items()})
    for reader in readers.values():
        reader.place("mifare", "160FF47F")
        reader.place("icode", "E004010001E1A368")
    for name in readers:
        mqtt.wait_for(f"reader/{name}/present", tags=["160FF47F", "E004010001E1A368"])


@pytest.mark.parametrize(("driver", "mode"), [("dl990", "poll"), ("firmsys", "auto"), ("rd300", "auto")])
def test_a_tag_that_already_lay_there_triggers_nothing(simulate, launch, mqtt, driver, mode):
    door = simulate(driver, mode=mode)
    door.place("icode")
    launch(door=door.config)
    assert mqtt.wait_for(EVENTS)["initial"] is True
    assert mqtt.wait_for("reader/door/present")["count"] == 1
    door.field.clear()
    tapped = door.place("tag_it")
    assert mqtt.wait_for("reader/door/scan")["tag"]["uid"] == tapped.uid_hex


def test_read_reports_every_sighting(simulate, launch, mqtt):
    door = simulate("dl990")
    launch(door={**door.config, "events": ["read"]})
    door.place("mifare")
    mqtt.wait_for(EVENTS, 3)
    assert [(event["type"], event["seq"]) for event in mqtt.all(EVENTS)[:3]] == [("read", 1), ("read", 2), ("read", 3)]


def test_batches_take_the_place_of_events(simulate, launch, mqtt):
    door = simulate("firmsys", mode="auto")
    launch(door={**door.config, "events": ["arrived", "read"], "batch": 0.3})
    door.place("icode")
    mqtt.wait_for("reader/door/batch", 3)
    batches = mqtt.all("reader/door/batch")
    numbers = [event["seq"] for batch in batches for event in batch]
    assert numbers == list(range(1, len(numbers) + 1))
    assert len(numbers) > len(batches)
    assert mqtt.all(EVENTS) == []
    assert mqtt.all("reader/door/scan") == [batches[0][0]]


def test_a_missed_poll_and_a_lost_reply_make_no_flap(simulate, launch, mqtt):
    door = simulate("dl990")
    launch(door={**door.config, "depart_after": 0.05, "protocols": ["iso14443a"], "events": ["departed", "read"]})
    door.place("mifare")
    mqtt.wait_for(EVENTS)
    no_card = bytes.fromhex("02 00 02 01 83 80 03")
    faults = [no_card, None, b"", None, no_card, None]

    def misbehave(request, reply):
        fault = faults.pop(0) if faults and request[3] == 0x25 else None
        return reply if fault is None else fault

    door.simulator.tamper = misbehave
    wait_until(lambda: not faults)
    mqtt.wait_for(EVENTS, len(mqtt.all(EVENTS)) + 2)
    assert mqtt.all(EVENTS, type="departed") == []


@pytest.mark.parametrize("mode", ["poll", "auto"])
def test_a_long_command_makes_no_flap(simulate, launch, mqtt, mode):
    door = simulate("firmsys", mode=mode)
    launch(door={**door.config, "depart_after": 0.5, "timeout": 2, "events": ["arrived", "departed", "read"]})
    door.place("icode")
    mqtt.wait_for(EVENTS)

    def slow_version(request, reply):
        door.simulator.busy_for = 1.2 if request[2:3] == b"\x83" else 0
        return reply

    door.simulator.tamper = slow_version
    mqtt.result("door", "info")
    mqtt.wait_for(EVENTS, len(mqtt.all(EVENTS)) + 3)
    assert mqtt.all(EVENTS, type="departed") == []


def test_present_is_capped_at_200_uids(simulate, launch, mqtt):
    door = simulate("firmsys", mode="auto")
    launch(door={**door.config, "depart_after": 60})
    door.host.send(b"".join(bytes.fromhex(f"0C 00 00 {n:04X} 000000 0104 E0 FF") for n in range(300)))
    assert len(mqtt.wait_for("reader/door/present", count=300)["tags"]) == 200


def test_a_clean_stop_departs_the_tags_and_goes_offline(simulate, launch, mqtt):
    door = simulate("dl990")
    gateway = launch(door=door.config)
    status = mqtt.all("reader/door/status")[-1]
    assert (status["driver"], status["model"], status["port"]) == ("dl990", "RDM810", door.host.port)
    assert {"info", "inventory", "beep", "led", "pause", "resume"} <= set(status["commands"])
    door.place("mifare")
    mqtt.wait_for(EVENTS)
    gateway.stop()
    assert mqtt.wait_for(EVENTS, 2)["reason"] == "shutdown"
    mqtt.wait_for("status", state="offline")
    assert mqtt.all("reader/door/status")[-1]["state"] == "offline"
    assert mqtt.all("reader/door/present")[-1]["count"] == 0


@pytest.mark.mosquitto
def test_the_last_will_reports_a_crash(simulate, launch, mqtt, broker, subscribe):
    launch(door=simulate("dl990").config).kill()
    mqtt.wait_for("status", state="offline")
    assert subscribe(broker).wait_for("status")["state"] == "offline"


@pytest.mark.parametrize("driver", ["dl990", "compro"])
def test_a_dead_station_does_not_starve_its_bus(simulate, configure, broker, mqtt, driver):
    first = simulate(driver, address=1)
    second, late = (SimulatedReader(driver, first.host.port, address=address) for address in (2, 3))
    first.host.simulators.append(second.simulator)
    first.host.echo = True
    readers = {"a": first.config, "b": second.config, "c": late.config}
    configure(broker, readers={name: {**each, "events": ["read"]} for name, each in readers.items()}).start()
    mqtt.wait_online("a", "b")
    mqtt.wait_for_latest("reader/c/status", lambda status: "no reply" in status["reason"])
    cards = {"a": first.place("mifare"), "b": second.place("ntag")}
    first.simulator.requests.clear()
    mqtt.wait_for("reader/b/event", 25)
    for name, card in cards.items():
        assert {event["tag"]["uid"] for event in mqtt.all(f"reader/{name}/event")} == {card.uid_hex}
    station_of = (lambda request: request[1]) if driver == "dl990" else (lambda request: request[5])
    asked = [station_of(request) for request in list(first.simulator.requests)]
    assert asked.count(3) * 5 < asked.count(2)
    assert (3, 3) not in pairwise(asked)
    first.host.simulators.append(late.simulator)
    mqtt.wait_online("c")


def test_trace_shows_frames_in_hex(simulate, configure, broker):
    door = simulate("dl990")
    gateway = configure(broker, readers={"door": door.config}).start("--trace")
    gateway.wait_for_log(f"{door.host.port} > 02 00 01 86 87 03")
    gateway.wait_for_log(f"{door.host.port} < 02 00 07 00 52 44 4D 38 31 30 65 03")
