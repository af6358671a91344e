"""A loopback TCP link with a delay."""

import queue
import socket
import threading
import time
from contextlib import ExitStack, suppress


def _relay(source: socket.socket, target: socket.socket, delay: float) -> None:
    underway: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()

    def deliver() -> None:
        with suppress(OSError):
            while (parcel := underway.get())[1]:
                time.sleep(max(parcel[0] - time.monotonic(), 0))
                target.sendall(parcel[1])

    threading.Thread(target=deliver, daemon=True).start()
    target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with suppress(OSError):
        while data := source.recv(65536):
            underway.put((time.monotonic() + delay, data))
    underway.put((0, b""))


def slow_link(stack: ExitStack, to_port: int, round_trip: float) -> int:
    """Returns a port that takes one connection."""
    listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))

    def serve() -> None:
        with listener.accept()[0] as client, socket.create_connection(("127.0.0.1", to_port)) as server:
            threading.Thread(target=_relay, args=(server, client, round_trip / 2), daemon=True).start()
            _relay(client, server, round_trip / 2)

    threading.Thread(target=serve, daemon=True).start()
    port: int = listener.getsockname()[1]
    return port
