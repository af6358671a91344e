"""Running gateways from one desk: health, groups, reloads and remote configuration."""

import json

import pytest

REMOTE = {"gateway": {"allow": ["configure"]}}


def connects(mqtt):
    return {name: reader["connects"] for name, reader in mqtt.result(None, "health")["readers"].items()}


def restart(gateway, mqtt):
    gateway.stop()
    mqtt.wait_for_latest("status", lambda status: status["state"] == "offline")
    gateway.start()
    mqtt.wait_for_latest("status", lambda status: status["state"] == "online")


def test_health_is_retained_and_answers_on_request(simulate, launch, mqtt, broker, subscribe):
    door = simulate("dl990")
    launch(door=door.config)
    door.place("mifare")
    mqtt.wait_for("reader/door/event")
    health = mqtt.result(None, "health")
    assert health["memory"] > 2**20
    assert health["problems"] == []
    assert set(health["backlog"]) == {"depth", "oldest", "dropped", "set_aside"}
    assert (health["readers"]["door"]["present"], health["readers"]["door"]["events"]) == (1, 1)
    mqtt.wait_for("health", time=health["time"])
    assert subscribe(broker).wait_for("health")["uptime"] >= health["uptime"]


def test_a_group_command_reaches_its_members_alone(configure, broker, mqtt):
    groups = {"a": ["dock", "all"], "b": ["dock"], "c": ["all"]}
    for name, memberships in groups.items():
        configure(broker, gateway={"id": name, "groups": memberships}).start()
    for name in groups:
        mqtt.wait_for(f"/rfid/{name}/status", state="online", groups=groups[name])
    for group in ("dock", "all"):
        mqtt.publish(f"/rfid/@{group}/command/health", {"id": group})
    for name, memberships in groups.items():
        mqtt.wait_for(f"/rfid/{name}/reply", len(memberships))
        assert [reply["id"] for reply in mqtt.all(f"/rfid/{name}/reply")] == memberships


def test_sighup_restarts_only_the_readers_that_changed(simulate, launch, mqtt):
    kept, changed, removed, added = (simulate("dl990") for _ in range(4))
    gateway = launch(kept=kept.config, changed=changed.config, removed=removed.config)
    for reader in (kept, changed):
        reader.place("mifare")
    mqtt.wait_for("reader/+/event", 2)
    gateway.reload(
        keys={"site": "FF" * 6}, readers={"changed": {"depart_after": 3}, "removed": None, "added": added.config}
    )
    mqtt.wait_online("added")
    assert mqtt.wait_for("reader/changed/event", 3)["initial"]
    mqtt.wait_for_latest("reader/removed/status", lambda status: status is None)
    assert len(mqtt.all("reader/kept/event")) == 1
    assert mqtt.ask("kept", "mifare_read", block=4, key="site")["ok"]


def test_a_reload_leaves_the_other_stations_on_a_bus_alone(simulate, launch, mqtt):
    first, second = simulate("dl990", address=1), simulate("dl990", address=2)
    second.host.unplug()
    first.host.simulators.append(second.simulator)
    gateway = launch(a=first.config, b={**second.config, "port": first.host.port})
    first.place("mifare")
    mqtt.wait_for("reader/a/event")
    gateway.reload(readers={"b": {"allow": ["read"]}})
    mqtt.wait_for("reader/b/status", state="online", allow=["read"])
    assert len(mqtt.all("reader/a/event")) == 1


def test_a_bad_file_changes_nothing(simulate, launch, mqtt):
    gateway = launch(door=simulate("dl990").config)
    gateway.reload(readers={"door": {"depart_after": 5, "bawd": 1}})
    assert 'readers.door.bawd: unknown name; did you mean "baud"' in mqtt.wait_for_problem("not reloaded")
    assert mqtt.result(None, "config_get")["readers"]["door"]["depart_after"] == 1
    gateway.reload(gateway={"id": "other"}, readers={"door": {"bawd": None}})
    assert "gateway.id" in mqtt.wait_for_problem("restart is needed")
    assert mqtt.result(None, "config_get")["readers"]["door"]["depart_after"] == 5


def test_a_reload_moves_to_another_broker(simulate, launch, new_broker, subscribe):
    gateway = launch(door=simulate("dl990").config)
    second = new_broker().start()
    there = subscribe(second)
    gateway.reload(mqtt={"url": second.url})
    there.wait_online("door")


@pytest.mark.mosquitto
def test_a_reader_removed_while_stopped_leaves_nothing_behind(simulate, launch, mqtt):
    gateway = launch(door=simulate("dl990").config)
    gateway.edit(readers={"door": None})
    restart(gateway, mqtt)
    for topic in ("status", "present"):
        mqtt.wait_for_latest(f"reader/door/{topic}", lambda payload: payload is None)


def test_config_set_is_off_by_default(simulate, launch, mqtt):
    launch(door=simulate("dl990").config)
    assert mqtt.error(None, "config_set", readers={"door": {"depart_after": 5}})["code"] == "forbidden"


def test_config_set_is_applied_stored_and_idempotent(simulate, launch, mqtt):
    door, new = simulate("dl990"), simulate("firmsys")
    gateway = launch(REMOTE, door={**door.config, "poll_interval": 0.2})
    patch = {"door": {"depart_after": 5, "poll_interval": None}, "new": new.config}
    assert mqtt.result(None, "config_set", readers=patch) == {"changed": ["door", "new"]}
    stored = gateway.state / "remote-config.json"
    assert json.loads(stored.read_text()) == {"format": 1, "readers": patch}
    written = stored.stat().st_mtime_ns
    assert mqtt.result(None, "config_set", readers=patch) == {"changed": []}
    assert stored.stat().st_mtime_ns == written
    restart(gateway, mqtt)
    mqtt.wait_online("door", "new")
    settings = mqtt.result(None, "config_get")["readers"]["door"]
    assert (settings["depart_after"], settings["poll_interval"]) == (5, 0.1)
    gateway.reload(gateway={"allow": []})
    mqtt.wait_for_latest("reader/new/status", lambda status: status is None)


def test_config_set_stays_within_the_local_file(simulate, launch, mqtt, tmp_path):
    till, door = simulate("dl990"), simulate("dl990")
    gateway = launch(REMOTE, till={**till.config, "allow": ["read", "write"]}, door={**door.config, "allow": ["read"]})
    for request, code in [
        ({"mqtt": {"url": "mqtt://localhost"}, "readers": {}}, "invalid_request"),
        ({"readers": {"door": {"baud": "fast"}}}, "invalid_request"),
        ({"readers": {"door": {"allow": ["read", "write"]}}}, "forbidden"),
        # Removing `allow` would bring back the default, which has `signal`.
        ({"readers": {"door": {"allow": None}}}, "forbidden"),
        ({"readers": {"door": None, "till": {"port": door.host.port}}}, "forbidden"),
        ({"readers": {"door": None, "renamed": door.config}}, "forbidden"),
        ({"readers": {"door": {"port": str(gateway.path)}}}, "forbidden"),
        ({"readers": {"door": {"port": "/dev/null"}}}, "forbidden"),
        ({"readers": {"door": {"port": "socket://127.0.0.1:9"}}}, "forbidden"),
    ]:
        assert mqtt.error(None, "config_set", **request)["code"] == code, request
    assert connects(mqtt) == {"till": 1, "door": 1}
    assert not (gateway.state / "remote-config.json").exists()


def test_config_set_rolls_back_when_a_reader_does_not_return(simulate, launch, mqtt):
    gateway = launch(REMOTE, door=simulate("dl990").config)
    mqtt.publish("command/config_set", {"id": "bad", "readers": {"door": {"baud": 19200}}})
    assert mqtt.error(None, "config_set", readers={})["code"] == "busy"
    error = mqtt.wait_for("reply", id="bad")["error"]
    assert error["code"] == "reader_offline"
    assert "rolled back" in error["message"]
    mqtt.wait_online("door")
    assert mqtt.result(None, "config_get")["readers"]["door"]["baud"] == 9600
    assert not (gateway.state / "remote-config.json").exists()


def test_stored_files_of_format_1_open(simulate, configure, broker, mqtt):
    door = simulate("dl990", baud=19200, address=4)
    gateway = configure(broker, **REMOTE, readers={"door": {"driver": "dl990", "port": door.host.port, "address": 1}})
    gateway.state.mkdir()
    (gateway.state / "remote-config.json").write_text('{"format": 1, "readers": {"door": {"depart_after": 7}}}')
    (gateway.state / "line-settings.json").write_text(
        f'{{"format": 1, "readers": {{"door": {{"driver": "dl990", "port": "{door.host.port}",'
        '"configured": {"baud": 9600, "address": 1}, "candidates": [{"baud": 19200, "address": 4}]}}}'
    )
    gateway.start()
    mqtt.wait_online("door")
    assert mqtt.result(None, "config_get")["readers"]["door"]["depart_after"] == 7


def test_damaged_stored_files_are_reported_and_kept(simulate, configure, broker, mqtt):
    gateway = configure(broker, **REMOTE, readers={"door": simulate("dl990").config})
    gateway.state.mkdir()
    for name in ("remote-config.json", "line-settings.json"):
        (gateway.state / name).write_text('{"format": 1, "rea')
    gateway.start()
    mqtt.wait_online("door")
    mqtt.wait_for_problem("remote-config.json is ignored")
    mqtt.wait_for_problem("line-settings.json was corrupt")
    assert len(list(gateway.state.glob("*.json*"))) == 2
