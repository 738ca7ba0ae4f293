"""Splits a table into parts that were each taken under one condition."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError, did_you_mean
from satcausal.model.names import matching, natural_order
from satcausal.readers.table import Table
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
    if not len(content.lines):
        raise InputError(f"{content.name} has a header but no rows")
    table = replace(content, do=do, contexts=tuple(data.context), selected=selected, source=data.source)
    if data.where:
        column, value = data.where[0], str(data.where[1])
        table = replace(_by_value(table, column, value)[value], where=(column, value))
    parts = list(_by_targets(table, data.targets)) if data.targets else [table]
    if data.contexts:
        column, baseline = data.contexts[0], str(data.contexts[1])
        _by_value(content, column, baseline)
        parts = [each for part in parts for each in _by_context(part, column, baseline)]
    return list(parts)


def _columns_matching(pattern: str, content: Table | Dataset) -> list[str]:
    found = [pattern] if pattern in content.columns else matching(pattern, content.columns)
    if not found:
        hint = did_you_mean(pattern, content.columns) or "record it; a constant column stands for a knock-out"
        raise InputError(f'"{pattern}" was set, but {content.name} has no such column', hint=hint)
    return found


def _by_value(table: Table, column: str, required: str | None = None) -> dict[str, Table]:
    labels = table.labels(column)
    values = natural_order(labels)
    if required is not None and required not in values:
        hint = did_you_mean(required, values) or f"it has {', '.join(values[:10])}"
        raise InputError(f'no row of {table.name} has "{required}" in column "{column}"', hint=hint)
    spent = None if column in table.do else column
    return {
        value: table.part(labels == value, f"{table.name} ({column} = {value})", spent) for value in values
    }


def _by_targets(table: Table, column: str) -> Iterator[Table]:
    """Rows that list the same targets, however spelt, form one part."""
    labels = table.labels(column)
    rows_by_targets: dict[tuple[str, ...], Any] = {}
    for label in natural_order(labels):
        targets = [label] if label in table.columns else [name.strip() for name in re.split("[;,+|]", label)]
        targets = [name for name in targets if name in table.columns or name.casefold() not in _NO_TARGET]
        for name in targets:
            if name not in table.columns:
                hint = did_you_mean(name, table.columns) or 'for named conditions, use "where" or "contexts"'
                raise table.error(
                    column, int((labels == label).argmax()), f'names "{name}", which is no column', hint
                )
        do = natural_order((*table.do, *targets))
        rows_by_targets[do] = rows_by_targets.get(do, False) | (labels == label)
    for do, rows in rows_by_targets.items():
        yield replace(table.part(rows, f"{table.name} ({column} = {';'.join(do) or 'none'})", column), do=do)


def _by_context(table: Table, column: str, baseline: str) -> Iterator[Table]:
    for value, part in _by_value(table, column).items():
        if not value:
            raise part.error(column, 0, "names no condition in this row")
        name = f"{column}_{value}" if value[0].isdigit() else value
        yield part if value == baseline else replace(part, contexts=(*part.contexts, name))
