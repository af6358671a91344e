"""A loopback TCP link that a test can break."""

import select
import socket
import threading
from contextlib import suppress


def split_packet(stream):
    """The first whole MQTT packet, or b"" if there is none yet, and the rest."""
    length = 0
    for place, byte in enumerate(stream[1:5]):
        length += (byte & 0x7F) << 7 * place
        if byte < 0x80:
            end = place + 2 + length
            return (stream[:end], stream[end:]) if len(stream) >= end else (b"", stream)
    return b"", stream


class Proxy:
    def __init__(self, target_port):
        self._target = target_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        # "pass"; "refuse" closes every connection; "swallow" loses bytes; "stall" leaves them in the kernel.
        self.mode = "pass"
        self.connections = 0
        # What clients sent into the void.
        self.swallowed = bytearray()
        # Gets each MQTT packet from the broker, and returns what the client is to get instead.
        self.rewrite = None
        self._closed = False
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._closed, self.mode = True, "refuse"
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while not self._closed:
                client, _ = self._listener.accept()
                self.connections += 1
                threading.Thread(target=self._relay, args=(client,), daemon=True).start()

    def _relay(self, client):
        unfinished = b""
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self._target)) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self.mode != "refuse":
                for source in select.select([] if self.mode == "stall" else [client, server], [], [], 0.02)[0]:
                    if (mode := self.mode) in ("stall", "refuse"):
                        break
                    # After a reset, what was stuck would never have crossed a real link.
                    if source.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) or not (data := source.recv(65536)):
                        return
                    if mode == "swallow":
                        self.swallowed += data if source is client else b""
                    elif source is client:
                        server.sendall(data)
                    else:
                        unfinished = self._pass_down(unfinished + data, client)

    def _pass_down(self, stream, client):
        if not self.rewrite:
            client.sendall(stream)
            return b""
        while (split := split_packet(stream))[0]:
            packet, stream = split
            client.sendall(self.rewrite(packet))
        return stream
