"""Splits a table with gaps into the parts that are best analysed together."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from satcausal.dataset import Dataset
from satcausal.independence import MAX_CATEGORIES
from satcausal.models.imputation import effective_sample_size
from satcausal.stats.arrays import Flags, Floats
from satcausal.stats.rows import values_of

_MOST_SPLITS = 4
_GAIN_TO_SPLIT = 1.5
_GAIN_TO_LAYER = 1.2
ROWS_NEEDED = 10
_BY_CHANCE = 1e-4
_RARE = 0.02
"""A share of the rows. To fill the gaps of a rarer level by extrapolation moves no correlation by much."""
_STANDARD_ERRORS = 3.5


@dataclass(frozen=True)
class Pattern:
    data: Dataset
    """A column that the part does not use is empty. One whose values decided which rows are here is `given`."""
    share: float = 1.0
    """What a row counts for. It is less than 1 where other parts have the same rows."""

    @property
    def values(self) -> Floats:
        return values_of(self.data)

    @property
    def rows(self) -> float:
        present = ~np.isnan(self.values)
        used = present.sum(axis=0) >= ROWS_NEEDED
        return self.share * effective_sample_size(present[:, used]) if used.sum() > 1 else 0

    def within(self, rows: Flags) -> Pattern:
        return replace(self, data=self.data.taking(rows))

    def without(self, columns: Flags) -> Pattern:
        return self.with_data(values=np.where(columns, np.nan, self.values)) if columns.any() else self

    def with_data(self, **changes: Any) -> Pattern:
        return replace(self, data=replace(self.data, **changes))


def parts_of(data: Dataset) -> Iterator[Pattern]:
    """Usually one, and none if there are too few rows. Each has only the columns that vary in it."""
    for part in _split(Pattern(data), _MOST_SPLITS):
        varies = np.fmin.reduce(part.values) < np.fmax.reduce(part.values)
        names, discrete = (tuple(compress(each, varies)) for each in (data.columns, data.discrete))
        if sum(name in data.contexts or name not in part.data.given for name in names) > 1:
            values = part.values if varies.all() else part.values[:, varies]
            yield part.with_data(columns=names, discrete=discrete, values=values)


def _split(part: Pattern, splits: int) -> list[Pattern]:
    """So that one thin column does not weaken the others, and no gap is filled where nothing tells how."""
    used = (~np.isnan(part.values)).sum(axis=0) >= ROWS_NEEDED
    if used.sum() < 2:
        return []
    part = part.without(~used)
    present = ~np.isnan(part.values)
    gappy = sorted(np.flatnonzero(used & ~present.all(axis=0)), key=lambda column: present[:, column].sum())
    if not gappy:
        return [part]
    deciding = _deciding(part.values)
    thin = next((column for column in gappy if deciding[column].any()), gappy[0])
    has_it, is_enough = present[:, thin], part.rows >= part.share * ROWS_NEEDED
    halves = part.within(has_it), part.within(~has_it)
    if not deciding[thin].any():
        pays = not is_enough or sum(half.rows for half in halves) > _GAIN_TO_SPLIT * part.rows
        if splits and pays and not _is_not_mcar(has_it, part.values):
            return [each for half in halves for each in _split(half, splits - 1)]
        if is_enough or not splits:
            return _layers(part)
    others = part.without(np.logical_not(present[~has_it].any(axis=0)))
    selected = halves[0].with_data(given=(*part.data.given, *compress(part.data.columns, deciding[thin])))
    return _sharing(_split(others, max(splits - 1, 0)), _split(selected, splits - 1) if splits else [])


def _layers(part: Pattern) -> list[Pattern]:
    """The part, then the same rows without its thinner variables, each layer counted for the rows that it adds.

    So a gap costs only the tests that involve its variable. The lags of a series stay together.
    """
    present, variables = ~np.isnan(part.values), len(part.data.columns) - len(part.data.past)
    shared = present.T.astype(float) @ present
    coverage = np.resize(np.diag(shared).reshape(-1, variables).max(axis=0), len(shared))
    nested = [(coverage >= each) & present.any(axis=0) for each in np.unique(coverage)]
    sizes = [
        (kept, rows)
        for kept in nested
        if kept.sum() > 1 and (rows := shared[np.ix_(kept, kept)].min()) >= ROWS_NEEDED
    ]
    layers, counted = list[Pattern](), 0.0
    for kept, rows in sizes:
        if rows > counted * max(_GAIN_TO_LAYER, (sizes[-1][1] / sizes[0][1]) ** (1 / _MOST_SPLITS)):
            layers.append(replace(part.without(~kept), share=part.share * (1 - counted / rows)))
            counted = rows
    return layers


def _sharing(long: list[Pattern], wide: list[Pattern]) -> list[Pattern]:
    """Parts that overlap, counted so that together they have only the rows of the long ones."""
    if not long or not wide:
        return long + wide
    long_rows, wide_rows = (sum(part.rows for part in parts) for parts in (long, wide))
    given_up = min(wide_rows, long_rows / 2)
    return [
        replace(part, share=part.share * share)
        for parts, share in ((long, 1 - given_up / long_rows), (wide, given_up / wide_rows))
        for part in parts
    ]


def _deciding(values: Floats) -> Flags:
    """For each column, those that have a value beside which it was never measured, as after a skipped question."""
    present = ~np.isnan(values)
    deciding = np.zeros((values.shape[1],) * 2, dtype=bool)
    for number, column in enumerate(values.T):
        levels, counts = np.unique(column[present[:, number]], return_counts=True)
        if 1 < len(levels) <= MAX_CATEGORIES:
            beside = np.array([present[column == level].sum(axis=0) for level in levels])
            is_telling = (1 - beside.sum(axis=0) / counts.sum()) ** counts[:, None] < _BY_CHANCE
            is_telling &= (counts >= _RARE * counts.sum())[:, None]
            is_telling |= (beside > 0).sum(axis=0) == 1
            deciding[:, number] = ((beside == 0) & is_telling)[counts >= ROWS_NEEDED].any(axis=0)
    return deciding


def _is_not_mcar(chosen: Flags, values: Floats) -> bool:
    """Whether some column's values tell which rows are chosen. To split by those would select the rows."""
    for column in values.T:
        present = ~np.isnan(column)
        if 0 < (share := chosen[present].sum() / max(present.sum(), 1)) < 1:
            ordered = np.sort(column[present])
            ranks = sum(np.searchsorted(ordered, column[present], side) for side in ("left", "right"))
            centred = ranks - np.mean(ranks)
            for shape in (centred, np.abs(centred) - np.abs(centred).mean()):
                error = np.sqrt(share * (1 - share) * (shape @ shape))
                if abs(shape[chosen[present]].sum()) > _STANDARD_ERRORS * error:
                    return True
    return False
