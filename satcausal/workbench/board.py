"""What every open page shows, by part."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator


class Board:
    def __init__(self) -> None:
        self.parts: dict[str, object] = {}
        self._changed = asyncio.Event()

    def post(self, **parts: object) -> None:
        self.parts |= parts
        self._changed.set()
        self._changed = asyncio.Event()

    async def changes(self) -> AsyncIterator[dict[str, object]]:
        """All the parts, and then those that change. A slow reader skips to the latest, so nothing piles up."""
        seen: dict[str, object] = {}
        while True:
            changed = self._changed
            news = {name: part for name, part in self.parts.items() if name not in seen or seen[name] != part}
            seen |= news
            if news:
                yield news
            await changed.wait()
