"""The G² likelihood-ratio test for categories."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, gammaln, xlogy

from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.independence import MAX_CATEGORIES, Floats, IndependenceTest, Sets

_ROWS_PER_DEGREE = 10
_CELLS_PER_BATCH = 1 << 21
_SLIGHT_BIAS = 0.05
_SMALL_COUNT, _COUNTS_SUMMED = 8, 28
"""Below that expected count, a cell's share of the mean is summed over so many counts. Above it, a series serves."""


class Statistics(NamedTuple):
    """For each of some tables. NaN where one has too few rows, or nothing varies within its strata."""

    g_squared: Floats
    freedom: Floats
    mean: Floats
    """The mean of G² over all tables with the same margins. In a large table it equals the degrees of freedom."""
    rarity: Floats
    """The sum of 1 / (expected count), which Pearson's statistic has in its variance."""

    @property
    def bias(self) -> Floats:
        """How far the mean of G² is from that of the chi-squared distribution, in its standard deviations."""
        return np.asarray(np.abs(self.mean - self.freedom) / np.sqrt(2 * self.freedom))


class GSquared(IndependenceTest):
    """The G² test, for columns of categories."""

    def __init__(self, data: Dataset) -> None:
        super().__init__(data)
        columns = []
        for name, values in zip(data.columns, self.values.T, strict=True):
            categories = np.unique(values[~np.isnan(values)])
            if len(categories) > MAX_CATEGORIES:
                raise InputError(
                    f'{data.name}: column "{name}" has {len(categories)} values, too many for the G² test'
                    " and others that count categories",
                    hint="use --test mixed",
                )
            columns.append(np.where(np.isnan(values), -1, np.searchsorted(categories, values)))
        # Equal rows are counted once, so more rows cost no more after this.
        rows = np.ascontiguousarray(np.array(columns, dtype=np.int8).T)
        distinct, self._counts = np.unique(rows.view(f"V{len(columns)}"), return_counts=True)
        self._codes = distinct.view(np.int8).reshape(-1, len(columns)).T.copy()
        self._levels = np.maximum(self._codes.max(axis=1).astype(np.intp) + 1, 1)

    def p_values(self, x: int, y: int, sets: Sets) -> Floats:
        """Small counts make G² larger than chi-squared, and many strata add that up. So its mean is matched."""
        statistics = self.statistics(x, y, sets)
        mean = np.where(statistics.bias < _SLIGHT_BIAS, statistics.freedom, statistics.mean)
        freedom = np.minimum(statistics.freedom, mean)
        return np.asarray(chdtrc(freedom, statistics.g_squared * freedom / mean))

    def statistics(self, x: int, y: int, sets: Sets) -> Statistics:
        strata = self._levels[sets].prod(axis=1, dtype=float)
        needed = _ROWS_PER_DEGREE * (self._levels[x] - 1) * (self._levels[y] - 1) * strata
        found = np.full((len(Statistics._fields), len(sets)), np.nan)
        testable = np.flatnonzero((needed <= self.data.rows) & (needed > 0))
        step = max(1, _CELLS_PER_BATCH // max(len(self._counts), self.data.rows // 2))
        for batch in (testable[at : at + step] for at in range(0, len(testable), step)):
            tables = self._tabulate(x, y, sets[batch], int(strata[batch].max()))
            each = _statistics(tables)
            is_valid = (tables.sum(axis=(1, 2, 3)) >= needed[batch]) & (each.freedom > 0)
            found[:, batch] = np.where(is_valid, each, np.nan)
        return Statistics(*found)

    def _tabulate(self, x: int, y: int, sets: Sets, strata: int) -> Floats:
        """Counts by set, stratum, x and y, over the rows that have them all."""
        codes, levels = self._codes, self._levels
        stratum = np.zeros((len(sets), codes.shape[1]), dtype=np.intp)
        complete = np.tile((codes[x] >= 0) & (codes[y] >= 0), (len(sets), 1))
        for column in sets.T:
            stratum = stratum * levels[column, None] + codes[column]
            complete &= codes[column] >= 0
        table = np.arange(len(sets))[:, None] * strata + stratum
        cells = (table * levels[x] + codes[x]) * levels[y] + codes[y]
        shape = len(sets), strata, levels[x], levels[y]
        weights = np.broadcast_to(self._counts, cells.shape)[complete]
        return (
            np.bincount(cells[complete], weights, minlength=int(np.prod(shape))).reshape(shape).astype(float)
        )


def _statistics(tables: Floats) -> Statistics:
    by_x, by_y, totals = tables.sum(axis=3), tables.sum(axis=2), tables.sum(axis=(2, 3))
    cells, x_margin, y_margin, strata = (
        xlogy(counts, counts).reshape(len(tables), -1).sum(axis=1) for counts in (tables, by_x, by_y, totals)
    )
    # A category that a stratum lacks costs no degree of freedom there.
    x_free, y_free = (np.maximum((margin > 0).sum(axis=2) - 1, 0) for margin in (by_x, by_y))
    margins = np.broadcast_arrays(by_x[..., :, None], by_y[..., None, :], totals[..., None, None])
    usual = _mean_n_log_n(*margins).sum(axis=(1, 2, 3))
    fixed = x_margin + y_margin - strata
    expected = margins[0] * margins[1] / np.maximum(margins[2], 1)
    rarity = (1 / np.where(expected > 0, expected, np.inf)).sum(axis=(1, 2, 3))
    freedom = (x_free * y_free).sum(axis=1)
    return Statistics(np.maximum(2 * (cells - fixed), 0), freedom, 2 * (usual - fixed), rarity)


def _mean_n_log_n(row: Floats, column: Floats, total: Floats) -> Floats:
    """For a cell with these margins, whose count n is hypergeometric."""
    mean = row * column / np.maximum(total, 1)
    with np.errstate(all="ignore"):
        variance = mean * (total - row) * (total - column) / total / (total - 1)
        third = variance * (total - 2 * row) * (total - 2 * column) / total / (total - 2)
        result = xlogy(mean, mean) + variance / mean / 2 - third / mean**2 / 6 + variance**2 / mean**3 / 4
    result[mean == 0] = 0
    small = (mean > 0) & (mean < _SMALL_COUNT)
    row, column, total = row[small], column[small], total[small]
    rest = total - row - column
    count = np.maximum(-rest, 0)
    ways = sum(gammaln(each + 1) for each in (row, column, total - row, total - column))
    chance = np.exp(
        ways - sum(gammaln(each + 1) for each in (total, count, row - count, column - count, rest + count))
    )
    exact = np.zeros(len(row))
    for _ in range(_COUNTS_SUMMED):
        exact += chance * count * np.log(np.maximum(count, 1))
        chance *= (row - count) * (column - count) / ((count + 1) * (rest + count + 1))
        count += 1
    result[small] = exact
    return np.asarray(result)
