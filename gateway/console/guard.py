"""Decides who may ask. Any web page can make a browser send requests to loopback, so loopback is no proof."""

import hmac
import re
import socket
from collections.abc import Iterable
from ipaddress import ip_address

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

RESPONSE_HEADERS = {
    # Trusted types make the browser itself refuse to parse any string as markup.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+))(?::[0-9]+)?")


def _is_public(path: str) -> bool:
    """The page's files hold no data, and must load to ask for the token."""
    return path in ("/", "/healthz") or path.startswith("/static/")


class Guard:
    def __init__(self, app: ASGIApp, token: str | None, allowed_hosts: Iterable[str]) -> None:
        self._app, self._token = app, token
        self._names = {"localhost"}
        if token:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine.partition('.')[0]}.local", *allowed_hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(RESPONSE_HEADERS)
            await send(message)

        app = self._refusal(scope["path"], Headers(scope=scope)) or self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, path: str, headers: Headers) -> Response | None:
        host = headers.get("host", "").lower()
        if not self._is_ours(host):
            return PlainTextResponse(
                "the console does not go by this name; use its address, or set `allowed_hosts` and a token", 421
            )
        if _is_public(path):
            return None
        # A browser sends no Origin when another site embeds a URL, but it does send Sec-Fetch-Site.
        same_origin = headers.get("origin", f"http://{host}").lower() in (f"http://{host}", f"https://{host}")
        if not same_origin or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return PlainTextResponse("the console takes no requests from other sites", 403)
        if not self._has_token(headers.get("authorization", "")):
            return PlainTextResponse("send `Authorization: Bearer <token>`", 401, {"WWW-Authenticate": "Bearer"})
        return None

    def _is_ours(self, host: str) -> bool:
        """A stranger can point a name of theirs at this machine (DNS rebinding), but not an address."""
        if (match := HOST.fullmatch(host)) is None:
            return False
        name = match["ipv6"] or match["name"]
        try:
            return ip_address(name).is_loopback or self._token is not None
        except ValueError:
            return name.removesuffix(".") in self._names

    def _has_token(self, authorization: str) -> bool:
        if self._token is None:
            return True
        scheme, _, given = authorization.partition(" ")
        return scheme.lower() == "bearer" and hmac.compare_digest(given.strip().encode(), self._token.encode())
