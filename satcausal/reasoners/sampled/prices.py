"""What the prior charges for a graph, and the score for a coefficient, in nats. docs/sampling.md gives the reasons."""

from __future__ import annotations

import math
from dataclasses import dataclass

RESAMPLING = 0.5
"""In a resample, half of the rows count for this much more than 1, and half for this much less."""


@dataclass(frozen=True)
class Prices:
    arrow: float
    confounder: float
    depth: float
    """Times the log of one more than the number of a variable's ancestors, for each variable."""
    further: float = 1.3
    """For each coefficient of an effect but the first. They share one effect, so each is expected to be small."""
    row: float = 1 / (1 + RESAMPLING**2)
    """What a row counts for. Resampling adds to the flukes in the data, and this takes as much away."""

    @classmethod
    def of(cls, variables: int, acyclic: bool) -> Prices:
        others = max(variables - 1, 9)
        return cls(math.log(others / 1.25), math.log(others / (0.07 if acyclic else 0.2)), float(acyclic))

    def of_rows(self, rows: int) -> tuple[float, float, float]:
        """The rows that count, the price of an effect's first coefficient, and that of each further one."""
        return rows * self.row, math.log(rows) / 2, self.further
