"""Commands from topic to frame to reply."""

import pytest

from drivers.registry import driver_names, load_plugin
from drivers.simulated import SimulatedReader
from tests.support.examples import ALL_LEVELS

KEYS = {"keys": {"site": "FFFFFFFFFFFF"}}
MIFARE = {"block": 16, "key": "site"}
# A card, the command that writes and its arguments, the command that reads and its arguments, and the result.
SCENARIOS = [
    ("mifare", "mifare_write", {**MIFARE, "data": "a1:" * 31 + "a1"}, "mifare_read", {**MIFARE, "count": 2}, "A1" * 32),
    (
        "mifare4k",
        "mifare_write",
        {**MIFARE, "block": 200, "data": "B2" * 16},
        "mifare_read",
        {**MIFARE, "block": 200},
        "B2" * 16,
    ),
    ("ntag", "ntag_write", {"page": 6, "data": "01 02 03 04"}, "ntag_read", {"page": 6}, "01020304"),
    ("tag_it", "iso15693_write", {"block": 3, "data": "C3" * 8}, "iso15693_read", {"block": 3, "count": 2}, "C3" * 8),
    ("uhf", "uhf_write", {"bank": "user", "data": "D4-D5"}, "uhf_read", {"bank": "user"}, "D4D5"),
]


def everything_allowed(simulated):
    return {**simulated.config, "allow": list(ALL_LEVELS)}


@pytest.mark.parametrize(
    "driver", [name for name in driver_names() if any(each[1] in load_plugin(name).commands for each in SCENARIOS)]
)
def test_the_same_write_then_read_on_every_driver(simulate, launch, mqtt, driver):
    # In auto mode where there is one, so that the stream is stopped and started around each command.
    door = simulate(driver, mode=load_plugin(driver).settings.modes[-1])
    launch(KEYS, door=everything_allowed(door))
    for kind, write, write_args, read, read_args, data in SCENARIOS:
        if write not in load_plugin(driver).commands:
            assert mqtt.error("door", write, **write_args)["code"] == "unsupported"
            continue
        door.field.clear()
        card = door.place(kind)
        assert mqtt.result("door", write, **write_args)["verified"]
        assert mqtt.result("door", read, **read_args) == {"uid": card.uid_hex, "data": data}


@pytest.mark.parametrize("driver", [n for n in driver_names() if "mifare_value_decrement" in load_plugin(n).commands])
def test_the_same_purse_on_every_driver(simulate, launch, mqtt, driver):
    door = simulate(driver)
    launch(KEYS, door=everything_allowed(door))
    door.place("mifare")
    steps = [("init", 100), ("increment", 20), ("decrement", 45)]
    values = [mqtt.result("door", f"mifare_value_{name}", block=5, key="site", amount=n)["value"] for name, n in steps]
    assert values == [100, 120, 75]


def test_signals_and_questions(simulate, launch, mqtt):
    door = simulate("dl990")
    launch(door=door.config)
    card = door.place("icode")
    assert mqtt.ask("door", "beep", id=7) == {"id": 7, "command": "beep", "ok": True, "result": {}}
    mqtt.result("door", "led", duration=0.5, count=2)
    assert door.simulator.signals == [(0x89, 10, 1), (0x88, 25, 2)]
    assert mqtt.result("door", "info")["model"] == "RDM810"
    assert [tag["uid"] for tag in mqtt.result("door", "inventory")["tags"]] == [card.uid_hex]


@pytest.mark.parametrize(("driver", "mode"), [("dl990", "poll"), ("firmsys", "auto")])
def test_pause_and_resume(simulate, launch, mqtt, driver, mode):
    door = simulate(driver, mode=mode)
    launch(door=everything_allowed(door))
    door.place("icode")
    mqtt.wait_for("reader/door/scan")
    mqtt.result("door", "pause")
    assert mqtt.wait_for("reader/door/event", 2)["reason"] == "paused"
    mqtt.wait_for("reader/door/status", paused=True, state="online")
    assert mqtt.result("door", "inventory")["tags"]
    mqtt.result("door", "resume")
    assert mqtt.wait_for("reader/door/event", 3)["initial"]
    mqtt.wait_for_latest("reader/door/status", lambda status: "paused" not in status)
    assert len(mqtt.all("reader/door/scan")) == 1


def test_errors_name_the_cause_and_the_way_out(simulate, launch, mqtt):
    door = simulate("dl990")
    launch(KEYS, door=door.config)
    for reader, command, request, code, words in [
        ("door", "bleep", {}, "unknown_command", 'did you mean "beep"'),
        ("dor", "beep", {}, "invalid_request", 'did you mean "door"'),
        (None, "beep", {}, "unknown_command", "reader/<reader>/command"),
        ("door", "uhf_read", {}, "unsupported", "13.56 MHz"),
        ("door", "pause", {}, "forbidden", '"configure"'),
        ("door", "mifare_read", {"blok": 1}, "invalid_request", 'did you mean "block"'),
        ("door", "mifare_read", {"block": 1, "key": "sight"}, "invalid_request", "[keys]"),
        ("door", "mifare_read", MIFARE, "no_tag", "`wait`"),
    ]:
        error = mqtt.error(reader, command, **request)
        assert error["code"] == code
        assert words in error["message"]
    assert error["status"] == "83"


def test_a_command_waits_for_its_card_while_others_pass(simulate, launch, mqtt):
    door = simulate("dl990")
    launch(KEYS, door=everything_allowed(door))
    stranger = door.place("mifare", "01020304")
    request = {**MIFARE, "id": "w", "uid": "160FF47F", "data": "11" * 16, "wait": 60}
    mqtt.publish("reader/door/command/mifare_write", request)
    mqtt.result("door", "beep")
    assert mqtt.all("reader/door/reply", id="w") == []
    door.field.clear()
    card = door.place("mifare", "160FF47F")
    assert mqtt.wait_for("reader/door/reply", id="w")["ok"]
    assert (card.blocks[16], stranger.blocks[16]) == (b"\x11" * 16, bytes(16))
    assert mqtt.error("door", "mifare_read", **MIFARE, uid="01020304", wait=0.2)["code"] == "wrong_tag"


def test_no_poll_lands_inside_a_sequence(simulate, launch, mqtt):
    door = simulate("dl990")
    launch(door={**everything_allowed(door), "poll_interval": 0})
    door.place("mifare")
    steps = [{"command": f"iso14443a_{name}"} for name in ("request", "anticollision", "select", "halt")]
    seen = []
    door.simulator.tamper = lambda request, reply: seen.append(request[3]) or reply
    results = mqtt.result("door", "sequence", steps=steps)["results"]
    assert results == [{"atqa": "0004"}, {"uid": "160FF47F", "several": False}, {}, {"uid": "160FF47F"}]
    assert bytes([3, 4, 5, 6]) in bytes(seen)


@pytest.mark.parametrize("reply_is_lost", [False, True])
def test_the_gateway_follows_a_new_baud_and_address_across_a_restart(simulate, launch, mqtt, reply_is_lost):
    door = simulate("dl990", address=1)
    gateway = launch(door={**everything_allowed(door), "timeout": 0.3})
    assert "baud = 115200" in mqtt.result("door", "set_baud", baud=115200)["notice"]
    if reply_is_lost:
        door.simulator.tamper = lambda request, reply: b"" if request[3] == 0x80 else reply
    assert mqtt.ask("door", "set_address", address=9)["ok"] is not reply_is_lost
    notice = "update this reader's config to baud = 115200, address = 9"
    mqtt.wait_for("reader/door/status", notice=notice, state="online")
    gateway.stop()
    mqtt.wait_for("status", state="offline")
    gateway.start()
    mqtt.wait_online("door")
    assert mqtt.result("door", "info")["address"] == 9
    gateway.wait_for_log(notice, 2)
    gateway.reload(readers={"door": {"baud": 115200, "address": 9}})
    mqtt.wait_for_latest("reader/door/status", lambda status: status["state"] == "online" and "notice" not in status)


def test_set_address_refuses_a_neighbours_address(simulate, launch, mqtt):
    first = simulate("dl990", address=1)
    second = SimulatedReader("dl990", first.host.port, address=2)
    first.host.simulators.append(second.simulator)
    launch(a=everything_allowed(first), b=second.config)
    assert mqtt.error("a", "set_address", address=2)["code"] == "invalid_request"
    assert first.simulator.address == 1
