"""The numbers that stand for variables in a regression."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from satcausal.dataset import Dataset
from satcausal.stats.arrays import Flags, Floats, standardised
from satcausal.stats.rows import column_of

Codes = NDArray[np.intp]

ROWS_PER_TERM = 15
"""Optional terms join a regression only while there are this many rows for each."""
_MAX_CURVED_TERMS = 120


def is_discrete(data: Dataset, name: str) -> bool:
    return data.discrete[data.columns.index(name)]


def levels(data: Dataset, name: str) -> dict[str, float]:
    """The categories that occur, in order, each with the number that stands for it."""
    values = np.unique(column_of(data, name))
    words = data.categories.get(name)
    return {words[int(value)] if words else f"{value:g}": value for value in values[~np.isnan(values)]}


@dataclass(frozen=True)
class Rows:
    """The rows of a data set that have a value for each of some variables."""

    data: Dataset
    values: dict[str, Floats]
    weights: Floats
    groups: Codes | None
    absorbed: tuple[str, ...] = ()
    """The variables that get a fixed effect for each level, and so no terms. The groups' columns may be among them."""

    @classmethod
    def having(
        cls, data: Dataset, names: Sequence[str], also: Sequence[str] = (), absorbed: tuple[str, ...] = ()
    ) -> Rows:
        """`also` are further variables, which may have gaps."""
        columns = {name: column_of(data, name) for name in (*names, *also)}
        kept = ~np.any([np.isnan(columns[name]) for name in names], axis=0)
        weights = np.ones(kept.sum()) if data.weights is None else data.weights[kept]
        groups = None if data.groups is None else np.unique(data.groups[kept], return_inverse=True)[1]
        return cls(data, {name: column[kept] for name, column in columns.items()}, weights, groups, absorbed)

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def codes(self, name: str) -> Codes:
        """Each row's level, numbered from 0."""
        if name in self.data.grouped_by and self.groups is not None:
            return self.groups
        return np.unique(self.values[name], return_inverse=True)[1]

    @property
    def is_within_groups(self) -> bool:
        return any(name in self.absorbed for name in self.data.grouped_by)

    @cached_property
    def factors(self) -> list[Codes]:
        """The levels of what is absorbed. The groups count once, however many columns name them."""
        return list({codes.tobytes(): codes for codes in map(self.codes, self.absorbed)}.values())

    def terms(self, name: str) -> Floats:
        """A quantity in standard units, or an indicator for each category but the first. All have mean 0."""
        if name in self.absorbed:
            return self._joined([])
        values = self.values[name][:, None]
        if is_discrete(self.data, name):
            values = np.asarray(values == np.unique(values)[1:], dtype=float)
        return standardised(values)

    def linear(self, names: Sequence[str]) -> Floats:
        return self._joined([self.terms(name) for name in names])

    def curved(self, names: Sequence[str]) -> Floats:
        """Terms beyond the linear, as many kinds as the rows can bear: powers, products of pairs, and splines."""
        names = [name for name in names if name not in self.absorbed]
        quantities = [self.terms(name) for name in names if not is_discrete(self.data, name)]
        pairs = combinations(map(self.terms, names), 2)
        kinds = (
            (column**2 for column in quantities),
            (column**3 for column in quantities),
            (products(a, b) for a, b in pairs),
            (np.maximum(column - np.quantile(column, (0.25, 0.5, 0.75)), 0) ** 3 for column in quantities),
        )
        room = min(_MAX_CURVED_TERMS, len(self) // ROWS_PER_TERM - self.linear(names).shape[1])
        blocks: list[Floats] = []
        for kind in kinds:
            blocks += _if_within(kind, room - sum(block.shape[1] for block in blocks))
        return standardised(self._joined(blocks))

    def _joined(self, blocks: Sequence[Floats]) -> Floats:
        return np.hstack([np.empty((len(self), 0)), *blocks])


def varies_within(parts: Codes, values: Floats | Codes) -> Flags:
    """For each row, whether its value differs from that of the first row in its part."""
    return np.asarray(values != values[np.unique(parts, return_index=True)[1]][parts])


def products(some: Floats, others: Floats) -> Floats:
    return (some[:, :, None] * others[:, None, :]).reshape(len(some), some.shape[1] * others.shape[1])


def _if_within(blocks: Iterable[Floats], room: int) -> list[Floats]:
    """All the blocks, or none if they have more columns than that."""
    taken = []
    for block in blocks:
        room -= block.shape[1]
        if room < 0:
            return []
        taken.append(block)
    return taken
