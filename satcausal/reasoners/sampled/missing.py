"""Gaps in a table: what the missing values are expected to be, and how many rows the table is worth."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from satcausal.reasoners.sampled.basis import Floats

Flags = NDArray[np.bool_]

_MOST_ROUNDS, _SETTLED = 50, 1e-3
_RIDGE = 1e-6
_MOST_SPLITS = 4
_GAIN_TO_SPLIT = 1.5
_ROWS_NEEDED = 10


def worth(present: Flags) -> int:
    """The rows that the worst-covered pair of columns shares. To count more would overstate that pair's evidence."""
    if present.all():
        return len(present)
    counts = present.astype(float)
    return int((counts.T @ counts).min())


def parts(present: Flags, splits: int = _MOST_SPLITS) -> Iterator[tuple[Flags, Flags]]:
    """Rows and columns that are best analysed together, so that one thin column does not weaken the others."""
    columns = present.sum(axis=0) >= _ROWS_NEEDED
    if columns.sum() < 2:
        return
    whole = worth(present[:, columns])
    thinnest = np.flatnonzero(columns)[present[:, columns].sum(axis=0).argmin()]
    halves = present[:, thinnest], ~present[:, thinnest]
    if splits and (
        whole < _ROWS_NEEDED or sum(_worth_alone(present[half]) for half in halves) > _GAIN_TO_SPLIT * whole
    ):
        for half in halves:
            for inner, used in parts(present[half], splits - 1):
                rows = half.copy()
                rows[half] = inner
                yield rows, used
    elif whole >= _ROWS_NEEDED:
        yield np.ones(len(present), dtype=bool), columns


def _worth_alone(present: Flags) -> int:
    columns = present.sum(axis=0) >= _ROWS_NEEDED
    return worth(present[:, columns]) if columns.sum() > 1 else 0


def expected_products(groups: Sequence[Floats]) -> Floats:
    """For each group of rows, the sums of products of the columns. The first column must be all ones.

    Gaps are filled by expectation-maximisation under a normal model, which suits values missing at random.
    """
    filled = [np.nan_to_num(group) for group in groups]
    products = np.array([group.T @ group for group in filled])
    if not any(np.isnan(group).any() for group in groups):
        return products
    rows = sum(map(len, groups))
    for _ in range(_MOST_ROUNDS):
        moments = products.sum(axis=0) / rows
        precision = np.linalg.inv(moments + _RIDGE * np.eye(len(moments)))
        products = np.array([_expected(*each, precision) for each in zip(groups, filled, strict=True)])
        if np.abs(products.sum(axis=0) / rows - moments).max() < _SETTLED:
            break
    return products


def _expected(gappy: Floats, zeroed: Floats, precision: Floats) -> Floats:
    gaps = np.isnan(gappy)
    counts, pulls = gaps.sum(axis=1), -zeroed @ precision
    filled, spread = zeroed.copy(), np.zeros_like(precision)
    for count in np.unique(counts[counts > 0]):  # Rows with equally many gaps are solved in one batch.
        rows = np.flatnonzero(counts == count)[:, None]
        columns = np.nonzero(gaps[rows[:, 0]])[1].reshape(len(rows), count)
        cells = columns[:, :, None], columns[:, None, :]
        covariances = np.linalg.inv(precision[cells])
        filled[rows, columns] = np.einsum("rij,rj->ri", covariances, pulls[rows, columns])
        np.add.at(spread, cells, covariances)
    return np.asarray(filled.T @ filled + spread)
