"""Stacks the rows of screened tables into one data set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError
from satcausal.model.names import natural_order
from satcausal.problem.diagnostics import on_values
from satcausal.problem.roles import with_rows
from satcausal.problem.words import folded, in_evident_order
from satcausal.readers.tables.table import Column, Floats, Table

_MAX_GRADES = 5
_ROWS_TO_GLANCE_AT = 100


def assemble(tables: Sequence[Table], log: bool) -> tuple[Dataset, list[str]]:
    """The data set, and notes on it. A column that a table lacks is missing in its rows."""
    name = ", ".join(dict.fromkeys(table.name for table in tables))
    stacked = {key: _stacked(tables, key) for key in natural_order(key for t in tables for key in t.columns)}
    columns = {key: _typed(column) for key, column in stacked.items() if not column.is_constant}
    discrete = {key: column.type != "continuous" for key, column in columns.items()}
    logged = frozenset(key for key in columns if log and not discrete[key])
    values = np.empty((sum(len(table.lines) for table in tables), len(columns)), order="F")
    for position, (key, column) in enumerate(columns.items()):
        values[:, position] = _logarithm(tables, key, column) if key in logged else column.values
    data = Dataset(
        name,
        tuple(columns),
        tuple(discrete.values()),
        len(values),
        values,
        labelled=frozenset(key for key, each in columns.items() if each.words or each.type == "discrete"),
        ordinal=frozenset(key for key, column in columns.items() if column.type == "ordinal"),
        categories={key: column.words for key, column in columns.items() if column.words},
        logged=logged,
    )
    data, notes = with_rows(data, tables)
    return data, [*notes, *on_values(data)]


def _stacked(tables: Sequence[Table], name: str) -> Column:
    parts = [table.columns.get(name) or Column(np.full(len(table.lines), np.nan)) for table in tables]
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
    for number, part in enumerate(parts):
        if not part.type:
            parts[number] = part = part.reworded([spellings.get(folded(word), word) for word in part.words])
        spellings = {folded(word): word for word in part.words} | spellings
    words = list(natural_order(word for part in parts for word in part.words))
    words = _common_order(name, words, parts) if declared in ("ordinal", "continuous") else words
    places = {word: place for place, word in enumerate(words)}
    values = np.concatenate([part.mapped([places[word] for word in part.words]) for part in parts])
    return Column(values, () if declared == "continuous" else tuple(words), declared).trimmed()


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


def _typed(column: Column) -> Column:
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
