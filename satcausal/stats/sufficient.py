"""Rows that share a design: their correlations, their resamples and their tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from satcausal.dataset import Dataset
from satcausal.graphs.bits import lowest, members
from satcausal.stats.arrays import Floats
from satcausal.stats.association import LEVEL, Association, partial
from satcausal.stats.correlations import Correlations
from satcausal.stats.design import Design
from satcausal.stats.interactions import modifiers
from satcausal.stats.robustness import SHARED_MISFIT, Examined

_CATEGORIES_SCREENED = 4
"""Interactions are looked for in the commonest few."""


class Variation(Enum):
    """The part of a table's variation that a sample holds. Grouped rows have two independent parts."""

    TOTAL = ""
    WITHIN = "within groups"
    BETWEEN = "between groups"


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
    data: Dataset
    whole: Correlations
    products: Floats
    """For each fold of rows, the sums of products of a constant, the columns that selected the rows, and the rest."""
    nominal: int = 0
    """The nodes whose categories have no order."""
    examined: Examined | None = None
    """Some or all of the rows. A covariance matrix has none."""
    variation: Variation = Variation.TOTAL
    discounts: Mapping[int, float] = field(default_factory=dict)
    """By node set, of a context or a pair: the share of the rows that tell of it, beside drift or latent nodes."""
    _tests: dict[tuple[int, int, int, bool], Association] = field(default_factory=dict, init=False)

    @property
    def design(self) -> Design:
        return self.whole.design

    @property
    def remark(self) -> str:
        """What sets it apart from the data set as a whole, in words."""
        return self.variation.value

    def resample(self, random: np.random.Generator, spread: float) -> Correlations:
        """A weighted bootstrap: a random half of the folds weigh `1 + spread`, and the others `1 - spread`."""
        weights = 1 + spread * random.permutation(np.resize([1, -1], len(self.products)))
        whole = self.whole
        covariances = covariances_of(np.tensordot(weights, self.products, 1), len(whole.matrix))
        return Correlations.of(whole.design, whole.spans, whole.rows, covariances)

    def test(self, x: int, y: int, given: int, level: float = LEVEL) -> Association:
        """A p-value below `level` stands only as far as robust checks bear it out. Contexts are always given."""
        given = (given | self.design.given) & self.design.measured & ~(1 << x | 1 << y)
        found = self._test(x, y, given, is_robust=False)
        is_close = found.is_below(level) or (level and self.modifier(x, y) & given)
        return self._test(x, y, given, is_robust=True) if is_close else found

    def regression(self, cause: int, outcome: int, given: int) -> Association:
        """What one variable explains of another's mean. A test also finds what it tells of the spread."""
        whole, ends = self.whole, 1 << cause | 1 << outcome
        others = whole.columns((given | self.design.given) & ~ends)
        found = partial(whole.matrix, whole.spans[cause], self.line(outcome), others, whole.rows)
        return found._replace(sign=0) if self.nominal & ends else found

    def modifier(self, x: int, y: int) -> int:
        """As a node set, the variable that seems to change the pair's association, if any. Tests should be given it."""
        return 1 << self._modifiers[x, y] if (x, y) in self._modifiers else 0

    def _test(self, x: int, y: int, given: int, is_robust: bool) -> Association:
        if (key := (x, y, given, is_robust)) not in self._tests:
            whole, rows = self.whole, self.examined if is_robust else None
            others = [whole.spans[node] for node in members(given)]
            # Expansions are the likelier to share a misfit. If they do, the straight lines may still tell.
            for ends in dict.fromkeys([(whole.spans[x], whole.spans[y]), (self.line(x), self.line(y))]):
                found = partial(whole.matrix, *ends, whole.columns(given), whole.rows)
                if rows and found.is_below(LEVEL):
                    found = rows.confirmed(found, *ends, others)
                if found.obstacle != SHARED_MISFIT:
                    break
            if rows and found.p is not None and (modifier := self.modifier(x, y) & given):
                found = rows.modified(found, self.line(x), self.line(y), others, self.line(lowest(modifier)))
            if share := self.discounts.get(1 << x) or self.discounts.get(1 << y):
                found = found.among(share)
            if (share := self.discounts.get(1 << x | 1 << y)) is not None:
                found = found.among(share)._replace(
                    size=found.size
                )  # Completed covariances do not dilute it.
            self._tests[key] = found._replace(sign=0) if self.nominal & (1 << x | 1 << y) else found
        return self._tests[key]

    def line(self, node: int) -> range:
        """Its columns without the basis expansion."""
        return self.whole.spans[node][: None if self.nominal >> node & 1 else 1]

    @cached_property
    def _modifiers(self) -> dict[tuple[int, int], int]:
        if self.examined is None:
            return {}
        columns = self.examined.columns
        return modifiers(
            {node: columns[:, self.line(node)[:_CATEGORIES_SCREENED]] for node in self.whole.spans}
        )


def covariances_of(sums: Floats, count: int) -> Floats:
    """Those of the last so many columns, given the earlier ones. The first is a constant."""
    sums, held = sums / sums[0, 0], len(sums) - count
    explained = sums[held:, :held] @ np.linalg.pinv(sums[:held, :held]) @ sums[:held, held:]
    return np.asarray(sums[held:, held:] - explained)
