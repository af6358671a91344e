"""The routes that move the demo's cards. A real gateway never has them."""

from typing import TypeVar

from pydantic import StrictBool, ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from drivers.values import Model, explain
from gateway.console.body import read_body
from gateway.demo.scene import Scene

M = TypeVar("M", bound=Model)


class Place(Model):
    reader: str | None


class Switch(Model):
    on: StrictBool


def card_routes(scene: Scene) -> list[Route]:
    async def put_card(request: Request) -> Response:
        kind, reader = request.path_params["kind"], (await _parse(request, Place)).reader
        if kind not in scene.cards:
            raise HTTPException(404, f"the cards are {', '.join(scene.cards)}")
        if reader is not None and reader not in scene.readers:
            raise HTTPException(400, f"reader: must be null or one of {', '.join(scene.readers)}")
        scene.put(kind, reader)
        return Response(status_code=204)

    async def switch_wandering(request: Request) -> Response:
        scene.let_wander((await _parse(request, Switch)).on)
        return Response(status_code=204)

    return [
        Route("/api/demo/card/{kind}", put_card, methods=["PUT"]),
        Route("/api/demo/wandering", switch_wandering, methods=["PUT"]),
    ]


async def _parse(request: Request, model: type[M]) -> M:
    try:
        return model.model_validate_json(await read_body(request))
    except ValidationError as error:
        raise HTTPException(400, "; ".join(explain(error, model))) from None
