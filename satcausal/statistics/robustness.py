"""Checks a significant association for what can fake one: unequal noise, and a misfit that both ends share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, islice, product

import numpy as np
from scipy.special import chdtrc, chdtri

from satcausal.statistics.arrays import Flags, Floats
from satcausal.statistics.association import LEVEL, RIDGE, Association, wilks_p_value

SHARED_MISFIT = "both depend on what separates them in a way that the model does not capture"
_MOST_TERMS, _ROWS_PER_TERM = 64, 10
_KNOTS = 0, 0.5, 0.1, 0.9, 0.3, 0.7, 0.02, 0.98
"""Quantiles, the most useful first."""


@dataclass(frozen=True, eq=False)
class Examined:
    """Some or all of a sample's rows. Its methods take the places of columns."""

    columns: Floats
    held: Floats
    """Further columns that are always given."""
    weights: Floats
    groups: np.ndarray | None
    design_effect: float
    """What the sample's count of rows allows for already."""

    def confirmed(self, found: Association, x: range, y: range, given: Sequence[range]) -> Association:
        """The p-value can only rise."""
        is_complete, (of_x, of_y), base, further = self._regression([x, y], given)
        freedom, kept = len(base) - base.shape[1], 1.0
        if freedom < 2 * (len(x) + len(y)):
            return found
        u, v, misfit = (_basis(_less(each, base)) for each in (of_x, of_y, further))
        if misfit.size and all(_explains(misfit, each, freedom) for each in (u, v)):
            before, (u, v) = ((u.T @ v) ** 2).sum(), (_basis(_less(each, misfit)) for each in (u, v))
            kept = min(((u.T @ v) ** 2).sum() / before, 1)
        is_mostly_misfit, kept = kept < 0.5, kept / self._further_effect(u, v, is_complete)
        p = wilks_p_value(-2 * found.nats * kept / found.freedom, len(x), len(y), found.freedom - len(x))
        if is_mostly_misfit and p < LEVEL:  # The further terms do not fit exactly either.
            return Association(None, SHARED_MISFIT)
        return found._replace(p=float(p), nats=found.nats * kept)

    def modified(
        self, found: Association, x: range, y: range, given: Sequence[range], modifier: range
    ) -> Association:
        """The stronger of two tests: the one found, and whether the association changes with a given variable."""
        is_complete, ends, base, further = self._regression([x, y], given)
        base, third = _basis(np.column_stack([base, further])), self.columns[is_complete][:, modifier]
        u, v = (_basis(_less(each, base)) for each in ends)
        products = np.einsum("ri,rj,rk->rijk", u, v, _basis(third - third.mean(axis=0))).reshape(len(u), -1)
        statistic = self_normalised(products, None if self.groups is None else self.groups[is_complete])
        count = products.shape[1]
        if not count or found.is_below(p := min(2 * float(chdtrc(count, statistic)), 1)):
            return found
        size = math.sqrt(min(statistic / len(u), 1))
        return Association(p, "", size, 0, len(u) - base.shape[1], statistic / 2, count, is_interaction=True)

    def _regression(
        self, ends: Sequence[range], given: Sequence[range]
    ) -> tuple[Flags, list[Floats], Floats, Floats]:
        """The complete rows and, weighted: the ends, a basis of what is given, and the terms that the model lacks."""
        blocks = [*(self.columns[:, span] for span in (*ends, *given)), *self.held.T[:, :, None]]
        is_complete = np.asarray(~np.isnan([block[:, 0] for block in blocks]).any(axis=0))
        blocks, roots = [block[is_complete] for block in blocks], np.sqrt(self.weights[is_complete])[:, None]
        others = blocks[len(ends) :] if len(roots) else []
        base = _basis(roots * np.column_stack([np.ones(len(roots)), *others]))
        return (
            is_complete,
            [roots * each for each in blocks[: len(ends)]],
            base,
            roots * _further_terms(others, len(roots)),
        )

    def _further_effect(self, u: Floats, v: Floats, is_complete: Flags) -> float:
        """By what factor the test understated the variance of the cross products. It is 1 unless clearly more."""
        if self.groups is None:
            units, squares = len(u), (u**2).sum(axis=1) @ (v**2).sum(axis=1)
        else:
            groups = self.groups[is_complete]
            units, squares = (
                len(np.unique(groups)),
                sum((summed_by(groups, each[:, None] * v) ** 2).sum() for each in u.T),
            )
        correlations = ((u.T @ v) ** 2).sum()
        effect = len(u) * (squares - correlations / units) / max(u.shape[1] * v.shape[1] + correlations, 1)
        # The square of a product of two normals has a variance of 8, so that 4 rows are worth one degree of freedom.
        is_clear = effect / self.design_effect > chdtri(units / 4, LEVEL) / (units / 4)
        return float(effect / self.design_effect) if is_clear else 1.0


def self_normalised(products: Floats, groups: np.ndarray | None) -> float:
    """Chi-squared for the columns having means of 0. A row or group adds at most 1 for each, however extreme it is."""
    sums = products if groups is None else summed_by(groups, products)
    return float((sums.sum(axis=0) ** 2 / np.maximum((sums**2).sum(axis=0), RIDGE**2)).sum())


def summed_by(groups: np.ndarray, values: Floats) -> Floats:
    sums = np.zeros((groups.max() + 1, *values.shape[1:]))
    np.add.at(sums, groups, values)
    return sums


def _further_terms(given: Sequence[Floats], rows: int) -> Floats:
    """What the additive model leaves out: a quadratic spline in each given variable, and products of two."""
    knots = [np.quantile(block[:, 0], _KNOTS) for block in given]
    splines = (
        np.maximum(block[:, 0] - own[number], 0) ** 2
        for number in range(len(_KNOTS))
        for block, own in zip(given, knots, strict=True)
    )
    pairs = [
        pair for blocks in combinations(given, 2) for pair in product(*(enumerate(each.T) for each in blocks))
    ]
    products = (a * b for (_, a), (_, b) in sorted(pairs, key=lambda pair: pair[0][0] + pair[1][0]))
    most = min(rows // _ROWS_PER_TERM, _MOST_TERMS) // 2
    return np.column_stack([np.zeros(rows), *islice(splines, most), *islice(products, most)])


def _explains(terms: Floats, residuals: Floats, freedom: int) -> bool:
    shared = terms.T @ residuals
    return bool(chdtrc(shared.size, freedom * (shared**2).sum()) < LEVEL)


def _less(columns: Floats, basis: Floats) -> Floats:
    return np.asarray(columns - basis @ (basis.T @ columns))


def _basis(columns: Floats) -> Floats:
    """Orthonormal columns with the same span."""
    variances, axes = np.linalg.eigh(columns.T @ columns)
    is_kept = variances > RIDGE * max(variances[-1], 1)
    return np.asarray(columns @ axes[:, is_kept] / np.sqrt(variances[is_kept]))
