"""Tests from the covariance matrix: partial correlation and its rank form.

They regress out the given columns and compute Wilks' lambda between what is left of x and of y. With one
number on each side, that is the exact t-test of a partial correlation.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.independence import MAX_CATEGORIES, Floats, IndependenceTest, Sets
from satcausal.stats.association import wilks_p_value

_MIN_TOLERANCE = 1e-10
"""A column with less than this share of its variance left is a function of those regressed out."""
_ROWS_PER_COLUMN = 5
_CELLS_PER_BATCH = 1 << 21


class PartialCorrelation(IndependenceTest):
    """Partial correlation, for linear relations between numeric columns."""

    def __init__(self, data: Dataset) -> None:
        super().__init__(data)
        self._moments = lru_cache(maxsize=4096)(self._compute_moments)
        if data.values is None:
            widths, self._gaps = [1] * len(data.columns), np.zeros((0, len(data.columns)), dtype=bool)
        else:
            self._blocks = blocks = [self.expand(column) for column in range(len(data.columns))]
            widths, self._gaps = [block.shape[1] for block in blocks], np.isnan(data.values)
            self._matrix = np.nan_to_num(np.hstack(blocks))
        self._incomplete = np.asarray(self._gaps.any(axis=0))
        # Each column's places in the matrix. Narrow ones are padded with -1, a row of zeros that counts for nothing.
        self._places = np.full((len(widths), max(widths)), -1)
        self._places[np.arange(max(widths)) < np.array(widths)[:, None]] = np.arange(sum(widths))
        self._tested_width = max(widths)
        """How many of its numbers stand for a column that is tested, and not given."""

    def expand(self, column: int) -> Floats:
        """The numbers that stand for a column."""
        values, name = self.values[:, column], self.data.columns[column]
        if len(self.data.categories.get(name, ())) > 2 and name not in self.data.ordinal:
            raise InputError(
                f'{self.data.name}: the categories in column "{name}" have no order',
                hint="use --test mixed, or give one with --ordinal",
            )
        return values[:, None]

    def p_values(self, x: int, y: int, sets: Sets) -> Floats:
        step = max(1, _CELLS_PER_BATCH // ((sets.shape[1] + 2) * self._places.shape[1]) ** 2)
        return np.concatenate([self._test(x, y, sets[at : at + step]) for at in range(0, len(sets), step)])

    def _test(self, x: int, y: int, sets: Sets) -> Floats:
        width = self._places.shape[1]
        matrices, rows = self._correlations(np.column_stack([sets, np.tile([x, y], (len(sets), 1))]))
        matrices, given_rank, _ = _regress_out(matrices, sets.shape[1] * width)
        _, y_rank, y_spread = _regress_out(matrices[:, width:, width:], width)
        matrices, x_rank, _ = _regress_out(matrices, width)
        _, rank_left, spread_left = _regress_out(matrices, width)
        log_wilks = np.minimum(spread_left - y_spread, 0) + (y_rank - rank_left) * np.log(_MIN_TOLERANCE)
        p = wilks_p_value(log_wilks, x_rank, y_rank, rows - 1 - given_rank - x_rank)
        enough_rows = rows >= _ROWS_PER_COLUMN * (given_rank + x_rank + y_rank)
        return np.where(enough_rows & (x_rank > 0) & (y_rank > 0), p, np.nan)

    def _correlations(self, columns: Sets) -> tuple[Floats, Floats]:
        """For each row of columns, their correlations over the rows that have them all, and that count."""
        places = self._places[columns]
        places[:, -2:, self._tested_width :] = -1
        places = places.reshape(len(columns), -1)
        if not self._incomplete.any():
            matrix, rows = self._moments(())
            return matrix[places[:, :, None], places[:, None, :]], np.full(len(columns), float(rows))
        moments = [self._moments(tuple(sorted(each[self._incomplete[each]]))) for each in columns]
        matrices = [matrix[np.ix_(place, place)] for (matrix, _), place in zip(moments, places, strict=True)]
        return np.array(matrices), np.array([rows for _, rows in moments], dtype=float)

    def _compute_moments(self, needed: tuple[int, ...]) -> tuple[Floats, int]:
        covariance, rows = self.data.covariance, self.data.rows
        if covariance is None:
            kept = self._matrix[~self._gaps[:, list(needed)].any(axis=1)]
            kept = kept - kept[:1]  # Makes a constant column exactly zero.
            kept -= kept.sum(axis=0) / max(len(kept), 1)
            covariance, rows = kept.T @ kept, len(kept)
        scale = np.sqrt(np.diag(covariance))
        scale[scale == 0] = 1
        return np.pad(covariance / scale / scale[:, None], (0, 1)), rows


class RankCorrelation(PartialCorrelation):
    """Partial correlation of normal scores, for monotone relations and outliers."""

    def expand(self, column: int) -> Floats:
        from scipy.stats import rankdata

        ranks = rankdata(super().expand(column), axis=0, nan_policy="omit")
        scores = np.asarray(ndtri(ranks / (np.isfinite(ranks).sum() + 1)))
        if self.data.columns[column] not in self.data.ordinal or len(np.unique(ranks)) > MAX_CATEGORIES:
            return scores
        # The steps between grades are uneven, so one that is given is taken out grade by grade.
        return np.hstack([scores, indicators(self.values[:, column])[:, 1:]])

    def __init__(self, data: Dataset) -> None:
        super().__init__(data)
        self._tested_width = 1
        _ = self.values  # A covariance matrix has no ranks.


def indicators(values: Floats) -> Floats:
    """A column for each category but the first."""
    categories = np.unique(values[~np.isnan(values)])
    return np.asarray(values[:, None] == categories[len(categories) > 1 :], dtype=float)


def _regress_out(matrices: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """The covariances left after the first columns, with the rank and log determinant of those columns."""
    rank, log_determinant = np.zeros(len(matrices)), np.zeros(len(matrices))
    for _ in range(count):
        counts = matrices[:, 0, 0] > _MIN_TOLERANCE
        pivot = np.where(counts, matrices[:, 0, 0], 1)
        column = matrices[:, 1:, 0] * (counts / np.sqrt(pivot))[:, None]
        matrices = matrices[:, 1:, 1:] - column[:, :, None] * column[:, None, :]
        rank += counts
        log_determinant += np.log(pivot)
    return matrices, rank, log_determinant
