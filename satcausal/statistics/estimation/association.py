"""How strongly two variables go together, once others are accounted for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from satcausal.model.dataset import Dataset
from satcausal.statistics.estimation.columns import Floats, Rows, standardised
from satcausal.statistics.estimation.least_squares import DETERMINED, Span


class Moments(NamedTuple):
    covariance: Floats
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
