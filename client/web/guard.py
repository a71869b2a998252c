"""What every request passes first: the Host and origin checks. Every response gets the content security policy."""

import ipaddress
import socket
from collections.abc import Collection

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pseqdb.common.address import Address
from pseqdb.common.errors import InputError

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# A page elsewhere cannot send these without first asking leave, which is never given.
_BODY_TYPES = ("application/json", "application/octet-stream")


class Guard:
    """A foreign Host is how a hostile site reaches a private address under its own name (DNS rebinding)."""

    def __init__(self, app: ASGIApp, listen: Address, extra_hosts: Collection[str]) -> None:
        self._app, self._is_loopback = app, listen.is_loopback
        self._hosts = {host.lower() for host in ("localhost", listen.host, *extra_hosts)}
        if not listen.is_loopback:
            self._hosts.add(socket.gethostname().lower())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_api = scope["path"].startswith("/api/")

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = {"Cache-Control": "no-store" if is_api else "no-cache"}
                MutableHeaders(scope=message).update(_HEADERS | caching)
            await send(message)

        refusal = self._refusal(Headers(scope=scope), scope["method"], is_api)
        app = JSONResponse({"error": refusal}, 403) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, headers: Headers, method: str, is_api: bool) -> str | None:
        host = headers.get("host", "").lower()
        if not self._is_ours(host):
            return "this page does not answer to that host name; start pclient web with --allow-host NAME"
        if not is_api and method in ("GET", "HEAD"):
            return None  # a shared link is followed from mail or chat, and the page itself holds no data
        origin = headers.get("origin")
        if headers.get("sec-fetch-site", "none") not in ("same-origin", "none") or (
            origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")
        ):
            return "requests from other sites are refused"
        if method == "POST" and headers.get("content-type", "").partition(";")[0].strip() not in _BODY_TYPES:
            return "forms are refused; send application/json"
        return None

    def _is_ours(self, host: str) -> bool:
        try:
            name = Address.parse(host, 80).host
            return name in self._hosts or ipaddress.ip_address(name).is_loopback or not self._is_loopback
        except (InputError, ValueError):
            return False
