"""Splits a table into parts that were each taken under one condition."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError, did_you_mean
from satcausal.model.names import matching, natural_order
from satcausal.readers.tables.numbers import parse_number
from satcausal.readers.tables.table import Table
from satcausal.sources.data import Data

_NO_TARGET = ("", "-", "none", "obs", "observational", "control", "baseline")


def split(data: Data, content: Table | Dataset) -> list[Table | Dataset]:
    """The parts, each marked with its condition."""
    do = natural_order(name for pattern in data.do for name in _columns_matching(pattern, content))
    selected = natural_order(data.selected)
    if isinstance(content, Dataset):
        if data.where or data.targets or data.contexts or data.context:
            raise InputError(f"{content.name} is a covariance matrix, which cannot be split or pooled")
        return [replace(content, do=do, given=selected)]
    table = replace(content, do=do, contexts=tuple(data.context), selected=selected, source=data.source)
    if data.where:
        column, value = str(data.where[0]), _value(table, *data.where)
        table = replace(_having(table, column, value, table.groups(column)[value]), where=(column, value))
    parts = [table] if data.targets is None else list(_by_targets(table, str(data.targets)))
    if data.contexts:
        column, baseline = str(data.contexts[0]), _value(content, *data.contexts)
        parts = [each for part in parts for each in _by_context(part, column, baseline)]
    return list(parts)


def _columns_matching(pattern: str, content: Table | Dataset) -> list[str]:
    found = [pattern] if pattern in content.columns else matching(pattern, content.columns)
    if not found:
        hint = did_you_mean(pattern, content.columns) or "record it; a constant column stands for a knock-out"
        raise InputError(f'"{pattern}" was set, but {content.name} has no such column', hint=hint)
    return found


def _value(table: Table, name: object, wanted: object) -> str:
    """A value as the column spells it. A number may be written otherwise, or stand for its label."""
    values, column = natural_order(table.groups(str(name))), table.columns[str(name)].as_words().trimmed()
    number = float(wanted) if isinstance(wanted, bool) else parse_number(str(wanted), ".")
    if str(wanted) in values:
        return str(wanted)
    if number in column.codes:
        return column.words[column.codes.index(number)]
    hint = did_you_mean(str(wanted), values) or f"it has {', '.join(values[:10])}"
    raise InputError(f'no row of {table.name} has "{wanted}" in column "{name}"', hint=hint)


def _having(table: Table, column: str, value: str, rows: Any) -> Table:
    return table.part(rows, f"{table.name} ({column} = {value})", None if column in table.do else column)


def _by_targets(table: Table, column: str) -> Iterator[Table]:
    """Rows that list the same targets, however spelt, form one part."""
    groups = table.groups(column)
    rows_by_targets: dict[tuple[str, ...], Any] = {}
    for label in natural_order(groups):
        targets = (
            [label]
            if label in table.columns
            else [name.strip(" '\"") for name in re.split("[;,+|]", label.strip("[]{}()"))]
        )
        targets = [name for name in targets if name in table.columns or name.casefold() not in _NO_TARGET]
        for name in targets:
            if name not in table.columns:
                hint = did_you_mean(name, table.columns) or 'for named conditions, use "where" or "contexts"'
                raise table.error(
                    column, int(groups[label].argmax()), f'names "{name}", which is no column', hint
                )
        do = natural_order((*table.do, *targets))
        rows_by_targets[do] = rows_by_targets.get(do, False) | groups[label]
    for do, rows in rows_by_targets.items():
        yield replace(table.part(rows, f"{table.name} ({column} = {';'.join(do) or 'none'})", column), do=do)


def _by_context(table: Table, column: str, baseline: str) -> Iterator[Table]:
    groups = table.groups(column)
    for value in natural_order(groups):
        part = _having(table, column, value, groups[value])
        if not value:
            raise part.error(column, 0, "names no condition in this row")
        name = f"{column}_{value}" if value[0].isdigit() else value
        yield part if value == baseline else replace(part, contexts=(*part.contexts, name))
