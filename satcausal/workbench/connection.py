"""One open page: it is sent the board, and the answers to its requests."""

from __future__ import annotations

import asyncio
import json
from contextlib import suppress

import msgspec
from starlette.websockets import WebSocket, WebSocketDisconnect

from satcausal.errors import InputError
from satcausal.workbench.analysis import Analysis
from satcausal.workbench.marks import in_words
from satcausal.workbench.requests import AnyRequest, Edit, Export, Request

_UNSUPPORTED = 1003
"""The code with which a socket closes on a message that it cannot take."""


class Connection:
    def __init__(self, websocket: WebSocket, analysis: Analysis) -> None:
        self._websocket, self._analysis = websocket, analysis
        self._tasks: dict[object, asyncio.Task[None]] = {}

    async def serve(self) -> None:
        await self._websocket.accept()
        with suppress(InputError):
            self._analysis.board.post(disk=self._analysis.document.read())
        self._tasks["board"] = asyncio.create_task(self._send_board())
        try:
            async for message in self._websocket.iter_text():
                await self._take(msgspec.json.decode(message, type=AnyRequest))
        except (msgspec.DecodeError, KeyError):
            await self._websocket.close(_UNSUPPORTED)
        finally:
            for task in self._tasks.values():
                task.cancel()

    async def _take(self, request: Request) -> None:
        """Edits are saved in order, even if the page has closed. Any other request replaces the last of its kind."""
        if isinstance(request, Edit):
            await self._answer(request)
            return
        kind = request.format if isinstance(request, Export) else type(request)
        if earlier := self._tasks.get(kind):
            earlier.cancel()
        self._tasks[kind] = asyncio.create_task(self._answer(request))

    async def _answer(self, request: Request) -> None:
        try:
            reply = {"answer": await request.answer(self._analysis)}
        except asyncio.CancelledError:
            reply = {"cancelled": True}
        except Exception as error:
            reply = {"error": in_words(error)}
        await self._send({"id": request.id, **reply})

    async def _send_board(self) -> None:
        async for parts in self._analysis.board.changes():
            await self._send({"parts": parts})

    async def _send(self, message: object) -> None:
        with suppress(WebSocketDisconnect, RuntimeError):  # The page has gone.
            await self._websocket.send_text(json.dumps(message))
