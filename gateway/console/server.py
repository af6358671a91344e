"""The console's socket, and the one thread that serves it."""

import asyncio
import logging
import os
import socket
import threading
from typing import TYPE_CHECKING, Any, Self

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from gateway.config.model import ConsoleConfig
from gateway.console.feed import Feed
from gateway.console.guard import Guard
from gateway.console.routes import make_app

if TYPE_CHECKING:
    from gateway.demo.scene import Scene
    from gateway.service import Gateway

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 128
# A browser that takes no data for this long has its connection closed by the kernel.
STALLED_AFTER_MS = 60_000
LONGEST_FAREWELL = 1


class _Connection(H11Protocol):
    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        # uvicorn's own limit counts requests. Idle connections could take the file descriptors that ports need.
        if len(self.connections) > MOST_CONNECTIONS:
            transport.abort()

    def shutdown(self) -> None:
        super().shutdown()
        # A polite close waits for ever on a browser that has stalled.
        asyncio.get_running_loop().call_later(LONGEST_FAREWELL, self.transport.abort)


class Console:
    def __init__(self, gateway: "Gateway", config: ConsoleConfig, scene: "Scene | None") -> None:
        """Raises `OSError` if it can't listen, and `ValueError` if the token can't be read."""
        self._feed = Feed()
        app = Guard(make_app(gateway, self._feed, scene), config.read_token(), config.allowed_hosts)
        self._server = uvicorn.Server(
            uvicorn.Config(
                app,
                http=_Connection,
                ws="none",
                loop="asyncio",
                lifespan="off",
                log_config=None,
                log_level=logging.ERROR,
                access_log=False,
                proxy_headers=False,
                server_header=False,
                backlog=MOST_CONNECTIONS,
            )
        )
        listener = _listen(config.host, config.port)
        host = f"[{config.host}]" if listener.family == socket.AF_INET6 else config.host
        self.url = f"http://{host}:{listener.getsockname()[1]}/"
        self._thread = threading.Thread(target=self._server.run, args=([listener],), name="console", daemon=True)
        gateway.publisher.observers.append(self._feed)

    def __enter__(self) -> Self:
        self._thread.start()
        log.info("the console is at %s", self.url)
        return self

    def __exit__(self, *_: object) -> None:
        self._feed.closed = self._server.should_exit = True
        self._thread.join(LONGEST_FAREWELL + 2)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        why = os.strerror(error.errno) if error.errno else error
        raise OSError(f"it can't listen on {host} port {port} ({why}); change `host` or `port` in [console]") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, STALLED_AFTER_MS)
    return listener
