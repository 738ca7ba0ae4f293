"""Checks a significant association for what can fake one: unequal noise, and a misfit that both ends share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, islice, product

import numpy as np
from scipy.special import chdtrc, chdtri

from satcausal.statistics.arrays import Floats
from satcausal.statistics.association import LEVEL, RIDGE, Association, wilks_p_value

SHARED_MISFIT = "both depend on what separates them in a way that the model does not capture"
_MOST_TERMS, _ROWS_PER_TERM = 64, 10
_KNOTS = 0, 0.5, 0.1, 0.9, 0.3, 0.7, 0.02, 0.98
"""Quantiles, the most useful first."""


def confirmed(found: Association, x: Floats, y: Floats, given: Sequence[Floats]) -> Association:
    """The blocks hold some or all of the rows, and the p-value is that of all. It can only rise."""
    rows, base = len(x), _basis(np.column_stack([np.ones(len(x)), *given]))
    if rows < base.shape[1] + 2 * (x.shape[1] + y.shape[1]):
        return found
    u, v = (_basis(_less(each, base)) for each in (x, y))
    misfit, kept = _basis(_less(_further_terms(given, rows), base)), 1.0
    if misfit.size and all(_explains(misfit, each, rows - base.shape[1]) for each in (u, v)):
        before, (u, v) = ((u.T @ v) ** 2).sum(), (_basis(_less(each, misfit)) for each in (u, v))
        kept = min(((u.T @ v) ** 2).sum() / before, 1)
    is_mostly_misfit, kept = kept < 0.5, kept / _design_effect(u, v)
    log_wilks = -2 * found.nats * kept / found.freedom
    p = wilks_p_value(log_wilks, x.shape[1], y.shape[1], found.freedom - x.shape[1])
    if is_mostly_misfit and p < LEVEL:  # The further terms do not fit exactly either.
        return Association(None, SHARED_MISFIT)
    return found._replace(p=float(p), nats=found.nats * kept)


def modified(
    found: Association, x: Floats, y: Floats, given: Sequence[Floats], modifier: Floats
) -> Association:
    """The stronger of two tests: the one found, and whether the association changes with a given variable."""
    rows, base = len(x), _basis(np.column_stack([np.ones(len(x)), *given, _further_terms(given, len(x))]))
    u, v, w = _basis(_less(x, base)), _basis(_less(y, base)), _basis(modifier - modifier.mean(axis=0))
    if not (count := u.shape[1] * v.shape[1] * w.shape[1]):
        return found
    sums, variances = (np.einsum("ri,rj,rk->ijk", u**power, v**power, w**power) for power in (1, 2))
    statistic = float((sums**2 / variances).sum())
    if found.is_below(p := min(2 * float(chdtrc(count, statistic)), 1)):
        return found
    return Association(
        p, "", math.sqrt(min(statistic / rows, 1)), 0, rows - base.shape[1], statistic / 2, count, True
    )


def _design_effect(u: Floats, v: Floats) -> float:
    """How many times the variance of the cross products is that of normal data. It is 1 unless clearly more."""
    rows, count, correlations = len(u), u.shape[1] * v.shape[1], ((u.T @ v) ** 2).sum()
    effect = (rows * (u**2).sum(axis=1) @ (v**2).sum(axis=1) - correlations) / max(count + correlations, 1)
    # The square of a product of two normals has a variance of 8, so that 4 rows are worth one degree of freedom.
    return float(effect) if effect > chdtri(rows / 4, LEVEL) / (rows / 4) else 1.0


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
