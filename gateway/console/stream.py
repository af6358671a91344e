"""What a browser is sent while its page is open: one line of JSON for each update."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import TYPE_CHECKING

from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from drivers.values import Model
from gateway.console.feed import Feed
from gateway.messages import Event, Health, Message, Present, ReaderStatus

if TYPE_CHECKING:
    from gateway.demo.scene import Scene
    from gateway.service import Gateway

MOST_BROWSERS = 16
# Updates are gathered at this pace, so that a worker never has to wake the console.
TICK = 0.1
HEALTH_EVERY = 1.0


class ReaderView(Model):
    status: ReaderStatus
    present: Present | None


class CardView(Model):
    uid: str
    reader: str | None
    fits: list[str]


class SceneView(Model):
    wandering: bool
    cards: dict[str, CardView]


class View(Model):
    gateway: str
    topic: str
    readers: dict[str, ReaderView]
    scene: SceneView | None


class Update(Message):
    """Holds only what is new."""

    view: View | None
    health: Health | None
    events: list[Event] | None


class Stream(StreamingResponse):
    def __init__(self, gateway: "Gateway", feed: Feed, scene: "Scene | None") -> None:
        self._gateway, self._feed, self._scene = gateway, feed, scene
        self._lines = self._updates()
        # The header keeps a reverse proxy from holding lines back.
        super().__init__(self._lines, media_type="application/x-ndjson", headers={"X-Accel-Buffering": "no"})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # A browser that leaves gives up its queue now, and not when the garbage is next collected.
        async with aclosing(self._lines):
            await super().__call__(scope, receive, send)

    async def _updates(self) -> AsyncGenerator[bytes]:
        shown, health_at = None, 0.0
        with self._feed.listen() as batches:
            for events in batches:
                view, health = self._view(), None
                if time.monotonic() >= health_at:
                    health, health_at = self._gateway.health(), time.monotonic() + HEALTH_EVERY
                if view != shown or health or events:
                    update = Update(view=None if view == shown else view, health=health, events=events or None)
                    # This waits while the browser takes nothing, and its queue drops the oldest meanwhile.
                    yield update.encode() + b"\n"
                    shown = view
                await asyncio.sleep(TICK)

    def _view(self) -> View:
        topics = self._gateway.topics
        readers = {
            name: ReaderView(status=station.board.status, present=self._feed.fields.get(name))
            for name, station in self._gateway.pool.stations.items()
        }
        scene = _scene_view(self._scene) if self._scene else None
        return View(gateway=topics.gateway, topic=topics.of(""), readers=readers, scene=scene)


def _scene_view(scene: "Scene") -> SceneView:
    cards = {
        kind: CardView(uid=card.uid_hex, reader=scene.whereabouts(kind), fits=scene.fits[kind])
        for kind, card in scene.cards.items()
    }
    return SceneView(wandering=scene.wandering, cards=cards)
