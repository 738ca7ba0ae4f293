"""Lets in only the page that the printed address opened."""

from __future__ import annotations

from secrets import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_REFUSAL = "Open the whole address that `satcausal edit` printed, with its token."
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline';"
        " img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """The token is in the query, or else it is the first part of the path, which scripts hand on to their imports.

    A cookie would not do: browsers send it to every port of the host.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if self._admits(HTTPConnection(scope)):
            await self._app(scope, receive, with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, with_headers)

    def _admits(self, connection: HTTPConnection) -> bool:
        host, path = connection.headers.get("host"), connection.scope["path"]
        token = connection.query_params.get("token") or path.removeprefix("/").partition("/")[0]
        return (
            host in self._hosts  # Another name for this address is how a web site would reach it.
            and connection.headers.get("origin") in (None, f"http://{host}")
            and compare_digest(token.encode(errors="replace"), self._token.encode())
        )
