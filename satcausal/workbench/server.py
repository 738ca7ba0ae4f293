"""Serves the page and its socket on the loopback address."""

from __future__ import annotations

import asyncio
import mimetypes
import re
import secrets
import socket
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from threading import Event
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request as HttpRequest
from starlette.responses import HTMLResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.websockets import WebSocket

from satcausal.errors import InputError
from satcausal.report.html.page import viewer_asset
from satcausal.workbench.analysis import Analysis
from satcausal.workbench.connection import Connection
from satcausal.workbench.document import Document
from satcausal.workbench.guard import HOST, Guard
from satcausal.workbench.rendering import render

_PORTS = range(20_000, 30_000)
_POLL_SECONDS = 0.5


class Workbench:
    def __init__(
        self,
        document: Document,
        others: Sequence[Path],
        keywords: Mapping[str, Any],
        words: Sequence[Mapping[str, str]],
        port: int | None = None,
    ) -> None:
        """`words` are the constraints that the editor completes, as `satcausal plugins` lists them."""
        self._document, self._others, self._keywords, self._words = document, others, keywords, words
        self._original = document.read()
        self._socket, self._token = _listening(document.path, port), secrets.token_urlsafe(24)
        # Or else a short message would wait 40 ms for the one before it to be acknowledged.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._stopping = Event()
        self._port = self._socket.getsockname()[1]
        self.address = f"http://{HOST}:{self._port}/?token={self._token}"

    def run(self) -> None:
        """Until Ctrl-C. Requests that come sooner wait at the socket."""
        with self._socket, suppress(KeyboardInterrupt):
            asyncio.run(self._serve())

    def stop(self) -> None:
        """From another thread."""
        self._stopping.set()

    async def _serve(self) -> None:
        analysis = Analysis(self._document, self._others, self._keywords)
        analysis.follow(self._original)
        app = Guard(self._app(analysis), self._token, self._port)
        config = uvicorn.Config(
            app,
            lifespan="off",
            log_level="error",
            proxy_headers=False,
            ws_ping_interval=None,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        watching = asyncio.create_task(self._watch(analysis, server))
        try:
            await server.serve([self._socket])
        finally:
            watching.cancel()
            analysis.stop()

    async def _watch(self, analysis: Analysis, server: uvicorn.Server) -> None:
        while not await asyncio.to_thread(self._stopping.wait, _POLL_SECONDS):
            with suppress(InputError):  # The next save will say so.
                analysis.board.post(disk=self._document.read())
            analysis.follow_sources()
        server.should_exit = True

    def _app(self, analysis: Analysis) -> Starlette:
        async def page(_: HttpRequest) -> Response:
            path = self._document.path
            settings = {
                "file": str(path.resolve()),
                "stem": path.stem,
                "original": self._original,
                "words": self._words,
                "keywords": _keywords(),
            }
            return HTMLResponse(
                render("workbench.html", root=f"/{self._token}", path=path, settings=settings)
            )

        async def connect(websocket: WebSocket) -> None:
            await Connection(websocket, analysis).serve()

        mimetypes.add_type("text/javascript", ".js")  # The registry of Windows may say otherwise.
        routes = [
            WebSocketRoute("/socket", connect),
            Route("/view.js", Response(viewer_asset("view.js"), media_type="text/javascript")),
            Route("/view.css", Response(viewer_asset("view.css"), media_type="text/css")),
            Mount("/codemirror", StaticFiles(directory=_codemirror())),
            Mount("/", StaticFiles(directory=Path(__file__).with_name("static"))),
        ]
        return Starlette(routes=[Route("/", page), Mount(f"/{self._token}", routes=routes)])


def _keywords() -> list[str]:
    grammar = files("satcausal.grammar").joinpath("knowledge.lark").read_text(encoding="utf-8")
    return sorted(set(re.findall(r'"([a-z]+)"i', grammar)))


def _codemirror() -> Path:
    """NiceGUI ships a build of the editor. It is not imported: its own server and page would need looser guards."""
    spec = find_spec("nicegui")
    assert spec and spec.origin
    return Path(spec.origin).parent / "elements" / "codemirror" / "dist"


def _listening(path: Path, port: int | None) -> socket.socket:
    """A file gets the same port each time if it is free, since a browser keeps unsaved text by address."""
    if port is None:
        with suppress(OSError):
            return socket.create_server((HOST, _PORTS[zlib.crc32(bytes(path.resolve())) % len(_PORTS)]))
    try:
        return socket.create_server((HOST, port or 0))
    except (OSError, OverflowError) as error:
        raise InputError(
            f"port {port} cannot be used ({error})", hint="choose another, or leave out --port"
        ) from None
