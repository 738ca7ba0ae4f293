"""Stacks the rows of screened tables into data sets, and gives each column its type."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, pairwise

import numpy as np

from satcausal.data.roles import with_rows
from satcausal.data.words import folded, in_evident_order
from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.io.tables.table import Column, Floats, Table
from satcausal.names import natural_order
from satcausal.notes import Note

_MAX_GRADES = 5
_ROWS_TO_GLANCE_AT = 100


@dataclass(frozen=True, eq=False)
class Pool:
    """The rows of one data set."""

    tables: Sequence[Table]
    do: tuple[str, ...]

    def column(self, name: str) -> Column:
        """It is missing in the rows of a table that lacks it."""
        parts = [each.columns.get(name) or Column(np.full(len(each.lines), np.nan)) for each in self.tables]
        return _stacked(name, parts) if len(parts) > 1 else parts[0]


def assemble(pools: Sequence[Pool], log: bool) -> list[tuple[Dataset, list[Note]]]:
    """Each data set, and notes on it. A column has the same type and categories in all, if their tables allow."""
    kinds: dict[tuple[object, ...], dict[Pool, Column]] = defaultdict(dict)
    for pool in pools:
        for name in dict.fromkeys(name for table in pool.tables for name in table.columns):
            column = pool.column(name)
            is_dose = log and name in pool.do and (column.values <= 0).any()  # Its 0 has no logarithm.
            kinds[name, bool(column.words) or column.type, is_dose][pool] = column
    columns: dict[Pool, dict[str, Column]] = {pool: {} for pool in pools}
    for name in natural_order(str(kind[0]) for kind in kinds):
        for parts in (parts for kind, parts in kinds.items() if kind[0] == name):
            for pool, column in zip(parts, _typed_alike(name, list(parts.values())), strict=True):
                columns[pool][name] = column
    return [_dataset(pool.tables, columns[pool], log) for pool in pools]


def _typed_alike(name: str, parts: Sequence[Column]) -> list[Column]:
    try:
        whole = _stacked(name, parts)
    except InputError:  # Tables that are not pooled need not agree.
        if len(parts) == 1:
            raise
        return [each for part in parts for each in _typed_alike(name, [part])]
    whole = Column(whole.values, type=whole.type) if whole.type == "continuous" else typed(whole.trimmed())
    ends = accumulate((len(part.values) for part in parts), initial=0)
    return [Column(whole.values[start:end], whole.words, whole.type) for start, end in pairwise(ends)]


def _dataset(tables: Sequence[Table], columns: dict[str, Column], log: bool) -> tuple[Dataset, list[Note]]:
    discrete = {key: column.type != "continuous" for key, column in columns.items()}
    logged = frozenset(key for key in columns if log and not discrete[key])
    values = np.empty((sum(len(table.lines) for table in tables), len(columns)), order="F")
    for position, (key, column) in enumerate(columns.items()):
        values[:, position] = _logarithm(tables, key, column) if key in logged else column.values
    data = Dataset(
        ", ".join(dict.fromkeys(table.name for table in tables)),
        tuple(columns),
        tuple(discrete.values()),
        len(values),
        values,
        labelled=frozenset(key for key, each in columns.items() if each.words or each.type == "discrete"),
        ordinal=frozenset(key for key, column in columns.items() if column.type == "ordinal"),
        categories={key: column.words for key, column in columns.items() if column.words},
        logged=logged,
    )
    return with_rows(data, tables)


def _stacked(name: str, parts: Sequence[Column]) -> Column:
    types = {part.type for part in parts if part.type}
    if len(types) > 1:
        message = f'column "{name}" is {" in one table and ".join(sorted(types)[:2])} in another'
        raise InputError(message, hint="say which with --continuous, --discrete or --ordinal")
    declared = types.pop() if types else None
    if declared == "ordinal":  # Grades that are their own numbers stay numbers.
        parts = [Column(part.mapped(part.codes)) if _are_grades(part) else part for part in parts]
    if not any(part.words for part in parts):
        return Column(np.concatenate([part.values for part in parts]), type=declared)
    parts = [part.as_words() for part in parts]
    spellings: dict[str, str] = {}  # Between tables too, "Yes" and "yes" are one category.
    spelt = set[str]()
    for number, part in enumerate(parts):
        if not part.type and not set(part.words) <= spelt:
            parts[number] = part = part.reworded([spellings.get(folded(word), word) for word in part.words])
        spellings = {folded(word): word for word in part.words} | spellings
        spelt.update(part.words)
    words = list(natural_order(word for part in parts for word in part.words))
    words = _common_order(name, words, parts) if declared in ("ordinal", "continuous") else words
    places = {word: place for place, word in enumerate(words)}
    values = np.concatenate([part.mapped([places[word] for word in part.words]) for part in parts])
    return Column(values, tuple(words), declared)


def _are_grades(column: Column) -> bool:
    numbers = tuple(f"{code:z.15g}" for code in sorted(column.codes))
    return bool(numbers) and column.words == numbers


def _common_order(name: str, words: list[str], parts: Sequence[Column]) -> list[str]:
    """The one order of all the words that agrees with each table's."""
    steps = {step for part in parts if part.type for step in pairwise(part.words)}
    sorter = TopologicalSorter({word: [low for low, high in steps if high == word] for word in words})
    try:
        order = list(sorter.static_order())
        if set(pairwise(order)) <= steps:
            return order
        if known := in_evident_order(Column.of(words)):
            return list(known.words)
    except CycleError:
        pass
    raise InputError(
        f'the tables do not agree on one order for column "{name}"', hint="give it with --ordinal"
    )


def typed(column: Column) -> Column:
    """A few whole numbers are grades. Two values need no type: they are the same with an order and without."""
    if column.type or column.words:
        return column
    if len(_distinct(column.values[:_ROWS_TO_GLANCE_AT])) <= _MAX_GRADES:
        if len(distinct := _distinct(column.values)) == 2:
            return column
        if len(distinct) <= _MAX_GRADES and (distinct % 1 == 0).all():
            return replace(column, type="ordinal")
    return replace(column, type="continuous")


def _distinct(values: Floats) -> Floats:
    return np.unique(values[~np.isnan(values)])


def _logarithm(tables: Sequence[Table], name: str, column: Column) -> Floats:
    for table in tables:
        if name in table.columns and ((values := table.columns[name].values) <= 0).any():
            row = int((values <= 0).argmax())
            complaint = f"has {values[row]:g}, which has no logarithm"
            raise table.error(name, row, complaint, "drop --log, or use --test rank")
    return np.asarray(np.log(column.values))
