"""Rows that share a design, reduced to the sums of products that scores and tests need."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

import numpy as np

from satcausal.model.bits import bitset, lowest, members
from satcausal.model.dataset import Dataset
from satcausal.model.graph import Graph
from satcausal.statistics import imputation
from satcausal.statistics.arrays import Floats
from satcausal.statistics.association import LEVEL, RIDGE, Association, partial
from satcausal.statistics.design import Design
from satcausal.statistics.encoding import ROWS_EXAMINED, Encoding
from satcausal.statistics.interactions import modifiers
from satcausal.statistics.robustness import SHARED_MISFIT, confirmed, modified
from satcausal.statistics.rows import is_nominal, values_of

FOLDS = 64
"""Rows are resampled in this many folds, so that the cost does not grow with them."""
_CATEGORIES_SCREENED = 4
"""Interactions are looked for in the commonest few."""


@dataclass(frozen=True, eq=False)
class Correlations:
    """The sufficient statistics of a sample."""

    design: Design
    spans: dict[int, range]
    """For each measured node, the columns that stand for it. They are uncorrelated, and a straight line is first."""
    rows: float
    matrix: Floats

    @property
    def dependence(self) -> float:
        """The log likelihood ratio against all the variables being independent."""
        return -self.rows / 2 * float(np.linalg.slogdet(self.matrix + RIDGE * np.eye(len(self.matrix)))[1])

    def columns(self, nodes: int) -> list[int]:
        return [column for node in members(nodes & self.design.measured) for column in self.spans[node]]


@dataclass(frozen=True, eq=False)
class Sample:
    data: Dataset
    design: Design
    spans: dict[int, range]
    nominal: int
    """The nodes whose categories have no order."""
    rows: float
    """How many independent and complete rows it is worth."""
    products: Floats
    """For each fold, the sums of products of a constant, the columns that selected the rows, and those of `spans`."""
    examined: Floats | None = None
    """The same columns, for some or all of the rows. A covariance matrix has none."""
    _tests: dict[tuple[int, int, int, bool], Association] = field(default_factory=dict, init=False)

    @cached_property
    def whole(self) -> Correlations:
        return self._correlations(self.products.sum(axis=0))

    def resample(self, random: np.random.Generator, tilt: float) -> Correlations:
        """A random half of the folds count for `1 + tilt`, and the others for `1 - tilt`."""
        weights = 1 + tilt * random.permutation(np.resize([1, -1], len(self.products)))
        return self._correlations(np.tensordot(weights, self.products, 1))

    def test(self, x: int, y: int, given: int, level: float = LEVEL) -> Association:
        """A p-value below `level` stands only as far as robust checks bear it out. Contexts are always given."""
        given = (given | self.design.given) & self.design.measured & ~(1 << x | 1 << y)
        found = self._test(x, y, given, is_robust=False)
        is_close = found.is_below(level) or (level and self.modifier(x, y) & given)
        return self._test(x, y, given, is_robust=True) if is_close else found

    def modifier(self, x: int, y: int) -> int:
        """As a node set, the variable that seems to change the pair's association, if any. Tests should be given it."""
        return 1 << self._modifiers[x, y] if (x, y) in self._modifiers else 0

    def _test(self, x: int, y: int, given: int, is_robust: bool) -> Association:
        if (key := (x, y, given, is_robust)) not in self._tests:
            # Bends are the likelier to share a misfit. If they do, the straight lines may still tell.
            for of_x, of_y in dict.fromkeys([(self.spans[x], self.spans[y]), (self._line(x), self._line(y))]):
                found = partial(self.whole.matrix, of_x, of_y, self.whole.columns(given), self.rows)
                if is_robust and found.is_below(LEVEL) and self.examined is not None:
                    found = confirmed(found, *self._complete_rows(of_x, of_y, given))
                if found.obstacle != SHARED_MISFIT:
                    break
            if is_robust and found.p is not None and (modifier := self.modifier(x, y) & given):
                first, second, others = self._complete_rows(self._line(x), self._line(y), given)
                third = others[members(given).index(lowest(modifier))][:, : len(self._line(lowest(modifier)))]
                found = modified(found, first, second, others, third)
            self._tests[key] = found._replace(sign=0) if self.nominal & (1 << x | 1 << y) else found
        return self._tests[key]

    def _line(self, node: int) -> range:
        """Its columns without the bends."""
        return self.spans[node][: None if self.nominal >> node & 1 else 1]

    @cached_property
    def _modifiers(self) -> dict[tuple[int, int], int]:
        if self.examined is None:
            return {}
        columns = self.examined[:, self._held :]
        return modifiers({node: columns[:, self._line(node)[:_CATEGORIES_SCREENED]] for node in self.spans})

    def _complete_rows(self, x: range, y: range, given: int) -> tuple[Floats, Floats, list[Floats]]:
        assert self.examined is not None
        selecting = (range(-back, 1 - back) for back in range(1, self._held))
        spans = x, y, *(self.spans[node] for node in members(given)), *selecting
        blocks = [self.examined[:, self._held + span.start : self._held + span.stop] for span in spans]
        is_complete = ~np.isnan([block[:, 0] for block in blocks]).any(axis=0)
        of_x, of_y, *others = (block[is_complete] for block in blocks)
        return of_x, of_y, others

    @property
    def _held(self) -> int:
        return len(self.products[0]) - sum(map(len, self.spans.values()))

    def _correlations(self, sums: Floats) -> Correlations:
        sums, held = sums / sums[0, 0], self._held
        covariances = (
            sums[held:, held:] - sums[held:, :held] @ np.linalg.pinv(sums[:held, :held]) @ sums[:held, held:]
        )
        whitening = np.diag(np.maximum(np.diag(covariances), RIDGE) ** -0.5)
        for span in (slice(each.start, each.stop) for each in self.spans.values() if len(each) > 1):
            own = covariances[span, span] + RIDGE * np.eye(span.stop - span.start)
            whitening[span, span] = np.linalg.inv(np.linalg.cholesky(own))
        matrix: Floats = whitening @ covariances @ whitening.T
        np.fill_diagonal(matrix, 1)
        return Correlations(self.design, self.spans, self.rows, matrix)


def from_rows(data: Dataset, share: float, encoding: Encoding, empty: Graph) -> Sample:
    """`share` is what a row counts for."""
    design, names = _layout(data, empty)
    blocks = [encoding.columns(data, name) for name in names]
    columns = np.column_stack([np.ones(data.rows), *blocks])
    return Sample(
        data,
        design,
        _spans(design, [block.shape[1] for block in blocks]),
        bitset(empty.node(name) for name in names if is_nominal(data, name)),
        share * imputation.worth(~np.isnan(values_of(data))),
        imputation.expected_products(np.array_split(columns, FOLDS)),
        columns[:ROWS_EXAMINED].copy(),
    )


def from_covariance(data: Dataset, empty: Graph) -> Sample:
    """Normal rows with just these covariances stand in for the real ones, so that they can be resampled."""
    assert data.covariance is not None
    design, names = _layout(data, empty)
    order = [data.columns.index(name) for name in names]
    covariance = data.covariance[np.ix_(order, order)]
    scales, axes = np.linalg.eigh(covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2)))
    count = max(min(data.rows, ROWS_EXAMINED), len(names) + 1)
    noise = np.column_stack([np.ones(count), np.random.default_rng(0).normal(size=(count, len(names)))])
    rows = np.linalg.qr(noise)[0][:, 1:] * np.sqrt(count) @ (axes * np.sqrt(np.maximum(scales, 0))).T
    products = imputation.expected_products(np.array_split(np.column_stack([np.ones(count), rows]), FOLDS))
    mean = products.mean(axis=0)
    products = mean + (products - mean) * min(count / data.rows, 1) ** 0.5  # More rows vary less.
    return Sample(data, design, _spans(design, [1] * len(names)), 0, data.rows, products)


def _layout(data: Dataset, empty: Graph) -> tuple[Design, list[str]]:
    """The design, and the columns in their order: those that selected the rows, then the measured nodes."""
    design = Design.of(data, empty)
    measured = empty.names(design.measured)
    return design, [*(name for name in data.columns if name not in measured), *measured]


def _spans(design: Design, widths: Sequence[int]) -> dict[int, range]:
    widths = widths[-design.measured.bit_count() :]
    ends = zip(members(design.measured), widths, accumulate(widths), strict=True)
    return {node: range(end - width, end) for node, width, end in ends}
