"""The units in which an effect is told: the same for every data set that has the variable."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from satcausal.dataset import Dataset
from satcausal.names import quoted
from satcausal.stats.arrays import Floats
from satcausal.stats.regression.columns import Rows, is_discrete, levels
from satcausal.stats.rows import column_of


@dataclass(frozen=True)
class Scale:
    name: str
    categories: tuple[str, ...] = ()
    """Empty for a quantity."""
    is_logged: bool = False
    extent: float = 0
    """How far apart the values of a quantity lie."""

    @classmethod
    def of(cls, name: str, datasets: Sequence[Dataset], *, is_outcome: bool) -> Scale:
        """An outcome of several numbered grades is a quantity: its mean is what one asks about."""
        having = [data for data in datasets if name in data.columns]
        if not all(is_discrete(data, name) for data in having):
            columns = (column_of(data, name) for data in having if data.values is not None)
            extent = max((np.nanmax(column) - np.nanmin(column) for column in columns), default=0)
            return cls(name, (), any(name in data.logged for data in having), extent)
        found = [levels(data, name) for data in having]
        numbers = {label: number for each in sorted(found, key=len) for label, number in each.items()}
        are_grades = all(name in data.ordinal and name not in data.labelled for data in having)
        if is_outcome and are_grades and len(numbers) > 2:
            return cls(name)
        return cls(name, tuple(sorted(numbers, key=numbers.__getitem__)))

    @property
    def is_one_number(self) -> bool:
        return len(self.categories) <= 2

    @property
    def label(self) -> str:
        return f"log({quoted(self.name)})" if self.is_logged else quoted(self.name)

    def changes(self) -> list[str]:
        """As a cause: each category against the first, the last one leading."""
        if not self.categories:
            return [f"per unit of {self.label}"]
        first, *others = self.categories
        return [f"{self.label} = {other} against {first}" for other in reversed(others)]

    def measures(self) -> list[str]:
        """As an outcome: the probability of each category, the last one leading. Of two, one says it all."""
        shown = self.categories[1:] if self.is_one_number else self.categories
        return [f"the probability that {self.label} = {each}" for each in reversed(shown)] or [self.label]

    def columns(self, rows: Rows) -> Floats:
        """The quantity, or an indicator for each category, the last one leading."""
        values = rows.values[self.name][:, None]
        if not self.categories:
            return values
        numbers = levels(rows.data, self.name)
        return np.asarray(values == [numbers.get(each, np.nan) for each in reversed(self.categories)], float)
