"""A cluster of nats-server nodes on loopback that speaks MQTT 3.1.1."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

NATS_SERVER = shutil.which("nats-server", path=os.environ.get("PATH", "") + ":/usr/sbin")
# Where nats-server keeps QoS 1 messages until their subscribers have them.
MESSAGE_STREAM = "$MQTT_msgs"


@dataclass
class Node:
    name: str
    mqtt_port: int
    monitor_port: int
    process: subprocess.Popen[bytes]

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def message_stream(self) -> dict[str, Any]:
        """Who holds the messages, as this node sees it. Empty until the stream exists."""
        with suppress(OSError), closing(HTTPConnection("127.0.0.1", self.monitor_port, timeout=5)) as monitor:
            monitor.request("GET", "/jsz?streams=true")
            for account in json.load(monitor.getresponse()).get("account_details", []):
                for stream in account.get("stream_detail", []):
                    if stream["name"] == MESSAGE_STREAM:
                        return dict(stream.get("cluster", {}))
        return {}


def start_cluster(folder: Path, size: int, on_exit: ExitStack) -> list[Node]:
    ports = _unused_ports(3 * size)
    mqtt_ports, monitor_ports, route_ports = ports[::3], ports[1::3], ports[2::3]
    nodes: list[Node] = []
    for mqtt_port, monitor_port, route_port in zip(mqtt_ports, monitor_ports, route_ports, strict=True):
        name = f"node{len(nodes) + 1}"
        settings = {
            "server_name": name,
            "listen": "127.0.0.1:-1",
            "http": f"127.0.0.1:{monitor_port}",
            "log_file": str(folder / f"{name}.log"),
            "jetstream": {"store_dir": str(folder / name)},
            "mqtt": {"listen": f"127.0.0.1:{mqtt_port}", "stream_replicas": size},
            "cluster": {
                "name": "fleet",
                "listen": f"127.0.0.1:{route_port}",
                "routes": [f"nats://127.0.0.1:{port}" for port in route_ports if port != route_port],
            },
        }
        path = folder / f"{name}.conf"
        path.write_text(json.dumps(settings, indent=1))
        nodes.append(Node(name, mqtt_port, monitor_port, subprocess.Popen([str(NATS_SERVER), "--config", path])))
        on_exit.callback(nodes[-1].kill)
    return nodes


def _unused_ports(count: int) -> list[int]:
    with ExitStack() as held:
        return [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]
