"""Tables of measurements, with each column read as numbers or as words."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from satcausal.errors import InputError, Source, did_you_mean
from satcausal.io.tables.numbers import parse_number
from satcausal.notes import Note

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]
ColumnType = Literal["continuous", "discrete", "ordinal"]


@dataclass(frozen=True)
class Column:
    values: Floats
    """NaN where missing. If there are words, the position of each row's word."""
    words: tuple[str, ...] = ()
    type: ColumnType | None = None
    """None where nobody has said. The words of an ordinal column are in order."""
    codes: tuple[float, ...] = ()
    """The number that each word labels, if its file has both."""

    @classmethod
    def of(cls, cells: Sequence[str]) -> Column:
        """Words, with "" for a missing value."""
        places = {word: float(place) for place, word in enumerate(sorted(set(cells) - {""}))}
        values = np.fromiter(map((places | {"": np.nan}).__getitem__, cells), float, len(cells))
        return cls(values, tuple(places))

    def mapped(self, numbers: Sequence[float]) -> Floats:
        """The values, with a number in place of each word."""
        return np.array([*numbers, np.nan])[np.nan_to_num(self.values, nan=-1).astype(np.intp)]

    def word_at(self, row: int) -> str:
        return self.words[int(self.values[row])]

    def reworded(self, words: Sequence[str]) -> Column:
        """With another word in place of each. Equal ones merge, and "" is missing."""
        places = {word: place for place, word in enumerate(dict.fromkeys(filter(None, words)))}
        codes = {word: code for word, code in zip(words, self.codes, strict=False) if word}
        values = self.mapped([places.get(word, np.nan) for word in words])
        return Column(values, tuple(places), self.type, tuple(codes.values()))

    def as_words(self) -> Column:
        if self.words:
            return self
        codes = np.unique(self.values[~np.isnan(self.values)])
        values = np.where(np.isnan(self.values), np.nan, np.searchsorted(codes, self.values))
        return Column(values, tuple(f"{code:z.15g}" for code in codes.tolist()), self.type, tuple(codes))

    def counts(self) -> NDArray[np.intp]:
        """How many rows have each word."""
        return np.bincount(self.values[~np.isnan(self.values)].astype(np.intp), minlength=len(self.words))

    def taking(self, rows: NDArray[np.bool_] | Rows | slice) -> Column:
        """Declared categories all stay, so that parts can be put together again in their order."""
        part = Column(self.values[rows], self.words, self.type, self.codes)
        return part if self.type or self.codes else part.trimmed()

    def trimmed(self) -> Column:
        """Without the words that no row has."""
        if not self.words:
            return self
        return self.reworded(
            [word * bool(count) for word, count in zip(self.words, self.counts(), strict=True)]
        )

    def without(self, missing: Collection[str], decimal: str = ".") -> Column:
        """With the user's codes for a missing value blanked."""
        numbers = [number for code in missing if (number := parse_number(code, decimal)) is not None]
        if self.words and missing:
            blank = {word for word, code in zip(self.words, self.codes, strict=False) if code in numbers}
            return self.reworded([word * (word not in missing and word not in blank) for word in self.words])
        if not numbers:
            return self
        return replace(self, values=np.where(np.isin(self.values, numbers), np.nan, self.values))

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.values).all())


@dataclass(frozen=True)
class Table:
    name: str
    columns: dict[str, Column]
    lines: NDArray[np.intp]
    """Where each row is in its file."""
    decimal: str = "."
    notes: tuple[Note, ...] = ()
    """What there is to say of reading it."""
    roles: dict[str, Column] = field(default_factory=dict)
    """The columns that are no variables, but hold the "counts", "weights", "groups" or "time" of the rows."""
    unread: frozenset[str] = frozenset()
    """The columns of its source that were not wanted."""
    grouped_by: tuple[str, ...] = ()
    """The names of the columns that became its "groups"."""

    def column(self, name: str) -> Column:
        if name not in self.columns:
            raise InputError(f'{self.name} has no column "{name}"', hint=did_you_mean(name, self.columns))
        return self.columns[name]

    def groups(self, name: str, rows: Rows) -> dict[str, Rows]:
        """Those of the rows that have each value of a column, with "" for those that have none."""
        column = replace(self.column(name), values=self.columns[name].values[rows]).as_words()
        places, words = np.nan_to_num(column.values, nan=-1).astype(np.intp), (*column.words, "")
        present, counts = np.unique(places, return_counts=True)
        groups = np.split(rows[np.argsort(places, kind="stable")], np.cumsum(counts)[:-1])
        return {words[place]: group for place, group in zip(present, groups, strict=True)}

    def part(self, rows: NDArray[np.bool_] | Rows | slice) -> Table:
        columns = {key: column.taking(rows) for key, column in self.columns.items()}
        roles = {role: column.taking(rows) for role, column in self.roles.items()}
        return replace(self, columns=columns, lines=self.lines[rows], roles=roles)

    def noting(self, *texts: str, topic: str = "") -> Table:
        return replace(self, notes=(*self.notes, *(Note(self.name, text, topic) for text in texts)))

    def error(self, column: str, row: int, complaint: str, hint: str = "") -> InputError:
        return InputError(f'column "{column}" {complaint}', Source(self.name, int(self.lines[row])), hint)
