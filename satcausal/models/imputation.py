"""Gaps in a table: what the missing values are expected to be, and how many rows the table is worth."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from satcausal.runtime.clock import tick
from satcausal.stats.arrays import Flags, Floats

_MOST_ROUNDS, _SETTLED = 50, 1e-3
_RIDGE = 1e-6
_ROWS_PER_BATCH = 5000


def effective_sample_size(present: Flags) -> int:
    """The rows that the worst-covered pair of columns shares. To count more would overstate that pair's evidence."""
    if present.all():
        return len(present)
    counts = present.astype(float)
    return int((counts.T @ counts).min())


def expected_products(folds: Sequence[Floats], weights: Sequence[Floats]) -> Floats:
    """For each fold of rows, the weighted sums of products of the columns. The first column must be all ones.

    Gaps are filled by expectation-maximisation under a normal model, which suits values missing at random.
    """
    weighted = list(zip(folds, weights, strict=True))
    products = np.array([_products(np.nan_to_num(fold), each) for fold, each in weighted])
    rows = products[:, 0, 0].sum()
    for _ in range(_MOST_ROUNDS if any(np.isnan(fold).any() for fold in folds) else 0):
        tick()
        moments = products.sum(axis=0) / rows
        precision = _inverse(moments)
        products = np.array([_expected(fold, each, precision) for fold, each in weighted])
        if np.abs(products.sum(axis=0) / rows - moments).max() < _SETTLED:
            break
    return products


def imputed(columns: Floats) -> Floats:
    """With each gap filled by a draw from that normal model."""
    if not np.isnan(columns).any():
        return columns
    filled, random = np.column_stack([np.ones(len(columns)), columns]), np.random.default_rng(0)
    batches = np.array_split(filled, len(filled) // _ROWS_PER_BATCH + 1)
    precision = _inverse(
        expected_products(batches, [each[:, 0] for each in batches]).sum(axis=0) / len(filled)
    )
    for batch in batches:
        for cells, means, covariances in list(_gaps(batch, precision)):
            noise = np.linalg.cholesky(covariances) @ random.normal(size=(*means.shape, 1))
            batch[cells] = means + noise[:, :, 0]
    return filled[:, 1:]


def _inverse(moments: Floats) -> Floats:
    return np.asarray(np.linalg.inv(moments + _RIDGE * np.eye(len(moments))), dtype=float)


def _products(columns: Floats, weights: Floats) -> Floats:
    return np.asarray(columns.T * weights @ columns)


def _expected(gappy: Floats, weights: Floats, precision: Floats) -> Floats:
    filled, spread = gappy.copy(), np.zeros_like(precision)
    for (rows, columns), means, covariances in _gaps(gappy, precision):
        filled[rows, columns] = means
        np.add.at(spread, (columns[:, :, None], columns[:, None, :]), covariances * weights[rows, None])
    return _products(filled, weights) + spread


def _gaps(gappy: Floats, precision: Floats) -> Iterator[tuple[tuple[np.ndarray, np.ndarray], Floats, Floats]]:
    """For all the rows with equally many gaps at once: where those are, their means, and their covariances."""
    gaps = np.isnan(gappy)
    counts, pulls = gaps.sum(axis=1), -np.nan_to_num(gappy) @ precision
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)[:, None]
        columns = np.nonzero(gaps[rows[:, 0]])[1].reshape(len(rows), count)
        covariances = np.linalg.inv(precision[columns[:, :, None], columns[:, None, :]]).astype(float)
        yield (rows, columns), np.einsum("rij,rj->ri", covariances, pulls[rows, columns]), covariances
