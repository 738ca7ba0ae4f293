"""A table under screening, and what the user has said about it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from satcausal.data.splitting import Part
from satcausal.io.tables.table import Column, Floats, Rows, Table
from satcausal.notes import Note

ROWS_TO_JUDGE, _COLUMNS_TO_JUDGE = 20_000, 60


@dataclass(frozen=True)
class Subject:
    table: Table
    """It still has the columns that are no variables: an ID may name the groups, and a date the order."""
    parts: Sequence[Part]
    left_out: Mapping[str, str]
    """What each column is that is no variable."""
    is_named: Callable[[str], bool]
    """Whether knowledge or a flag speaks of a column, which must then stay a variable."""
    is_stated: Callable[[str], bool]
    """Whether a flag gives a column's type. Its values are then taken as written."""
    notes: tuple[Note, ...] = ()

    @property
    def variables(self) -> dict[str, Column]:
        return {name: column for name, column in self.table.columns.items() if name not in self.left_out}

    @property
    def quantities(self) -> dict[str, Floats]:
        """The variables that hold numbers, and of which no flag says what they are."""
        return {
            name: column.values
            for name, column in self.variables.items()
            if not column.words and column.type != "discrete" and not self.is_stated(name)
        }

    @property
    def places(self) -> Rows:
        """The number of each row's part."""
        places = np.zeros(len(self.table.lines), dtype=np.intp)
        for place, part in enumerate(self.parts):
            places[part.rows] = place
        return places

    def scores_beside(self, name: str, rows: Rows | None = None) -> Floats:
        """The normal scores of the other variables that have an order, in these rows or else the first."""
        names, scores = self._first_scores if rows is None else self._scores(rows)
        return scores[:, [each != name for each in names]]

    @cached_property
    def _first_scores(self) -> tuple[list[str], Floats]:
        return self._scores(np.arange(min(len(self.table.lines), ROWS_TO_JUDGE)))

    def _scores(self, rows: Rows) -> tuple[list[str], Floats]:
        ordered = [
            name for name, each in self.variables.items() if len(each.words) < 3 or each.type == "ordinal"
        ]
        names = ordered[:: len(ordered) // _COLUMNS_TO_JUDGE + 1]
        columns = [self.table.columns[name].values[rows] for name in names]
        return names, normal_scores(columns) if names else np.empty((len(rows), 0))

    def noting(self, text: str, topic: str = "") -> Subject:
        return replace(self, notes=(*self.notes, Note(self.table.name, text, topic)))

    def with_column(self, name: str, column: Column) -> Subject:
        return replace(self, table=replace(self.table, columns=self.table.columns | {name: column}))

    def without_column(self, name: str, reason: str) -> Subject:
        return replace(self, left_out={**self.left_out, name: reason})

    def keeping(self, rows: np.ndarray) -> Subject:
        """With only the rows that are flagged."""
        places = np.cumsum(rows) - 1
        parts = [replace(part, rows=places[part.rows[rows[part.rows]]]) for part in self.parts]
        return replace(self, table=self.table.part(rows), parts=parts)


def labels_of(*columns: Floats) -> Rows:
    """A number for each distinct row of these columns."""
    labels = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        levels = np.unique(column, return_inverse=True)[1]
        labels = np.unique(labels * len(column) + levels, return_inverse=True)[1]
    return labels


def count_distinct(*columns: Floats) -> int:
    return len(np.unique(columns[0] if len(columns) == 1 else labels_of(*columns)))


def rows_of_whole_units(labels: Floats) -> Rows:
    """About `ROWS_TO_JUDGE` rows: all those of the lowest labels. In a panel stacked by wave, they lie far apart."""
    present = np.sort(labels[~np.isnan(labels)])
    return np.flatnonzero(labels <= present[:ROWS_TO_JUDGE].max(initial=-np.inf))


def are_whole(values: Floats) -> bool:
    return not (values[:ROWS_TO_JUDGE] % 1 > 0).any()


def normal_scores(columns: Iterable[Floats]) -> Floats:
    """A matrix with those of each column, in standard units, and 0 where a value is missing. No outlier sways them."""
    scored = []
    for column in columns:
        present, scores = ~np.isnan(column), np.zeros(len(column))
        _, levels, counts = np.unique(column[present], return_inverse=True, return_counts=True)
        if len(counts) > 1:
            own = ndtri((np.cumsum(counts) - counts / 2) / len(levels))[levels]
            scores[present] = (own - own.mean()) / own.std()
        scored.append(scores)
    return np.column_stack(scored)
