"""Checks a significant association for what can fake one: unequal noise, and a misfit that both ends share."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, combinations, islice, product

import numpy as np
from scipy.special import chdtrc, chdtri

from satcausal.stats.arrays import Flags, Floats, summed_by
from satcausal.stats.association import LEVEL, RIDGE, Association, wilks_p_value

SHARED_MISFIT = "both depend on what separates them in a way that the model does not capture"
_MOST_TERMS, _ROWS_PER_TERM = 160, 10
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
        is_complete, plain, flexible, terms = self._residuals(x, y, given)
        freedom, kept, is_mostly_misfit = len(plain[0]) - sum(map(len, given)) - 1, 1.0, False
        if freedom < 2 * (len(x) + len(y)):
            return found
        changes = [_whitening(each) for each in plain]
        u, v = (each @ change for each, change in zip(plain, changes, strict=True))
        rests = [each @ change for each, change in zip(flexible, changes, strict=True)]
        # Each column had a sum of squares of 1, so what it lost is what the further terms explain.
        if terms and all(
            chdtrc(terms * each.shape[1], freedom * (each.shape[1] - (each**2).sum())) < LEVEL
            for each in rests
        ):
            before = np.linalg.norm(u.T @ v)
            is_mostly_misfit = 2 * np.linalg.norm(rests[0].T @ rests[1]) < before
            u, v = (each @ _whitening(each) for each in rests)
            kept = min(float(np.linalg.norm(u.T @ v) / before) ** 2, 1)
        kept /= self._further_effect(u, v, is_complete)
        p = wilks_p_value(-2 * found.nats * kept / found.freedom, len(x), len(y), found.freedom - len(x))
        if is_mostly_misfit and p < LEVEL:  # The further terms do not fit exactly either.
            return Association(None, SHARED_MISFIT)
        return found._replace(p=float(p), nats=found.nats * kept)

    def modified(
        self, found: Association, x: range, y: range, given: Sequence[range], modifier: range
    ) -> Association:
        """The stronger of two tests: the one found, and whether the association changes with a given variable."""
        is_complete, _, flexible, _ = self._residuals(x, y, given)
        third = self.columns[:, modifier][is_complete]
        third = third - np.average(third, axis=0, weights=self.weights[is_complete])
        u, v, w = (each @ _whitening(each) for each in (*flexible, third))
        products = np.einsum("ri,rj,rk->rijk", u, v, w).reshape(len(u), -1)
        statistic = self_normalised(products, None if self.groups is None else self.groups[is_complete])
        count = products.shape[1]
        if not count or found.is_below(p := min(2 * float(chdtrc(count, statistic)), 1)):
            return found
        size = math.sqrt(min(statistic / len(u), 1))
        return Association(p, "", size, 0, found.freedom, statistic / 2, count, is_interaction=True)

    def _residuals(
        self, x: range, y: range, given: Sequence[range]
    ) -> tuple[Flags, list[Floats], list[Floats], int]:
        """The complete rows, both ends' weighted residuals without and with further terms, and how many those are."""
        ends = self.columns.T[[*x, *y]]
        ends_with_gaps = tuple(end.start for end in (x, y) if np.isnan(self.columns[:, end.start]).any())
        is_complete, roots, terms, changes = _regressors(self, ends_with_gaps, tuple(given))
        ends = (ends if is_complete.all() else ends[:, is_complete]) * roots
        shared = terms @ ends.T
        plain, flexible = (
            np.hsplit((ends - (each @ (each.T @ shared[: len(each)])).T @ terms[: len(each)]).T, [len(x)])
            for each in changes
        )
        return is_complete, plain, flexible, changes[1].shape[1] - changes[0].shape[1]

    def _further_effect(self, u: Floats, v: Floats, is_complete: Flags) -> float:
        """By what factor the test understated the variance of the cross products. It is 1 unless clearly more."""
        if self.groups is None:
            units, squares = len(u), (u**2).sum(axis=1) @ (v**2).sum(axis=1)
        else:
            groups = self.groups[is_complete]
            units = len(np.unique(groups))
            squares = sum((summed_by(groups, each[:, None] * v) ** 2).sum() for each in u.T)
        correlations = ((u.T @ v) ** 2).sum()
        effect = len(u) * (squares - correlations / units) / max(u.shape[1] * v.shape[1] + correlations, 1)
        # The square of a product of two normals has a variance of 8, so that 4 rows are worth one degree of freedom.
        is_clear = effect / self.design_effect > chdtri(units / 4, LEVEL) / (units / 4)
        return float(effect / self.design_effect) if is_clear else 1.0


def self_normalised(products: Floats, groups: np.ndarray | None) -> float:
    """Chi-squared for the columns having means of 0. A row or group adds at most 1 for each, however extreme it is."""
    sums = products if groups is None else summed_by(groups, products)
    return float((sums.sum(axis=0) ** 2 / np.maximum((sums**2).sum(axis=0), RIDGE**2)).sum())


@lru_cache(maxsize=2)  # Tests in a row often have the same given set.
def _regressors(
    examined: Examined, ends_with_gaps: tuple[int, ...], given: tuple[range, ...]
) -> tuple[Flags, Floats, Floats, list[Floats]]:
    """The complete rows, the roots of their weights, the weighted terms, and what whitens the plain ones and all."""
    blocks = [*(examined.columns[:, span.start : span.stop] for span in given), *examined.held.T[:, :, None]]
    firsts = examined.columns[:, [*ends_with_gaps, *(span.start for span in given)]]
    is_complete = np.asarray(~(np.isnan(firsts).any(axis=1) | np.isnan(examined.held).any(axis=1)))
    blocks = blocks if is_complete.all() else [block[is_complete] for block in blocks]
    roots = np.sqrt(examined.weights[is_complete])
    plain = [np.ones(len(roots)), *(column for block in blocks for column in block.T)]
    terms = np.empty((len(plain) + _MOST_TERMS, len(roots)))
    for count, term in enumerate(chain(plain, _further_terms(blocks, len(roots)))):
        np.multiply(term, roots, out=terms[count])
    terms = terms[: count + 1]
    products = terms @ terms.T
    return (
        is_complete,
        roots,
        terms,
        [_inverse_root(products[:each, :each]) for each in (len(plain), len(terms))],
    )


def _further_terms(given: Sequence[Floats], rows: int) -> Iterator[Floats]:
    """What the additive model leaves out: a quadratic spline in each given variable, and products of two."""
    if not (most := min(rows // _ROWS_PER_TERM, _MOST_TERMS) // 2):
        return
    ranked = [(block[:, 0], np.sort(block[:, 0])) for block in given]
    for knot, (line, values) in islice(product(_KNOTS, ranked), most):
        # Two values cannot bend.
        if values.searchsorted(values[0], "right") < values.searchsorted(values[-1]):
            yield np.maximum(line - values[int(knot * rows)], 0) ** 2
    numbered = [list(enumerate(block.T)) for block in given]
    pairs = (pair for blocks in combinations(numbered, 2) for pair in product(*blocks))
    yield from (a * b for (_, a), (_, b) in sorted(pairs, key=lambda pair: pair[0][0] + pair[1][0])[:most])


def _whitening(columns: Floats) -> Floats:
    """The change of basis that makes them orthonormal, less any that are redundant."""
    return _inverse_root(columns.T @ columns)


def _inverse_root(products: Floats) -> Floats:
    variances, axes = np.linalg.eigh(products)
    is_kept = variances > RIDGE * variances.max(initial=RIDGE)
    return np.asarray(axes[:, is_kept] / np.sqrt(variances[is_kept]))
