"""The shipped flows, in a real Node-RED."""

import json
import re
import subprocess
from http.client import HTTPConnection
from pathlib import Path

import pytest

from tests.support.taps import tap_and_let_it_age
from tests.support.waiting import free_port, wait_until
from tools.installs import npm_install

pytestmark = [pytest.mark.integration, pytest.mark.timeout(600)]

FLOWS = Path(__file__).parents[2] / "examples/node-red"


class NodeRed:
    def __init__(self, folder, flow, broker_port):
        self.folder, self._port = folder, free_port()
        nodes = json.loads((FLOWS / f"{flow}.json").read_text())
        # What a user would set, and the debug sidebar turned into the log.
        changes = {
            "mqtt-broker": {"broker": "127.0.0.1", "port": broker_port},
            "inject": {"topic": "rfid/gw/reader/desk"},
            "debug": {"console": True},
        }
        settings = {"uiHost": "127.0.0.1", "uiPort": self._port, "disableEditor": True, "flowFile": "flows.json"}
        folder.mkdir()
        (folder / "flows.json").write_text(json.dumps([node | changes.get(node["type"], {}) for node in nodes]))
        (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")

    def start(self):
        program = npm_install("node-red", "node-red@4.1.18") / "node_modules/node-red/red.js"
        with (self.folder / "log").open("w") as log:
            command = ["node", program, "--no-telemetry", "--userDir", self.folder]
            self._process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)

    def stop(self):
        self._process.terminate()
        self._process.wait()
        assert "[error]" not in self.log, self.log

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def shown(self, debug_node):
        return re.findall(rf"\[debug:{debug_node}\] (.*?)\n\}}", self.log, re.S)

    def press(self, inject_node):
        connection = HTTPConnection("127.0.0.1", self._port)
        connection.request("POST", f"/inject/{inject_node}")
        assert connection.getresponse().status == 200
        connection.close()


@pytest.fixture
def node_red(tmp_path, broker, cleanup):
    def start(flow, *subscriptions):
        instance = NodeRed(tmp_path / "node-red", flow, broker.port)
        instance.start()
        cleanup.callback(instance.stop)
        # Only the broker knows when a subscription is in place.
        broker_log = broker.folder / f"mosquitto-{broker.port}.log"
        wanted = [f" rfid/+/reader/+/{name}\n" for name in subscriptions]
        wait_until(lambda: all(each in broker_log.read_text() for each in wanted), lambda: instance.log, timeout=90)
        return instance

    return start


@pytest.fixture
def broker(new_broker):
    return new_broker().start("log_type subscribe")


def test_the_log_has_each_event_once(node_red, simulate, launch, mqtt):
    instance = node_red("log-events", "event", "batch")
    door, dock = simulate("dl990"), simulate("dl990")
    launch(door=door.config, dock={**dock.config, "batch": 0.05})

    def wait_for_log(events):
        path = instance.folder / "rfid-events.jsonl"
        wait_until(lambda: path.exists() and path.read_text().count("\n") >= len(events), "the events in the log")
        assert [json.loads(line) for line in path.read_text().splitlines()] == events

    door.place("mifare")
    first = mqtt.wait_for("reader/door/event")
    dock.place("icode")
    (second,) = mqtt.wait_for("reader/dock/batch")
    mqtt.publish("reader/door/event", {**first, "delayed": True})
    mqtt.publish("reader/dock/batch", json.dumps([second]))
    door.field.clear()
    third = mqtt.wait_for("reader/door/event", type="departed")
    wait_for_log([first, second, third])

    instance.stop()
    door.place("ntag")
    missed = mqtt.wait_for("reader/door/event", seq=4)
    instance.start()
    wait_for_log([first, second, third, missed])


def test_the_allow_list_beeps_only_for_a_live_tap_of_a_listed_card(node_red, simulate, configure, proxy, mqtt):
    mqtt.publish("reader/door/scan", {"id": "old-1", "tag": {"uid": "160FF47F"}}, retain=True)
    instance = node_red("allow-list", "scan")
    door = simulate("dl990")
    door.place("ntag")
    gateway = configure(proxy, readers={"door": {**door.config, "depart_after": 0.3}}).start()
    mqtt.wait_online("door")
    door.field.clear()

    proxy.mode = "refuse"
    gateway.wait_for_log("lost the connection")
    tap_and_let_it_age(door)
    proxy.mode = "pass"
    wait_until(lambda: "160FF47F" in str(mqtt.all("reader/door/event", type="departed", delayed=True)), "the backlog")

    door.place("icode")
    wait_until(lambda: instance.shown("Denied"), "the stranger to be denied")
    door.place("mifare")
    tap = mqtt.wait_for("reader/door/scan", 3)
    assert mqtt.wait_for("reader/door/reply") == {
        "id": f"beep-{tap['id']}",
        "command": "beep",
        "ok": True,
        "result": {},
    }
    wait_until(lambda: instance.shown("Allowed"), "the card to be allowed")
    assert (len(instance.shown("Allowed")), len(door.simulator.signals)) == (1, 1)


def test_one_press_writes_one_card_once(node_red, simulate, launch, mqtt):
    instance = node_red("write-next-card", "scan", "reply")
    desk, door = simulate("dl990"), simulate("dl990")
    launch(desk={**desk.config, "allow": ["read", "write"]}, door={**door.config, "allow": ["read", "write"]})
    instance.press("rfid-write-arm")
    instance.press("rfid-write-arm")
    door.place("tag_it")
    mqtt.wait_for("reader/door/scan")
    card = desk.place("icode")
    wait_until(lambda: instance.shown("Reply"), "the reply to be shown")
    assert "ok: true" in instance.shown("Reply")[0]
    assert mqtt.result("desk", "ndef_read")["records"] == [{"type": "uri", "uri": "https://example.com/"}]

    # The same request again, as after a lost acknowledgement, leaves a card alone that has changed since.
    (request,) = mqtt.all("reader/+/command/ndef_write")
    assert request["uid"] == card.uid_hex
    card.blocks[2] = b"mine"
    assert mqtt.ask("desk", "ndef_write", **request)["ok"]
    assert card.blocks[2] == b"mine"

    desk.field.clear()
    desk.place("tag_it")
    mqtt.wait_for("reader/desk/scan", 2)
    assert mqtt.result("desk", "ndef_read")["records"] == []
    assert mqtt.all("reader/+/command/ndef_write") == [request, request]
    assert len(instance.shown("Reply")) == 1
