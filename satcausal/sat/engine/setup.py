"""How a problem is to be solved."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from satcausal.backend import Backend
from satcausal.runtime.clock import Clock


@dataclass(frozen=True)
class Setup:
    backend: type[Backend]
    solver: str | None = None
    by_paper: bool = False
    """Encode relations by the paper's Equations 1 to 7."""
    clock: Clock = field(default_factory=Clock)

    def quiet(self) -> Setup:
        """The same, for a step inside a larger stage: it keeps the deadline and reports no progress."""
        return replace(self, clock=Clock(self.clock.deadline))
