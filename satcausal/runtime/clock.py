"""The time limit and the progress of the running question.

The clock is ambient: long loops call `tick` or `report`, and no function hands it on. Each thread has its own.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from threading import Event
from typing import TypeVar

from satcausal.errors import OutOfTime
from satcausal.runtime.budget import count_tick

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the steps done and the steps in all."""

_Item = TypeVar("_Item")
_LONG_SECONDS = 30


class Cancelled(BaseException):
    """Nobody wants the answer any more. Like Ctrl-C, it is no error for a handler on the way to catch."""


@dataclass
class Clock:
    deadline: float | None = None
    """In seconds since the epoch, so that it means the same in another process."""
    progress: Progress | None = None
    cancel: Event | None = None
    _quiet_until: float | None = None
    """Work that will last past this time is announced, once."""

    @classmethod
    def start(
        cls, timeout: float | None, progress: Progress | None = None, cancel: Event | None = None
    ) -> Clock:
        now, is_short = time.time(), timeout is not None and timeout <= _LONG_SECONDS
        return cls(
            None if timeout is None else now + timeout,
            progress,
            cancel,
            None if is_short else now + _LONG_SECONDS,
        )

    def quiet(self) -> Clock:
        """For a step inside a larger stage, which reports no progress of its own."""
        return Clock(self.deadline, cancel=self.cancel)

    def unlimited(self) -> Clock:
        """For handing in what was found, which is worth the wait."""
        return Clock(cancel=self.cancel)

    def tick(self, grace: float = 0.0) -> None:
        """Raise `OutOfTime` once the deadline, and `grace` seconds more, have passed."""
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled
        if self.deadline is not None and time.time() >= self.deadline + grace:
            raise OutOfTime

    def report(self, stage: str, done: int, total: int) -> None:
        """Work with no stage of its own is part of the stage last reported."""
        if stage and self.progress is not None:
            self.progress(stage, done, total)
        self.expect(0)
        self.tick()

    def expect(self, seconds: float) -> None:
        """Take note that about so much work is left."""
        if self._quiet_until is not None and time.time() + seconds > self._quiet_until:
            self._quiet_until = None
            left = f": about {seconds:,.0f} seconds more" if seconds else ""
            logging.getLogger("satcausal").warning(
                f"This run takes over half a minute{left}. --timeout or Ctrl-C gives the best answer so far."
            )


_running: ContextVar[Clock] = ContextVar("clock")


def current() -> Clock:
    """Outside a question, there is no limit."""
    return _running.get(None) or Clock()


@contextmanager
def running(clock: Clock) -> Iterator[None]:
    """A generator must not yield inside this, or its caller would run against the clock too: see `against`."""
    token = _running.set(clock)
    try:
        yield
    finally:
        _running.reset(token)


def against(clock: Clock, steps: Generator[_Item, None, None]) -> Iterator[_Item]:
    """Runs a generator against a clock, but not its caller. Any thread may ask for the next item."""
    with closing(steps):
        while True:
            try:
                with running(clock):
                    item = next(steps)
            except StopIteration:
                return
            yield item


def tick() -> None:
    """Raise `OutOfTime` if the running question must stop, or `Spent` if a budget is used up."""
    count_tick()
    if clock := _running.get(None):
        clock.tick()


def report(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell of progress, and look at the clock. It is no step of a budget."""
    current().report(stage, done, total)
