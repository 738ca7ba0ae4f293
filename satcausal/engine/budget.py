"""A limit on work that is the same on every machine."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from satcausal.runtime.clock import Clock


class Spent(Exception):
    """The steps ran out."""


class Budget(Clock):
    """Counts how often a clock is read, which is once for each candidate, sheet and batch of conflicts."""

    def __init__(self, clock: Clock) -> None:
        super().__init__(clock.deadline)
        self._clock, self._steps = clock, math.inf

    def tick(self, grace: float = 0.0) -> None:
        self._steps -= 1
        if self._steps < 0:
            raise Spent
        self._clock.tick(grace)

    def report(self, stage: str, done: int, total: int) -> None:
        self._clock.report(stage, done, total)

    @contextmanager
    def of(self, steps: float) -> Iterator[None]:
        """So many steps for one piece of work, and no limit after it."""
        self._steps = steps
        try:
            yield
        finally:
            self._steps = math.inf
