"""Tests of what a regression leaves out. They hold under sampling weights, groups and unequal noise."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import chdtrc, fdtrc

from satcausal.stats.arrays import Floats, summed_by
from satcausal.stats.regression.columns import Rows, varies_within
from satcausal.stats.regression.least_squares import Span, sandwich

_LEVEL = 0.01


def are_clear(p_values: Iterable[float]) -> bool:
    """Whether any test rejects, by Bonferroni's method."""
    found = list(p_values)
    return any(p * len(found) < _LEVEL for p in found)


def further_terms_p(larger: Span, smaller: Span, columns: Floats) -> Iterator[float]:
    """For each column, that the further terms explain none of it.

    It is the F test as Rao and Scott (1984) correct it. Unlike Wald's, it bears more terms than there are groups.
    """
    if not 0 < larger.freedom < smaller.freedom:
        return
    further, weights, groups = smaller.residuals(larger.basis), larger.weights, larger.groups
    freedom = larger.freedom if groups is None else int(groups.max())
    for column in columns.T[smaller.leaves(columns)]:
        left = larger.residuals(column)
        explained = weights @ (smaller.residuals(column) - left) ** 2
        scores = np.hstack([further * (weights * each)[:, None] for each in (left, larger.deleted(left))])
        # Residuals are too small and deleted ones too large, so that their product is about right.
        covariance = sandwich(scores, groups)[: further.shape[1], further.shape[1] :]
        if (expected := covariance.trace()) > 0:
            terms = max(expected**2 / (covariance**2).sum(), 1)
            yield float(fdtrc(terms, terms * freedom, explained / expected))
        else:
            yield 0.0


def level_shocks_p(rows: Rows, name: str, residuals: Floats) -> Iterator[float]:
    """For each column of residuals, that its mean is 0 at every level of a variable.

    The sum of squares between the levels is set against its mean and variance under random signs.
    """
    levels = rows.codes(name)
    scores = residuals.T * rows.weights / np.sqrt(np.bincount(levels, rows.weights))[levels]
    # A group that lies within one level is one draw. One that spans many would have too few peers to show anything.
    if rows.groups is not None and not varies_within(rows.groups, levels).any():
        scores, levels = (
            summed_by(rows.groups, scores.T).T,
            levels[np.unique(rows.groups, return_index=True)[1]],
        )
    for column in scores:
        sums, squares, fourths = (np.bincount(levels, column**power) for power in (1, 2, 4))
        mean, variance = squares.sum(), 2 * (squares**2 - fourths)[np.bincount(levels) > 1].sum()
        if variance > 0:
            yield float(chdtrc(2 * mean**2 / variance, 2 * mean * (sums @ sums) / variance))
