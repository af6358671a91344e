"""Parses a request's payload. Nothing in an error repeats a value, which might be a key."""

import json
from dataclasses import dataclass
from typing import Annotated, Any, NoReturn

from pydantic import Field, StrictInt, StrictStr, ValidationError

from drivers.errors import InvalidRequest
from drivers.values import Model, explain
from gateway.messages import RequestId

LARGEST, DEEPEST = 64 * 1024, 16


class Envelope(Model):
    """What any request may hold beside the command's arguments."""

    id: Annotated[StrictStr, Field(min_length=1, max_length=128)] | StrictInt | None = Field(
        None, description="Comes back in the reply. A repeated id gets the first reply again, and does not run."
    )
    expires_in: float = Field(5, gt=0, le=600, description="Seconds that it may wait for its turn.")
    wait: float = Field(0, ge=0, le=300, description="Seconds to wait for a card.")


@dataclass(frozen=True)
class Request:
    envelope: Envelope
    arguments: dict[str, Any]


class BadRequest(InvalidRequest):
    def __init__(self, message: str, id: RequestId | None = None) -> None:
        super().__init__(message)
        self.id = id


def parse_request(payload: bytes) -> Request:
    if len(payload) > LARGEST:
        raise BadRequest(f"the request has {len(payload)} bytes; the limit is {LARGEST}")
    try:
        document = json.loads(payload.strip() or b"{}", object_pairs_hook=_without_repeats, parse_constant=_no_number)
        # JSON can spell half a surrogate pair, which no reply could carry.
        json.dumps(document, ensure_ascii=False).encode()
    except RecursionError:
        raise BadRequest(f"the request is nested deeper than {DEEPEST}") from None
    except json.JSONDecodeError as error:
        raise BadRequest(f"the request is not JSON: {error.msg} at character {error.pos}") from None
    except ValueError:
        raise BadRequest("the request is not valid UTF-8 JSON") from None
    if not isinstance(document, dict):
        raise BadRequest('the request must be a JSON object, such as {"id": "r1"}')
    try:
        id = Envelope(id=document.get("id")).id
    except ValidationError:
        raise BadRequest("id: must be a whole number, or text of 1 to 128 characters") from None
    if _deeper_than(DEEPEST, document):
        raise BadRequest(f"the request is nested deeper than {DEEPEST}", id)
    try:
        envelope = Envelope(**{name: document.pop(name) for name in Envelope.model_fields if name in document})
    except ValidationError as error:
        raise BadRequest("; ".join(explain(error, Envelope)), id) from None
    return Request(envelope, document)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) != len(pairs):
        raise BadRequest("the request gives one name twice")
    return members


def _no_number(_name: str) -> NoReturn:
    raise BadRequest("the request is not JSON: NaN and Infinity are not numbers")


def _deeper_than(depth: int, value: object) -> bool:
    if not isinstance(value, dict | list):
        return False
    members = value.values() if isinstance(value, dict) else value
    return depth == 0 or any(_deeper_than(depth - 1, member) for member in members)
