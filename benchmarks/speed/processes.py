"""The programs that a benchmark starts, and what the kernel says about them."""

import os
import shutil
import socket
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from gateway.demo.broker import free_port


def wait_until(condition: Callable[[], object], what: str, timeout: float = 60, pause: float = 0.01) -> None:
    deadline = time.monotonic() + timeout
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(pause)


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def stolen_seconds() -> float:
    """Processor time that a virtual machine wanted, and its host gave to others."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


class Process:
    """It is killed when `stack` closes."""

    def __init__(self, stack: ExitStack, command: list[str], output: Path) -> None:
        with output.open("ab") as file:
            self.popen = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
        stack.callback(self.popen.wait)
        stack.callback(self.popen.kill)
        self._proc = Path("/proc", str(self.popen.pid))

    def cpu_seconds(self) -> float:
        return sum(int(path.read_text().split()[0]) for path in self._proc.glob("task/*/schedstat")) / 1e9

    def resident_mib(self) -> float:
        return self._field("status", "VmRSS") / 1024

    def peak_mib(self) -> float:
        return self._field("status", "VmHWM") / 1024

    def bytes_written(self) -> int:
        return self._field("io", "write_bytes")

    def _field(self, file: str, name: str) -> int:
        lines = (self._proc / file).read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:"))


def start_mosquitto(stack: ExitStack, folder: Path, *settings: str) -> int:
    port = free_port()
    config = folder / f"mosquitto-{port}.conf"
    usual = [f"listener {port} 127.0.0.1", "allow_anonymous true", "set_tcp_nodelay true", "max_queued_messages 0"]
    config.write_text("\n".join([*usual, *settings, ""]))
    Process(stack, [shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", str(config)], folder / "mosquitto.log")
    wait_until(lambda: is_listening(port), "Mosquitto")
    return port


class Subscriber:
    """mosquitto_sub, which stamps each message as it comes and takes little of the processor."""

    def __init__(self, stack: ExitStack, folder: Path, port: int) -> None:
        path, address = folder / f"received-{time.monotonic_ns()}", ["-h", "127.0.0.1", "-p", str(port)]
        topics = [word for leaf in ("event", "batch") for word in ("-t", f"rfid/bench/reader/+/{leaf}")]
        subprocess.run(["mosquitto_pub", *address, "-t", "ready", "-r", "-m", "ready"], check=True)
        Process(stack, ["mosquitto_sub", *address, *topics, "-t", "ready", "-F", "%U %p"], path)
        stack.callback(path.unlink)
        self._file = stack.enter_context(path.open("rb"))
        wait_until(lambda: path.read_bytes().endswith(b"\n"), "the subscriber")
        self._unfinished = b""
        self.forget()

    def forget(self) -> None:
        self._file.seek(0, 2)

    def take(self, events: int, timeout: float = 60) -> list[float]:
        """Wait for this many events, and return when each came."""
        times: list[float] = []

        def enough() -> bool:
            *lines, self._unfinished = (self._unfinished + self._file.read()).split(b"\n")
            for line in lines:
                times.extend([float(line[: line.index(b" ")])] * line.count(b'"uid"'))
            return len(times) >= events

        wait_until(enough, f"{events} events", timeout, pause=0.05)
        return times
