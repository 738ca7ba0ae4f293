"""A limit on work that is the same on every machine. Like the clock, it is ambient: each `tick` is a step."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


class Spent(Exception):
    """The steps ran out."""


@dataclass
class Budget:
    """A solver ticks once for each candidate, sheet and batch of conflicts."""

    surcharge: Callable[[], float] = lambda: 0
    """The steps so far that were no ticks."""
    ticks: int = 0
    limit: float = math.inf

    @contextmanager
    def of(self, steps: float) -> Iterator[None]:
        """At most so many steps for one piece of work."""
        outer, self.limit = self.limit, min(self.limit, self.steps + steps)
        token = _in_force.set(self)
        try:
            yield
        finally:
            self.limit = outer
            _in_force.reset(token)

    @contextmanager
    def trying(self, steps: float) -> Iterator[None]:
        """The same, but the work around it goes on if that has steps left."""
        try:
            with self.of(steps):
                yield
        except Spent:
            if self.steps > self.limit:
                raise

    @property
    def steps(self) -> float:
        return self.ticks + self.surcharge()


_in_force: ContextVar[Budget] = ContextVar("budget")


def count_tick() -> None:
    if budget := _in_force.get(None):
        budget.ticks += 1
        if budget.steps > budget.limit:
            raise Spent
