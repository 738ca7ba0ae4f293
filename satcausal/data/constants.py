"""Tells a column that a condition held at one value from one that is constant because its rows are few."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from satcausal.data.splitting import Part, Split
from satcausal.data.words import folded
from satcausal.io.tables.table import Column

Constants = dict[Part, dict[str, str | None]]
"""For each part, the value of each column that was held, and None for each that is empty."""

_MOST_GRADES = 5
_BY_DESIGN = math.log(1e-6)
"""A run of equal values that is less likely than this is no chance. Screens have many thousands of runs."""


def constant_columns(splits: Sequence[Split]) -> Constants:
    @cache
    def tally(name: str) -> Counter[str | float]:
        return _tally([table.columns[name] for table, _ in splits if name in table.columns])

    def log_chance(name: str, column: Column, value: float, count: int) -> float:
        """Of a run of that value, were it drawn like the other rows."""
        equal = tally(name)[folded(column.words[int(value)]) if column.words else value]
        return (count - 1) * math.log((equal - count + 1) / (totals(name) - count + 2))

    def is_floor(name: str, value: float, count: int) -> bool:
        """Below every other value of a quantity, as when a knock-out silences a gene."""
        numbers = [each for each in tally(name) if not isinstance(each, str)]
        return len(numbers) > _MOST_GRADES and value == min(numbers) and tally(name)[value] == count

    totals = cache(lambda name: tally(name).total())
    found: Constants = {part: {} for _, parts in splits for part in parts}
    for split in splits:
        listed = [part for part in split.parts if part.is_listed]
        for name, column, runs in _runs(split):
            chances = {part: log_chance(name, column, *run) if run[1] else 0 for part, run in runs.items()}
            # What an experiment flattens is its effect. Only a column that is flat in them all is a label.
            together = sum(chances[part] for part in listed) if all(part in runs for part in listed) else 0
            for part, (value, count) in runs.items():
                is_effect = part.is_listed or (part.targets and is_floor(name, value, count))
                is_held = (together if is_effect else chances[part]) < _BY_DESIGN or len(tally(name)) == 1
                if (
                    not count
                    or name in part.do
                    or name in part.selected
                    or (is_held and name not in part.soft)
                ):
                    found[part][name] = _level(column, value) if count else None
    return found


def _runs(split: Split) -> Iterator[tuple[str, Column, dict[Part, tuple[float, int]]]]:
    """For each column, the parts in which it does not vary, with its value there and how many rows have it."""
    table, parts = split
    rows = np.concatenate([part.rows for part in parts])
    starts = np.cumsum([0, *(len(part.rows) for part in parts[:-1])])
    for name, column in table.columns.items():
        values = column.values[rows]
        lows = np.fmin.reduceat(values, starts)
        if len(flat := (~(lows < np.fmax.reduceat(values, starts))).nonzero()[0]):
            counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.intp)
            runs = zip(flat.tolist(), lows[flat].tolist(), counts[flat].tolist(), strict=True)
            yield name, column, {parts[place]: (value, count) for place, value, count in runs}


def _tally(columns: Sequence[Column]) -> Counter[str | float]:
    numbers = np.concatenate([[], *(column.values for column in columns if not column.words)])
    values, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    tally = Counter[str | float](dict(zip(values.tolist(), counts.tolist(), strict=True)))
    for column in (column for column in columns if column.words):
        for word, count in zip(column.words, column.counts().tolist(), strict=True):
            tally[folded(word)] += count
    return +tally


def _level(column: Column, value: float) -> str:
    if column.words:
        return column.words[int(value)]
    return short if float(short := f"{value:z.15g}") == value else repr(value)
