"""Every path that the console answers."""

from pathlib import Path
from typing import TYPE_CHECKING

from prometheus_client.exposition import choose_encoder
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from gateway.console.commands import CommandRoutes
from gateway.console.feed import Feed
from gateway.console.metrics import make_registry
from gateway.console.stream import MOST_BROWSERS, Stream

if TYPE_CHECKING:
    from gateway.demo.scene import Scene
    from gateway.service import Gateway

STATIC = Path(__file__).with_name("static")


def make_app(gateway: "Gateway", feed: Feed, scene: "Scene | None") -> Starlette:
    registry = make_registry(gateway.topics.gateway, gateway.health)

    async def page(_: Request) -> Response:
        return FileResponse(STATIC / "index.html")

    async def healthz(_: Request) -> Response:
        # A restart mends a stuck thread. It mends no broker and no cable, so an outage does not count.
        return PlainTextResponse("ok\n") if gateway.watchdog.all_well else PlainTextResponse("stuck\n", 503)

    async def metrics(request: Request) -> Response:
        encode, content_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(registry), media_type=content_type)

    async def stream(_: Request) -> Response:
        if len(feed.queues) >= MOST_BROWSERS:
            raise HTTPException(503, f"{MOST_BROWSERS} browsers already show this console; close one")
        return Stream(gateway, feed, scene)

    routes = [
        Route("/", page),
        Mount("/static", StaticFiles(directory=STATIC)),
        Route("/healthz", healthz),
        Route("/metrics", metrics),
        Route("/api/stream", stream),
        *CommandRoutes(gateway).routes(),
    ]
    if scene:
        from gateway.console.virtual_cards import card_routes

        routes += card_routes(scene)
    return Starlette(routes=routes)
