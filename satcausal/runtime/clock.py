"""The time limit and the progress of the running question.

The clock is ambient: long loops call `tick` or `report`, and no function hands it on. Each thread has its own.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from satcausal.errors import OutOfTime

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the steps done and the steps in all."""

_LONG_SECONDS = 30


@dataclass
class Clock:
    deadline: float | None = None
    """In seconds since the epoch, so that it means the same in another process."""
    progress: Progress | None = None

    _quiet_until: float | None = field(default=None, init=False)
    """Work that will last past this time is announced, once."""

    def restart(self, timeout: float | None) -> None:
        is_short = timeout is not None and timeout <= _LONG_SECONDS
        self._quiet_until = None if is_short else time.time() + _LONG_SECONDS
        self.deadline = None if timeout is None else time.time() + timeout

    @contextmanager
    def until(self, deadline: float | None) -> Iterator[None]:
        """Another deadline, for one piece of work."""
        own, self.deadline = self.deadline, deadline
        try:
            yield
        finally:
            self.deadline = own

    def quiet(self) -> Clock:
        """For a step inside a larger stage: it has the same limit, and reports no progress."""
        return Clock(self.deadline)

    def tick(self, grace: float = 0.0) -> None:
        """Raise `OutOfTime` once the deadline, and `grace` seconds more, have passed."""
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
    """A generator must not yield inside this, or its caller would run against the clock too."""
    token = _running.set(clock)
    try:
        yield
    finally:
        _running.reset(token)


def tick() -> None:
    """Raise `OutOfTime` if the running question must stop."""
    if clock := _running.get(None):
        clock.tick()


def report(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell of progress, and `tick`."""
    current().report(stage, done, total)
