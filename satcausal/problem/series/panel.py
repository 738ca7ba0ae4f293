"""Series in order of time, and their regressions on their own past."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from satcausal.readers.tables.table import Floats

Places = NDArray[np.intp]
Flags = NDArray[np.bool_]
RIDGE = 1e-10


@dataclass(frozen=True)
class Panel:
    """One or more units, each with its rows in order of time."""

    values: Floats
    units: Places
    steps: Places
    slices: int
    done: list[str] = field(default_factory=list)
    """What was taken out."""
    has_slopes: bool = False
    """Whether that includes a straight trend for each unit."""

    @property
    def unit_times(self) -> Floats:
        """Each row's step, less the mean of its unit's."""
        return replace(self, values=self.steps[:, None].astype(float)).centred(self.units).values[:, 0]

    def unit_slopes(self) -> Floats:
        """Of each unit's series on time."""
        times = np.where(np.isnan(self.values), np.nan, self.steps[:, None])
        times = np.nan_to_num(replace(self, values=times).centred(self.units).values)
        return summed(self.units, times * np.nan_to_num(self.values)) / (summed(self.units, times**2) + RIDGE)

    @property
    def windows(self) -> Places:
        """For each row that has so many slices with no gap, the rows of those, newest first."""
        rows = np.arange(self.slices - 1, len(self.steps))[:, None] - np.arange(self.slices)
        newest, oldest = rows[:, 0], rows[:, -1]
        is_whole = self.steps[newest] - self.steps[oldest] == self.slices - 1
        return np.asarray(rows[is_whole & (self.units[newest] == self.units[oldest])])

    def own_past(self) -> tuple[Floats, Floats]:
        """Each series on its own lags: the residuals by window, 0 where one is missing, and the sum of the slopes."""
        windows = self.values.T[:, self.windows]
        is_complete = ~np.isnan(windows).any(axis=2, keepdims=True)
        windows = np.where(is_complete, windows, 0)
        windows -= (
            is_complete * windows.sum(axis=1, keepdims=True) / np.maximum(is_complete.sum(axis=1), 1)[:, None]
        )
        products = windows.swapaxes(1, 2) @ windows
        slopes = np.linalg.solve(products[:, 1:, 1:] + RIDGE * np.eye(self.slices - 1), products[:, 1:, :1])
        return (windows[:, :, :1] - windows[:, :, 1:] @ slopes)[:, :, 0].T, slopes.sum(axis=(1, 2))

    def misfit(self) -> Floats:
        """Of each series on its own lags, in nats."""
        residuals = self.own_past()[0]
        return np.asarray((residuals != 0).sum(axis=0) / 2 * np.log((residuals**2).sum(axis=0) + RIDGE))

    def without(self, terms: Floats) -> Panel:
        """The residuals of each series' regression on these columns."""
        is_missing, products = np.isnan(self.values), terms.T @ terms
        shared = terms.T @ np.nan_to_num(self.values)
        slopes = np.linalg.lstsq(products, shared)[0]
        for series in np.flatnonzero(is_missing.any(axis=0)):
            lost = terms[is_missing[:, series]]
            slopes[:, series] = np.linalg.lstsq(products - lost.T @ lost, shared[:, series], RIDGE)[0]
        return replace(self, values=self.values - terms @ slopes)

    def centred(self, labels: Places) -> Panel:
        """Less the mean of the rows with the same label."""
        labels, present = np.unique(labels, return_inverse=True)[1], ~np.isnan(self.values)
        sums, counts = (summed(labels, each) for each in (np.nan_to_num(self.values), present.astype(float)))
        return replace(self, values=self.values - (sums / np.maximum(counts, 1))[labels])


def summed(labels: Places, values: Floats | Flags) -> Floats:
    return np.column_stack([np.bincount(labels, column) for column in values.T])
