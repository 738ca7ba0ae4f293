"""A limit on work that is the same on every machine."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from satcausal.runtime import clock


class Spent(Exception):
    """The steps ran out."""


class Budget:
    """Counts ticks: one for each candidate, sheet and batch of conflicts."""

    def __init__(self) -> None:
        self._ticks, self._limit = 0, math.inf
        self.surcharge: Callable[[], float] = lambda: 0
        """The steps so far that were no ticks."""

    def tick(self) -> None:
        self._ticks += 1
        if self._steps > self._limit:
            raise Spent
        clock.tick()

    @contextmanager
    def of(self, steps: float) -> Iterator[None]:
        """At most so many steps for one piece of work."""
        outer, self._limit = self._limit, min(self._limit, self._steps + steps)
        try:
            yield
        finally:
            self._limit = outer

    @contextmanager
    def trying(self, steps: float) -> Iterator[None]:
        """The same, but the work around it goes on if that has steps left."""
        try:
            with self.of(steps):
                yield
        except Spent:
            if self._steps > self._limit:
                raise

    @property
    def _steps(self) -> float:
        return self._ticks + self.surcharge()
