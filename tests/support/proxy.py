"""A loopback TCP link that a test can break."""

import select
import socket
import threading
from contextlib import suppress


class Proxy:
    def __init__(self, target_port):
        self._target = target_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        # "pass"; "refuse" closes every connection; "swallow" loses bytes; "stall" leaves them in the kernel.
        self.mode = "pass"
        self.connections = 0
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
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self._target)) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self.mode != "refuse":
                for source in select.select([] if self.mode == "stall" else [client, server], [], [], 0.02)[0]:
                    if self.mode in ("stall", "refuse"):
                        break
                    # After a reset, what was stuck would never have crossed a real link.
                    if source.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) or not (data := source.recv(65536)):
                        return
                    if self.mode == "pass":
                        (server if source is client else client).sendall(data)
