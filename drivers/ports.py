"""The three ways to reach a reader: a serial device, raw TCP and RFC 2217."""

import os
import select
import socket
import termios
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from urllib.parse import urlsplit

import serial

from drivers.waker import Waker

# termios.error is not an OSError, and pyserial raises ValueError for what a device doesn't support.
PORT_FAILURES = (OSError, termios.error, ValueError)
WRITE_TIMEOUT = 2.0
CONNECT_TIMEOUT = 2.0


class Port(ABC):
    # The longest pause to expect inside one frame. USB adapters hold bytes back for 16 ms.
    gap = 0.05

    @abstractmethod
    def read(self, timeout: float, waker: Waker | None = None) -> bytes:
        """Return what has arrived, or nothing once `timeout` passes or `waker` is set (and then cleared)."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def set_baud(self, baud: int) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


def _read_descriptor(descriptor: int, timeout: float, waker: Waker | None) -> bytes:
    ready = select.select([descriptor, waker.fileno()] if waker else [descriptor], [], [], timeout)[0]
    if waker and waker.fileno() in ready:
        waker.clear()
    if descriptor not in ready:
        return b""
    data = os.read(descriptor, 4096)
    if not data:
        raise OSError("the other end has gone")
    return data


class SerialPort(Port):
    def __init__(self, path: str, baud: int) -> None:
        self._serial = serial.Serial(path, baud, timeout=0, write_timeout=WRITE_TIMEOUT, exclusive=True)
        with suppress(*PORT_FAILURES, NotImplementedError):
            # Cuts an FTDI adapter's delay to 1 ms; other devices refuse.
            self._serial.set_low_latency_mode(True)

    def read(self, timeout: float, waker: Waker | None = None) -> bytes:
        # pyserial's own read waits for a count of bytes, and changing its timeout reconfigures the port.
        return _read_descriptor(self._serial.fileno(), timeout, waker)

    def write(self, data: bytes) -> None:
        # pyserial's write costs twice as much, and is needed only to wait for a full buffer.
        with suppress(BlockingIOError):
            data = data[os.write(self._serial.fileno(), data) :]
        if data:
            self._serial.write(data)

    def set_baud(self, baud: int) -> None:
        self._serial.baudrate = baud

    def close(self) -> None:
        self._serial.close()


class TcpPort(Port):
    """pyserial's socket:// has no keepalive or NODELAY, and can't say how much is waiting."""

    gap = 0.2

    def __init__(self, url: str) -> None:
        address = urlsplit(url)
        if not address.hostname or not address.port:
            raise ValueError("write it as socket://host:port")
        self._socket = socket.create_connection((address.hostname, address.port), CONNECT_TIMEOUT)
        self._socket.settimeout(WRITE_TIMEOUT)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # A reader that only talks can't be polled, so keepalive is all that notices a dead link.
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in (("TCP_KEEPIDLE", 4), ("TCP_KEEPINTVL", 2), ("TCP_KEEPCNT", 3)):
            if hasattr(socket, name):
                self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def read(self, timeout: float, waker: Waker | None = None) -> bytes:
        return _read_descriptor(self._socket.fileno(), timeout, waker)

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def set_baud(self, baud: int) -> None:
        """The server owns the line's speed."""

    def close(self) -> None:
        self._socket.close()


class Rfc2217Port(Port):
    """It has no descriptor to wait on, and a new timeout takes 150 ms: so it reads in short slices."""

    gap = 0.2

    def __init__(self, url: str, baud: int) -> None:
        self._serial = serial.serial_for_url(url, baud, timeout=0.005)

    def read(self, timeout: float, waker: Waker | None = None) -> bytes:
        deadline = time.monotonic() + timeout
        while True:
            data = self._serial.read(max(self._serial.in_waiting, 1))
            if waker and waker.is_set:
                waker.wait(0)
                return data
            if data or time.monotonic() >= deadline:
                return data

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def set_baud(self, baud: int) -> None:
        self._serial.baudrate = baud

    def close(self) -> None:
        self._serial.close()


def open_port(name: str, baud: int) -> Port:
    if name.startswith("socket://"):
        return TcpPort(name)
    if name.startswith("rfc2217://"):
        return Rfc2217Port(name, baud)
    return SerialPort(name, baud)
