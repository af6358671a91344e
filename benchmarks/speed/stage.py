"""FirmSYS readers in continue mode on pseudo-terminals, and the three programs that can serve them."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from benchmarks.speed.processes import Process, Subscriber, wait_until
from drivers.simulated import SimulatedReader
from gateway.cli.check import toml_lines
from tools.installs import npm_install

CONTINUE = b"\x04\x00\x91\xff"
NODE_RED = ("node-red@4.1.18", "node-red-node-serialport@2.0.3")
TO_EVENT = """
const uid = Buffer.from(msg.payload.subarray(3, 11)).reverse().toString("hex").toUpperCase();
const event = {time: Date.now() / 1000, type: "read", reader: "NAME", tag: {uid, protocol: "iso15693"}};
return {topic: "rfid/bench/reader/NAME/event", payload: JSON.stringify(event)};
"""


def sighting(number: int) -> bytes:
    return b"\x0c\x00\x00" + number.to_bytes(6, "little") + b"\x04\xe0\xff"


class Stage(ExitStack):
    """One run's readers, subscriber and folder."""

    def __init__(self, broker: int) -> None:
        super().__init__()
        self.broker = broker
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="rfid2mqtt-bench-")))
        self.subscriber = Subscriber(self, self.folder, broker)
        self.readers: list[SimulatedReader] = []

    def plug(self, count: int, driver: str = "firmsys", **settings: Any) -> None:
        for _ in range(count):
            port = self.folder / f"r{len(self.readers)}"
            self.readers.append(self.enter_context(SimulatedReader(driver, port, **settings)))

    def write_config(self, broker: int, **settings: Any) -> Path:
        config = {
            "gateway": {"id": "bench", "state_dir": "state"},
            "mqtt": {"url": f"mqtt://127.0.0.1:{broker}"},
            "readers": {f"r{number}": {**each.config, **settings} for number, each in enumerate(self.readers)},
        }
        (self.folder / "config.toml").write_text("\n".join(toml_lines(config)))
        return self.folder / "config.toml"

    def start_gateway(self, broker: int | None = None, **settings: Any) -> Process:
        config = self.write_config(broker or self.broker, **settings)
        command = [str(Path(sys.executable).with_name("rfid2mqtt")), "run", "--config", str(config)]
        return Process(self, command, self.folder / "log")

    def wait_online(self) -> None:
        wait_until(lambda: (self.folder / "log").read_text().count(": online") >= len(self.readers), "the readers")

    def pour(self, events: int, tags: int) -> None:
        """Write sightings of this many different tags as fast as the ports take them."""
        each, per_port = events // len(self.readers), max(tags // len(self.readers), 1)
        cycle = b"".join(map(sighting, range(per_port)))
        stream = memoryview((cycle * (each // per_port + 1))[: each * 12])
        left = dict.fromkeys(self.readers, stream)
        while left:
            left = {
                reader: rest for reader, data in left.items() if (rest := data[reader.host.send(bytes(data[:4092])) :])
            }
            time.sleep(0.002)


def gateway(stage: Stage, **settings: Any) -> Process:
    process = stage.start_gateway(**{"events": ["read"], "depart_after": 3600, **settings})
    stage.wait_online()
    return process


def batching_gateway(stage: Stage) -> Process:
    return gateway(stage, batch=0.1)


def script(stage: Stage) -> Process:
    ports = [reader.host.port for reader in stage.readers]
    command = [sys.executable, str(Path(__file__).with_name("bare_script.py")), str(stage.broker), *ports]
    process = Process(stage, command, stage.folder / "log")
    wait_until(lambda: all(CONTINUE in reader.simulator.requests for reader in stage.readers), "the script")
    return process


def node_red(stage: Stage) -> Process:
    modules = npm_install("bench-node-red", *NODE_RED) / "node_modules"
    flow: list[dict[str, Any]] = [
        {"id": "tab", "type": "tab"},
        {"id": "broker", "type": "mqtt-broker", "broker": "127.0.0.1", "port": stage.broker, "cleansession": True},
        {"id": "out", "z": "tab", "type": "mqtt out", "broker": "broker", "qos": "1"},
    ]
    for number, reader in enumerate(stage.readers):
        line = {"serialport": reader.host.port, "serialbaud": "115200", "out": "count", "newline": "12", "bin": "bin"}
        code = TO_EVENT.replace("NAME", f"r{number}")
        flow += [
            {"id": f"port{number}", "type": "serial-port", **line},
            {
                "id": f"in{number}",
                "z": "tab",
                "type": "serial in",
                "serial": f"port{number}",
                "wires": [[f"f{number}"]],
            },
            {"id": f"f{number}", "z": "tab", "type": "function", "func": code, "outputs": 1, "wires": [["out"]]},
        ]
    (stage.folder / "flows.json").write_text(json.dumps(flow))
    settings = {"httpAdminRoot": False, "httpNodeRoot": False, "uiHost": "127.0.0.1", "flowFile": "flows.json"}
    (stage.folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
    command = ["node", str(modules / "node-red/red.js"), "--userDir", str(stage.folder), "--no-telemetry"]
    process = Process(stage, command, stage.folder / "log")

    def ready() -> bool:
        log = (stage.folder / "log").read_text()
        return "Connected to broker" in log and log.count(" opened at ") == len(stage.readers)

    wait_until(ready, "Node-RED")
    return process


Contender = Callable[[Stage], Process]
