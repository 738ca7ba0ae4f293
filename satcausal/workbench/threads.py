"""Work that must not hold up the server, and that stops once nobody waits for it."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from threading import Event, Thread
from typing import TypeVar

from satcausal.errors import BackendError
from satcausal.runtime.clock import Cancelled, Clock, running, tick

_Outcome = TypeVar("_Outcome")


async def in_thread(
    work: Callable[[], _Outcome], turn: AbstractContextManager[object] | None = None
) -> _Outcome:
    """Cancelling the caller stops the work at its next tick. It is no thread of a pool, which a hang would block."""
    cancel, outcome = Event(), Future[_Outcome]()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            with running(Clock(cancel=cancel)), turn or nullcontext():
                tick()
                outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)
        except (
            Cancelled,
            SystemExit,
            KeyboardInterrupt,
        ) as stop:  # Only a plugin could raise the last two here.
            outcome.set_exception(BackendError(f"the run was stopped ({stop!r})"))

    Thread(target=run, daemon=True).start()
    try:
        return await asyncio.wrap_future(outcome)
    finally:
        cancel.set()
