"""A broker for one test: the local Mosquitto, else Mosquitto in Docker, else the embedded one."""

import os
import shutil
import signal
import subprocess
from functools import cache

from tests.support.waiting import free_port, is_listening, wait_until

MOSQUITTO = shutil.which("mosquitto", path=os.environ.get("PATH", "") + ":/usr/sbin:/usr/local/sbin")


@cache
def broker_kind():
    """RFID2MQTT_TEST_BROKER picks one of "local", "docker" and "embedded"."""
    if chosen := os.environ.get("RFID2MQTT_TEST_BROKER"):
        return chosen
    if MOSQUITTO:
        return "local"
    try:
        import docker

        docker.from_env(timeout=5).ping()
    except Exception:
        return "embedded"
    return "docker"


class Broker:
    """`settings` are lines of mosquitto.conf, which follow the plain listener on `port`."""

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.settings = []
        self.extra_ports = []
        self.kind = broker_kind()
        self._running = None

    def extra_port(self):
        self.extra_ports.append(free_port())
        return self.extra_ports[-1]

    def listener(self, port):
        # Docker forwards loopback ports to the container's own interface.
        return f"listener {port} {'127.0.0.1' if self.kind == 'local' else '0.0.0.0'}"

    def start(self, *settings):
        self.settings = list(settings) or self.settings
        self._running = getattr(self, f"_start_{self.kind}")()
        wait_until(lambda: all(map(is_listening, [self.port, *self.extra_ports])), "the broker to listen")
        return self

    def stop(self):
        if self._running:
            self._running()
            self._running = None

    def restart(self, *settings):
        self.stop()
        self.start(*settings)

    def reload(self):
        """Have Mosquitto read its ACL and password files again. Its clients stay connected."""
        self._send_signal(signal.SIGHUP)

    def _write_config(self):
        lines = ["user root", "allow_anonymous true", "set_tcp_nodelay true", "max_queued_messages 0"]
        path = self.folder / f"mosquitto-{self.port}.conf"
        path.write_text("\n".join([*lines, self.listener(self.port), *self.settings, ""]))
        return path

    def _start_local(self):
        with (self.folder / f"mosquitto-{self.port}.log").open("a") as log:
            process = subprocess.Popen([MOSQUITTO, "-c", self._write_config()], stdout=log, stderr=log)
        self._send_signal = process.send_signal
        return lambda: (process.kill(), process.wait())

    def _start_docker(self):
        from testcontainers.core.container import DockerContainer

        container = DockerContainer("eclipse-mosquitto:2").with_command(f"mosquitto -c {self._write_config()}")
        container.with_volume_mapping(str(self.folder), str(self.folder), "ro")
        for port in (self.port, *self.extra_ports):
            container.ports[port] = ("127.0.0.1", port)
        container.start()
        # Docker listens before Mosquitto does.
        wait_until(lambda: b" running" in b"".join(container.get_logs()), "Mosquitto to start")
        self._send_signal = container.get_wrapped_container().kill
        return container.stop

    def _start_embedded(self):
        from gateway.demo.broker import EmbeddedBroker

        return EmbeddedBroker(self.port).__enter__().__exit__
