"""Reads a request's body, within the size that a command may have."""

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from gateway.commands.request import LARGEST


async def read_body(request: Request) -> bytes:
    # No form on another site can send this type, and no script there without asking first.
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "send `Content-Type: application/json`")
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > LARGEST:
                raise HTTPException(413, f"a request has at most {LARGEST} bytes")
    except ClientDisconnect:
        raise HTTPException(400, "the request was cut short") from None
    return bytes(body)
