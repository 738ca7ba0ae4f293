"""The time limit and the progress of one piece of work."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

from satcausal.model.errors import OutOfTime

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the steps done and the steps in all."""


@dataclass
class Clock:
    deadline: float | None = None
    """In seconds since the epoch, so that it means the same in another process."""
    progress: Progress | None = None

    def restart(self, timeout: float | None) -> None:
        self.deadline = None if timeout is None else time.time() + timeout

    def tick(self, grace: float = 0.0) -> None:
        """Raise `OutOfTime` once the deadline, and `grace` seconds more, have passed."""
        if self.deadline is not None and time.time() >= self.deadline + grace:
            raise OutOfTime

    def report(self, stage: str, done: int, total: int) -> None:
        """Work with no stage of its own is part of the stage last reported."""
        if stage and self.progress is not None:
            self.progress(stage, done, total)
        self.tick()

    def __reduce__(self) -> tuple[type[Clock], tuple[float | None]]:
        return Clock, (self.deadline,)  # A worker has no terminal to report to.
