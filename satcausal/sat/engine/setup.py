"""How a problem is to be solved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from satcausal.backend import Backend
from satcausal.runtime import clock


@dataclass(frozen=True)
class Setup:
    backend: type[Backend]
    solver: str | None = None
    by_paper: bool = False
    """Encode relations by the paper's Equations 1 to 7."""
    tick: Callable[[], None] = clock.tick
    """Called at each step of the solver. A `Budget` puts its own here, to count them."""
