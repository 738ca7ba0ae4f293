"""Series in order of time, and their regressions on their own past."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satcausal.io.tables.table import Floats

Places = NDArray[np.intp]
Flags = NDArray[np.bool_]
RIDGE = 1e-10
_MOST_PERSISTENT, _OUTLIER, _ROWS_PER_REGRESSOR, _STEPS_PER_ROW = 0.99, 3, 5, 10


@dataclass(frozen=True)
class Panel:
    """One or more units, each with its rows in order of time."""

    values: Floats
    units: Places
    steps: Places
    slices: int
    times: Floats | None = None
    """Local, in seconds, if the rows have dates."""
    done: tuple[str, ...] = ()
    """What was taken out."""
    curves: tuple[Floats, ...] = ()
    """The columns on which each unit had slopes of its own. Within a unit, they are centred and orthogonal."""
    spread: Floats | float = 1.0
    """A column by which the noise of all the series is scaled."""
    efficiency: float = 1.0
    """What a row counts for."""

    def noting(self, *done: str) -> Panel:
        return replace(self, done=tuple(dict.fromkeys((*self.done, *done))))

    @cached_property
    def windows(self) -> Places:
        """For each row that has so many slices with no gap, the rows of those, newest first."""
        rows = np.arange(self.slices - 1, len(self.steps))[:, None] - np.arange(self.slices)
        newest, oldest = rows[:, 0], rows[:, -1]
        is_whole = self.steps[newest] - self.steps[oldest] == self.slices - 1
        return np.asarray(rows[is_whole & (self.units[newest] == self.units[oldest])])

    @cached_property
    def innovations(self) -> Floats:
        """Given each series' own past."""
        return self.residuals(jointly=False)

    @property
    def is_long(self) -> bool:
        """Whether there are enough windows for a vector autoregression."""
        return bool(len(self.windows) >= _ROWS_PER_REGRESSOR * self.slices * self.values.shape[1])

    @property
    def is_sparse(self) -> bool:
        """Whether nearly all steps lack a row, so that no array should hold every step."""
        return bool(np.ptp(self.steps) > _STEPS_PER_ROW * len(self.steps))

    @property
    def is_tied(self) -> Flags:
        """Whether each series has one value in most rows, as rare events have."""
        columns = (each[~np.isnan(each)] for each in self.values.T)
        return np.array([2 * np.unique_counts(each).counts.max(initial=0) > len(each) for each in columns])

    def residuals(self, jointly: bool) -> Floats:
        """By window, what its own lags, or those of all, leave of each series. It is 0 where the series has a gap."""
        windows, count = self.values[self.windows], self.values.shape[1]
        is_complete = ~np.asarray((is_missing := np.isnan(windows)).any(axis=1))
        windows[is_missing] = 0
        now = windows[:, 0] * is_complete
        past = np.column_stack([windows[:, 1:].reshape(len(now), -1), np.ones(len(now))])
        products, shared = past.T @ past + RIDGE * len(now) * np.eye(past.shape[1]), past.T @ now
        slopes = np.zeros(shared.shape)
        for series in range(count):
            used = np.arange(len(shared)) if jointly else np.r_[series : len(shared) - 1 : count, -1]
            lost = past[~is_complete[:, series]][:, used]
            slopes[used, series] = np.linalg.solve(
                products[np.ix_(used, used)] - lost.T @ lost, shared[used, series]
            )
        return np.asarray((now - past @ slopes) * is_complete)

    @cached_property
    def shocks(self) -> Floats:
        """Uncorrelated combinations of the innovations, in standard units, and with outliers winsorised."""
        scaled = self.innovations / (self.innovations.std(axis=0) + RIDGE**0.5)
        sizes, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
        clipped = scaled.clip(-_OUTLIER, _OUTLIER)
        return np.asarray((clipped - clipped.mean(axis=0)) @ (axes / np.sqrt(sizes.clip(RIDGE**0.5))))

    def misfit(self) -> Floats:
        """Of each series on its own lags, in nats."""
        squares = (self.innovations**2).sum(axis=0)
        return np.asarray((self.innovations != 0).sum(axis=0) / 2 * np.log(squares + RIDGE))

    @cached_property
    def persistence(self) -> Floats:
        """Each series' correlation with its last step."""
        values = np.ma.masked_invalid(self.values)
        ratios = (np.diff(values, axis=0)[self._goes_on] ** 2).mean(axis=0) / (2 * values.var(axis=0))
        return np.asarray((1 - ratios.filled(1)).clip(0, _MOST_PERSISTENT))

    def slopes(self, terms: Floats, persistence: Floats) -> Floats:
        """Of each series on these columns, by generalised least squares for errors with that first lag."""
        changes = [np.diff(each, axis=0)[self._goes_on] for each in (terms, self.values)]
        products, shared = RIDGE * len(terms) * np.eye(terms.shape[1]), np.zeros(())
        for (columns, values), weights in (
            ((terms, self.values), (1 - persistence) ** 2),
            (changes, persistence),
        ):
            lost = np.array([columns[gaps].T @ columns[gaps] for gaps in np.isnan(values).T])
            products = products + weights[:, None, None] * (columns.T @ columns - lost)
            shared = shared + weights[:, None] * (np.where(np.isnan(values), 0, values).T @ columns)
        return np.asarray(np.linalg.solve(products, shared[:, :, None])[:, :, 0].T)

    def without(self, terms: Floats) -> Panel:
        return replace(self, values=self.values - terms @ self.slopes(terms, self.persistence))

    def centred(self, labels: Places) -> Panel:
        """Less the mean of the rows with the same label."""
        labels, present = np.unique(labels, return_inverse=True)[1], ~np.isnan(self.values)
        sums, counts = (summed(labels, each) for each in (np.nan_to_num(self.values), present.astype(float)))
        return replace(self, values=self.values - (sums / np.maximum(counts, 1))[labels])

    def unit_slopes(self, curve: Floats) -> Floats:
        """Of each unit's series on this column."""
        curves = (
            replace(self, values=np.where(np.isnan(self.values), np.nan, curve)).centred(self.units).values
        )
        products, squares = (
            summed(self.units, np.nan_to_num(curves * each)) for each in (self.values, curves)
        )
        return products / (squares + RIDGE)

    def without_unit_slopes(self, curve: Floats) -> Panel:
        return replace(self, values=self.values - self.unit_slopes(curve)[self.units] * curve)

    @property
    def _goes_on(self) -> Flags:
        return np.asarray((np.diff(self.steps) == 1) & (np.diff(self.units) == 0))


def summed(labels: Places, values: Floats | Flags, length: int = 0) -> Floats:
    return np.column_stack([np.bincount(labels, column, length) for column in values.T])
