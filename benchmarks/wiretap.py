"""Relays between gateways and a broker, and notes which events the broker acknowledged.

It reads the packets itself, so that its word depends on neither side's bookkeeping.
"""

import asyncio
import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

# An event's `run` and `seq`.
EventKey = tuple[str, int]

PUBLISH, PUBACK = 3, 4


class Wiretap:
    def __init__(self) -> None:
        # Each gateway's event with the highest `seq`.
        self.latest: dict[str, dict[str, Any]] = {}
        self.acknowledged_at: dict[EventKey, float] = {}
        self.sent_again = 0
        self._sent: set[EventKey] = set()
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, name="wiretap", daemon=True).start()

    def listen_for(self, broker_port: int) -> int:
        """The loopback port that leads to this broker."""
        starting = asyncio.start_server(partial(self._relay, broker_port), "127.0.0.1", 0)
        server = asyncio.run_coroutine_threadsafe(starting, self._loop).result()
        return int(server.sockets[0].getsockname()[1])

    async def _relay(self, port: int, from_gateway: asyncio.StreamReader, to_gateway: asyncio.StreamWriter) -> None:
        try:
            from_broker, to_broker = await asyncio.open_connection("127.0.0.1", port)
        except OSError:
            to_gateway.close()
            return
        in_flight: dict[bytes, EventKey] = {}
        await asyncio.gather(
            _copy_packets(from_gateway, to_broker, PUBLISH, partial(self._published, in_flight)),
            _copy_packets(from_broker, to_gateway, PUBACK, partial(self._acknowledged, in_flight)),
        )

    def _published(self, in_flight: dict[bytes, EventKey], body: bytes) -> None:
        topic_end = 2 + int.from_bytes(body[:2])
        if not body[:topic_end].endswith(b"/event"):
            return
        packet_id, event = body[topic_end : topic_end + 2], json.loads(body[topic_end + 2 :])
        in_flight[packet_id] = key = event["run"], event["seq"]
        self.sent_again += key in self._sent
        self._sent.add(key)
        if event["seq"] >= self.latest.get(event["gateway"], event)["seq"]:
            self.latest[event["gateway"]] = event

    def _acknowledged(self, in_flight: dict[bytes, EventKey], packet_id: bytes) -> None:
        if key := in_flight.pop(packet_id, None):
            self.acknowledged_at.setdefault(key, time.monotonic())


async def _copy_packets(
    source: asyncio.StreamReader, sink: asyncio.StreamWriter, kind: int, note: Callable[[bytes], None]
) -> None:
    with suppress(OSError, asyncio.IncompleteReadError):
        while True:
            header = await source.readexactly(2)
            while header[-1] & 0x80:
                header += await source.readexactly(1)
            body = await source.readexactly(sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[1:])))
            if header[0] >> 4 == kind:
                note(body)
            sink.write(header + body)
            await sink.drain()
    sink.close()
