"""Describes commands to the page, and passes its requests to the dispatcher."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from drivers.commands.declaration import Args, Command
from drivers.commands.sequence import Steps
from drivers.registry import load_plugin
from drivers.settings import Level
from gateway.commands.own import GATEWAY_COMMANDS, GatewayCommand
from gateway.commands.request import Envelope
from gateway.console.body import read_body
from gateway.schema import flat_schema

if TYPE_CHECKING:
    from gateway.service import Gateway

Declared = Command | GatewayCommand


class CommandRoutes:
    """The paths mirror the topics."""

    def __init__(self, gateway: "Gateway") -> None:
        self._gateway = gateway

    def routes(self) -> list[Route]:
        return [
            route
            for base in ("/api/command", "/api/reader/{reader}/command")
            for route in (
                Route(base, self._list),
                Route(base + "/{command}", self._describe),
                Route(base + "/{command}", self._run, methods=["POST"]),
            )
        ]

    async def _list(self, request: Request) -> Response:
        commands, allow = self._offered(request)
        return JSONResponse(
            [
                {"name": name, "level": each.level, "allowed": each.level in allow}
                for name, each in sorted(commands.items())
            ]
        )

    async def _describe(self, request: Request) -> Response:
        """One at a time, because making every schema at once would take the workers' processor for a while."""
        commands, allow = self._offered(request)
        if (command := commands.get(request.path_params["command"])) is None:
            raise HTTPException(404, "there is no such command")
        return JSONResponse(
            {
                "name": command.name,
                "summary": command.summary,
                "level": command.level,
                "allowed": command.level in allow,
                "warning": warning(command, allow),
                "arguments": flat_schema(command.args),
                "envelope": flat_schema(Envelope),
                "key_names": sorted(self._gateway.config.keys),
            }
        )

    async def _run(self, request: Request) -> Response:
        payload = await read_body(request)
        loop = asyncio.get_running_loop()
        reply: asyncio.Future[bytes] = loop.create_future()

        def respond(answer: bytes) -> None:
            # This runs on a worker's thread, which must outlive a console that has stopped.
            with suppress(RuntimeError):
                loop.call_soon_threadsafe(reply.set_result, answer)

        names = request.path_params
        self._gateway.dispatcher.submit(names.get("reader"), names["command"], payload, respond)
        # After the body, all that can come is word that the browser has left.
        left = asyncio.ensure_future(request.receive())
        await asyncio.wait((reply, left), return_when=asyncio.FIRST_COMPLETED)
        left.cancel()
        return Response(reply.result(), media_type="application/json") if reply.done() else Response(status_code=503)

    def _offered(self, request: Request) -> tuple[Mapping[str, Declared], tuple[Level, ...]]:
        if "reader" not in request.path_params:
            return GATEWAY_COMMANDS, ("read", *self._gateway.config.gateway.allow)
        if (station := self._gateway.pool.stations.get(request.path_params["reader"])) is None:
            raise HTTPException(404, "this gateway has no such reader")
        return load_plugin(station.config.driver).commands, station.config.allow


def warning(command: Declared, allow: tuple[Level, ...]) -> str | None:
    """What a person must confirm first. Whether a write reaches a lock can depend on the chip, so all writes ask."""
    if command.level == "irreversible":
        return "This can't be undone."
    if command.level == "raw":
        return "These bytes go out unchecked, and may do what can't be undone."
    by_arguments = command.args is Steps or command.args.irreversible_because is not Args.irreversible_because
    if "irreversible" in allow and (command.level == "write" or by_arguments):
        return "This reader allows irreversible changes, so with some arguments this can't be undone."
    return None
