"""The G² likelihood-ratio test for categories."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc, xlogy

from satcausal.independence import Floats, IndependenceTest, Sets
from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError

_MAX_CATEGORIES = 20
_ROWS_PER_DEGREE = 10
_CELLS_PER_BATCH = 1 << 21


class GSquared(IndependenceTest):
    """The G² test, for columns of categories."""

    def __init__(self, data: Dataset) -> None:
        super().__init__(data)
        columns = []
        for name, values in zip(data.columns, self.values.T, strict=True):
            categories = np.unique(values[~np.isnan(values)])
            if len(categories) > _MAX_CATEGORIES:
                raise InputError(
                    f'{data.name}: column "{name}" has {len(categories)} values, too many for the G² test',
                    hint="use --test mixed",
                )
            columns.append(np.where(np.isnan(values), -1, np.searchsorted(categories, values)))
        # Equal rows are counted once, so more rows cost no more after this.
        self._codes, self._counts = np.unique(np.array(columns, dtype=np.int8), axis=1, return_counts=True)
        self._levels = np.maximum(self._codes.max(axis=1).astype(np.intp) + 1, 1)

    def p_values(self, x: int, y: int, sets: Sets) -> Floats:
        strata = self._levels[sets].prod(axis=1, dtype=float)
        needed = _ROWS_PER_DEGREE * (self._levels[x] - 1) * (self._levels[y] - 1) * strata
        p = np.full(len(sets), np.nan)
        testable = np.flatnonzero(needed <= self.data.rows)
        step = max(1, _CELLS_PER_BATCH // max(len(self._counts), self.data.rows // 2))
        for batch in (testable[at : at + step] for at in range(0, len(testable), step)):
            tables = self._tabulate(x, y, sets[batch], int(strata[batch].max()))
            p[batch] = np.where(tables.sum(axis=(1, 2, 3)) >= needed[batch], _p_values(tables), np.nan)
        return p

    def _tabulate(self, x: int, y: int, sets: Sets, strata: int) -> Floats:
        """Counts by set, stratum, x and y, over the rows that have them all."""
        codes, levels = self._codes, self._levels
        stratum = np.zeros((len(sets), codes.shape[1]), dtype=np.intp)
        complete = np.tile((codes[x] >= 0) & (codes[y] >= 0), (len(sets), 1))
        for column in sets.T:
            stratum = stratum * levels[column, None] + codes[column]
            complete &= codes[column] >= 0
        cells = ((np.arange(len(sets))[:, None] * strata + stratum) * levels[x] + codes[x]) * levels[
            y
        ] + codes[y]
        shape = len(sets), strata, levels[x], levels[y]
        weights = np.broadcast_to(self._counts, cells.shape)[complete]
        return (
            np.bincount(cells[complete], weights, minlength=int(np.prod(shape))).reshape(shape).astype(float)
        )


def _p_values(tables: Floats) -> Floats:
    by_x, by_y, totals = tables.sum(axis=3), tables.sum(axis=2), tables.sum(axis=(2, 3))
    cells, x_margin, y_margin, strata = (
        xlogy(counts, counts).reshape(len(tables), -1).sum(axis=1) for counts in (tables, by_x, by_y, totals)
    )
    # A category that a stratum lacks costs no degree of freedom there.
    x_free, y_free = (np.maximum((margin > 0).sum(axis=2) - 1, 0) for margin in (by_x, by_y))
    freedom = (x_free * y_free).sum(axis=1)
    statistic = np.maximum(2 * (cells - x_margin - y_margin + strata), 0)
    return np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), statistic), np.nan)
