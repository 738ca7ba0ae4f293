"""How strongly two variables go together, once others are accounted for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from satcausal.model.dataset import Dataset
from satcausal.statistics.estimation.columns import Floats, Rows, is_discrete, is_ordered, standardised
from satcausal.statistics.estimation.least_squares import DETERMINED, Span, explains_more, least_squares


class Moments(NamedTuple):
    covariance: Floats
    freedom: int


class Association(NamedTuple):
    correlation: float
    freedom: int


def partial_moments(data: Dataset, names: Sequence[str], given: Sequence[str]) -> Moments | None:
    """The covariances of some variables, taken as numbers, that regression on `given` leaves.

    None if it leaves nothing of one.
    """
    if data.covariance is None:
        rows = Rows.having(data, [*names, *given])
        if len(rows) < 2:
            return None
        span, columns = Span(rows.linear(given)), np.column_stack([rows.values[name] for name in names])
        spread, left = columns.std(axis=0), span.residuals(standardised(columns))
        correlations, freedom = left.T @ left / len(rows), span.freedom
    else:
        places = [data.columns.index(name) for name in (*names, *given)]
        spread, count = np.sqrt(np.diag(data.covariance))[places], len(names)
        matrix = data.covariance[np.ix_(places, places)] / np.outer(spread, spread)
        explained = matrix[:count, count:] @ np.linalg.pinv(matrix[count:, count:]) @ matrix[count:, :count]
        spread, correlations = spread[:count], matrix[:count, :count] - explained
        freedom = data.rows - 1 - len(given)
    if freedom < 2 or np.diag(correlations).min() < DETERMINED:
        return None
    return Moments(correlations * np.outer(spread, spread), freedom)


def association(data: Dataset, x: str, y: str, given: Sequence[str]) -> Association | None:
    """The partial correlation. Where categories have no order, the largest that any scoring of them gives."""
    if not (is_ordered(data, x) and is_ordered(data, y)):
        return _canonical(Rows.having(data, [x, y, *given]), x, y, given)
    if (moments := partial_moments(data, (x, y), given)) is None:
        return None
    (xx, xy), (_, yy) = moments.covariance
    return Association(float(xy / np.sqrt(xx * yy)), moments.freedom)


def robust_p_value(data: Dataset, x: str, y: str, given: Sequence[str]) -> float | None:
    """A test of no partial correlation that allows for unequal noise, and for curves in what is given.

    A linear test mistakes either, where both ends share it, for a dependence between them. None where there is no
    such risk or no remedy: for categories alone, or without rows.
    """
    if data.values is None or all(is_discrete(data, name) for name in (x, y, *given)):
        return None
    rows = Rows.having(data, [x, y, *given])
    some, others = sorted((rows.terms(x), rows.terms(y)), key=lambda terms: terms.shape[1])
    span, curved = Span(rows.linear(given)), Span(rows.linear(given), rows.curved(given))
    if explains_more(curved, span, np.hstack([some, others])):
        span = curved
    fits = [least_squares(column, others, span) for column in some.T]
    return min((min(1.0, len(fits) * fit.p_value(slice(None))) for fit in fits if fit), default=None)


def _canonical(rows: Rows, x: str, y: str, given: Sequence[str]) -> Association | None:
    if len(rows) < 2:
        return None
    span, bases = Span(rows.linear(given)), []
    for name in (x, y):
        directions, scales, _ = np.linalg.svd(span.residuals(rows.terms(name)), full_matrices=False)
        bases.append(directions[:, scales**2 > DETERMINED * len(rows)])
    overlap = bases[0].T @ bases[1]
    return Association(float(np.linalg.norm(overlap, 2)), span.freedom) if overlap.size else None
