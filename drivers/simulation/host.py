"""Puts simulated readers on a pseudo-terminal. Several on one host are an RS-485 bus."""

import os
import select
import termios
import threading
import time
import tty
from contextlib import suppress
from pathlib import Path
from typing import Self

from drivers.simulation.simulator import Simulator
from drivers.waker import Waker

# A reader gives up on a request that pauses for this long.
REQUEST_GAP = 0.02


class Host:
    """`port` is a symlink, as in /dev/serial/by-id: it names a new device after each `plug`."""

    def __init__(self, port: Path, *simulators: Simulator) -> None:
        self.port = str(port)
        self.simulators = list(simulators)
        # Faults, which may be switched at any time.
        self.hung = False
        self.echo = False
        # A pseudo-terminal has no speed of its own. With this set, bytes take as long as on a wire.
        self.paced = False
        self._stop = Waker()
        self._thread: threading.Thread | None = None

    def plug(self) -> None:
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        Path(self.port).unlink(missing_ok=True)
        Path(self.port).symlink_to(os.ttyname(self._slave))
        self._stop.clear()
        self._thread = threading.Thread(target=self._serve, name=f"simulator {self.port}", daemon=True)
        self._thread.start()

    def unplug(self) -> None:
        if self._thread:
            self._stop.set()
            self._thread.join()
            self._thread = None
            Path(self.port).unlink(missing_ok=True)
            os.close(self._master)
            os.close(self._slave)

    def send(self, data: bytes) -> int:
        """Put bytes on the line, and return how many it took. As on a wire, what nobody reads is lost."""
        with suppress(BlockingIOError):
            return os.write(self._master, data)
        return 0

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def _serve(self) -> None:
        interval = min((simulator.report_interval for simulator in self.simulators), default=1.0)
        next_report = time.monotonic() + interval
        while True:
            unfinished = any(simulator.deframer.pending for simulator in self.simulators)
            timeout = REQUEST_GAP if unfinished else max(next_report - time.monotonic(), 0)
            ready = select.select([self._master, self._stop.fileno()], [], [], timeout)[0]
            if self._stop.fileno() in ready:
                return
            self._hear(os.read(self._master, 4096) if ready else b"")
            if time.monotonic() >= next_report:
                next_report = time.monotonic() + interval
                for simulator in self._in_tune():
                    self._say(simulator.report(), simulator.baud)

    def _hear(self, data: bytes) -> None:
        if self.echo:
            self.send(data)
        for simulator in self._in_tune():
            baud = simulator.baud
            self._take_wire_time(data, baud)
            reply = simulator.receive(data)
            if simulator.busy_for:
                self._pause(simulator.busy_for)
                simulator.busy_for = 0.0
            self._say(reply, baud)

    def _say(self, data: bytes, baud: int) -> None:
        if data:
            self._take_wire_time(data, baud)
            self.send(data)

    def _take_wire_time(self, data: bytes, baud: int) -> None:
        if self.paced:
            self._pause(len(data) * 10 / baud)

    def _pause(self, seconds: float) -> None:
        select.select([self._stop], [], [], seconds)

    def _in_tune(self) -> list[Simulator]:
        """The readers whose speed the port is set to. The others hear and say nothing useful."""
        speed = termios.tcgetattr(self._slave)[5]
        return [] if self.hung else [each for each in self.simulators if _is_speed(speed, each.baud)]


_STANDARD_SPEEDS = {getattr(termios, name) for name in dir(termios) if name[0] == "B" and name[1:].isdigit()}


def _is_speed(code: int, baud: int) -> bool:
    # termios has no code for an odd speed such as 14400; any odd one passes for it.
    wanted = getattr(termios, f"B{baud}", None)
    return code not in _STANDARD_SPEEDS if wanted is None else code == wanted
