"""An open port as drivers see it: one kind of error, and a trace that keeps secrets."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from drivers.errors import CardError, PortError
from drivers.port_problems import explain_open_failure
from drivers.ports import PORT_FAILURES, Port, open_port
from drivers.waker import Waker

# Every record has the arguments (port, ">" or "<", hex).
trace = logging.getLogger("drivers.trace")

# How long after a failed confidential exchange its reply might still arrive.
LATE_REPLY_WINDOW = 5.0


class Link:
    def __init__(self, name: str, port: Port, baud: int) -> None:
        self.name = name
        self.baud = baud
        self.gap = port.gap
        self._port = port
        self._concealing = 0
        self._conceal_until = 0.0
        self._header_left = 0

    @classmethod
    def open(cls, name: str, baud: int) -> "Link":
        try:
            return cls(name, open_port(name, baud), baud)
        except PORT_FAILURES as error:
            raise PortError(explain_open_failure(name, error)) from error

    def read(self, timeout: float, waker: Waker | None = None) -> bytes:
        try:
            data = self._port.read(max(timeout, 0), waker)
        except PORT_FAILURES as error:
            raise self._lost(error) from error
        if data and trace.isEnabledFor(logging.DEBUG):
            self._trace("<", data, self._header_left)
            self._header_left = max(self._header_left - len(data), 0)
        return data

    def write(self, data: bytes, header: int = 0) -> None:
        """`header` counts the bytes, of this frame and of its reply, that a concealed trace still shows."""
        if trace.isEnabledFor(logging.DEBUG):
            self._trace(">", data, header)
            self._header_left = header if time.monotonic() >= self._conceal_until else 0
        try:
            self._port.write(data)
        except PORT_FAILURES as error:
            raise self._lost(error) from error

    def set_baud(self, baud: int) -> None:
        if baud != self.baud:
            try:
                self._port.set_baud(baud)
            except PORT_FAILURES as error:
                raise self._lost(error) from error
            self.baud = baud

    def wire_time(self, length: int) -> float:
        return length * 10 / self.baud

    @contextmanager
    def concealed(self) -> Iterator[None]:
        """Hide all but the frames' headers from the trace.

        Masking only the key's own bytes would miss its echo, its checksum and a key read from a card.
        """
        self._concealing += 1
        try:
            yield
        except Exception as error:
            if not isinstance(error, CardError):
                self._conceal_until = time.monotonic() + LATE_REPLY_WINDOW
            raise
        finally:
            self._concealing -= 1

    def close(self) -> None:
        with suppress(*PORT_FAILURES):
            self._port.close()

    def _trace(self, direction: str, data: bytes, header: int) -> None:
        hidden = self._concealing or (direction == "<" and time.monotonic() < self._conceal_until)
        shown = data[:header] if hidden else data
        text = shown.hex(" ").upper() + " **" * (len(data) - len(shown))
        trace.debug("%s %s %s", self.name, direction, text.lstrip())

    def _lost(self, error: BaseException) -> PortError:
        return PortError(f"port {self.name} was lost ({error}); check the cable")
