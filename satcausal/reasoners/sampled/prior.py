"""What the prior charges for a graph, and the score for a coefficient, in nats. docs/sampling.md gives the reasons."""

from __future__ import annotations

import math
from dataclasses import dataclass

_PARENTS, _PARENTS_OF_SELECTION = 1.25, 2
_PARTNERS = {False: 0.2, True: 0.07}
"""By whether loops are ruled out. Then arrows also pay for depth, and confounders must keep their distance."""
_FEWEST_OTHERS = 9
"""Small problems get the prior of ten variables. Few columns are no reason to expect that all are linked."""


@dataclass(frozen=True)
class Prior:
    arrows: tuple[float, ...]
    """For an arrow into each node."""
    confounder: float
    depth: float
    """Times the log of one more than the number of a variable's ancestors, for each variable."""
    further: float = 1.3
    """For each coefficient of an effect but the first. They share one effect, so each is expected to be small."""
    row: float = 1.0
    """What a row counts for. Resampling adds to the flukes in the data, and this takes as much away."""

    @classmethod
    def of(cls, variables: int, acyclic: bool, selection: int = 0, resampling: float = 0) -> Prior:
        """A variable that is said to have selected rows is expected to have causes, however few the others are."""
        others = max(variables - 1, _FEWEST_OTHERS)
        usual, selecting = (
            math.log(others / _PARENTS),
            math.log(max((variables - 1) / _PARENTS_OF_SELECTION, 1)),
        )
        arrows = tuple(selecting if selection >> node & 1 else usual for node in range(variables))
        return cls(arrows, math.log(others / _PARTNERS[acyclic]), float(acyclic), row=1 / (1 + resampling**2))

    def of_rows(self, rows: float, repeats: float) -> tuple[float, float, float]:
        """The rows that count, the price of an effect's first coefficient, and that of each further one.

        Where `repeats` data sets measure a typical pair, its coefficients in all but one are further ones.
        """
        return rows * self.row, (math.log(rows) / 2 + (repeats - 1) * self.further) / repeats, self.further
