"""Splits a table into parts that were each taken under one condition."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from satcausal.data.labels import Labels
from satcausal.dataset import MAX_VARIABLES, Dataset
from satcausal.errors import InputError, Source, did_you_mean
from satcausal.io.data import Data
from satcausal.io.tables.numbers import parse_number
from satcausal.io.tables.table import Rows, Table
from satcausal.names import matching, natural_order
from satcausal.wording import some


class Inflation(NamedTuple):
    """How many rows that resemble their neighbours tell as much as one independent row."""

    overall: float
    """For the worst pair of variables."""
    shared: float
    """For all pairs alike: as much as leaves them no more false links than independent rows would give."""
    within: float
    """For their deviations from the mean of a short stretch of rows."""


@dataclass(frozen=True, eq=False)
class Part:
    """Rows of a table, and their condition. `Data` explains its fields."""

    name: str
    table: str
    """The name of the table, without the condition."""
    rows: Rows
    do: tuple[str, ...]
    soft: tuple[str, ...]
    contexts: tuple[str, ...]
    selected: tuple[str, ...]
    batch: str
    source: Source | None
    where: tuple[str, str] | None = None
    spent: tuple[str, ...] = ()
    """The columns that only told its rows from the others."""
    is_listed: bool = False
    """Whether a column of targets picked its rows."""
    inflation: Inflation | None = None

    @property
    def targets(self) -> tuple[str, ...]:
        return *self.do, *self.soft


class Split(NamedTuple):
    table: Table
    parts: Sequence[Part]

    def narrowed(self) -> Split:
        """With only the rows and columns that some part has."""
        table, parts = self
        is_used = np.zeros(len(table.lines), dtype=bool)
        for part in parts:
            is_used[part.rows] = True
        spent = set.intersection(*(set(part.spent) for part in parts))
        columns = {name: column for name, column in table.columns.items() if name not in spent}
        table = replace(table, columns=columns, name=parts[0].name if len(parts) == 1 else table.name)
        if is_used.all():
            return Split(table, parts)
        places = np.cumsum(is_used) - 1
        return Split(table.part(is_used), [replace(part, rows=places[part.rows]) for part in parts])


def with_condition(data: Data, covariance: Dataset) -> Dataset:
    if data.where or data.targets or data.soft_targets or data.contexts or data.context:
        raise InputError(f"{covariance.name} is a covariance matrix, which cannot be split or pooled")
    do, soft = _stated_targets(data, covariance)
    return replace(covariance, do=do, soft=soft, given=natural_order(data.selected), batch=data.batch)


def split(data: Data, table: Table) -> list[Part]:
    do, soft = _stated_targets(data, table)
    rows, selected = np.arange(len(table.lines)), natural_order(data.selected)
    whole = Part(
        table.name, table.name, rows, do, soft, tuple(data.context), selected, data.batch, data.source
    )
    if data.where:
        column, value = str(data.where[0]), _value(table, *data.where)
        whole = replace(
            _having(whole, column, value, table.groups(column, rows)[value]), where=(column, value)
        )
    parts = [whole]
    for kind, name in (("do", data.targets), ("soft", data.soft_targets)):
        if name is not None:
            _refuse_other_labels(table, str(name), whole.rows)
            parts = [each for part in parts for each in _by_targets(table, part, str(name), kind)]
    if data.contexts:
        column, baseline = str(data.contexts[0]), _value(table, *data.contexts)
        parts = [each for part in parts for each in _by_context(table, part, column, baseline)]
    for part in parts:
        _refuse_both(part.name, part.do, part.soft)
    return parts


def _stated_targets(data: Data, content: Table | Dataset) -> tuple[tuple[str, ...], tuple[str, ...]]:
    do, soft = (
        natural_order(name for pattern in patterns for name in _columns_matching(pattern, content, verb))
        for patterns, verb in ((data.do, "set"), (data.soft, "pushed"))
    )
    _refuse_both(content.name, do, soft)
    return do, soft


def _refuse_both(table: str, do: Sequence[str], soft: Sequence[str]) -> None:
    for name in natural_order(set(do) & set(soft)):
        hint = "a set variable loses its causes, and a soft target keeps them"
        raise InputError(f'{table}: "{name}" cannot be both set and a soft target', hint=hint)


def _columns_matching(pattern: str, content: Table | Dataset, verb: str) -> list[str]:
    found = [pattern] if pattern in content.columns else matching(pattern, content.columns)
    if not found:
        advice = "a constant column stands for a knock-out" if verb == "set" else "or name a context instead"
        hint = did_you_mean(pattern, content.columns) or f"record it; {advice}"
        raise InputError(f'"{pattern}" was {verb}, but {content.name} has no such column', hint=hint)
    return found


def _value(table: Table, name: object, wanted: object) -> str:
    """A value as the column spells it. A number may be written otherwise, or stand for its label."""
    values = natural_order(table.groups(str(name), np.arange(len(table.lines))))
    column = table.columns[str(name)].as_words().trimmed()
    number = float(wanted) if isinstance(wanted, bool) else parse_number(str(wanted), ".")
    if str(wanted) in values:
        return str(wanted)
    if number in column.codes:
        return column.words[column.codes.index(number)]
    hint = did_you_mean(str(wanted), values) or f"it has {', '.join(values[:10])}"
    raise InputError(f'no row of {table.name} has "{wanted}" in column "{name}"', hint=hint)


def _having(part: Part, column: str, value: str, rows: Rows) -> Part:
    spent = part.spent if column in part.targets else (*part.spent, column)
    return replace(part, name=f"{part.name} ({column} = {value})", rows=rows, spent=spent)


def _refuse_other_labels(table: Table, column: str, rows: Rows) -> None:
    """A column of targets may name some that were not measured, but not only those."""
    groups, labels = table.groups(column, rows), Labels(table)
    named = {name: groups[label] for label in natural_order(groups) for name in labels.targets(label)}
    if named and labels.known.isdisjoint(named):
        name, *others = named
        complaint = f'names "{name}", which is no column' + f", and likewise {some(others)}" * bool(others)
        advice = 'spell targets as the header does; for named conditions, use "where" or "contexts"'
        raise table.error(column, int(named[name][0]), complaint, did_you_mean(name, labels.known) or advice)


def _by_targets(table: Table, part: Part, column: str, kind: str) -> Iterator[Part]:
    """Rows that list the same targets, however spelt, form one part. `kind` is "do" or "soft"."""
    groups, labels = table.groups(column, part.rows), Labels(table)
    rows_by_targets: dict[tuple[str, ...], list[Rows]] = defaultdict(list)
    for label in natural_order(groups):
        rows_by_targets[natural_order((*getattr(part, kind), *labels.targets(label)))].append(groups[label])
    for names, rows in rows_by_targets.items():
        listed: dict[str, Any] = {kind: names, "is_listed": True}
        yield replace(
            _having(part, column, ";".join(names) or "none", np.sort(np.concatenate(rows))), **listed
        )


def _by_context(table: Table, whole: Part, column: str, baseline: str) -> Iterator[Part]:
    if len(groups := table.groups(column, whole.rows)) > MAX_VARIABLES:
        raise InputError(f'column "{column}" of {table.name} has too many values to tell conditions apart')
    for value in natural_order(groups):
        part = _having(whole, column, value, groups[value])
        if not value:
            raise table.error(column, int(part.rows[0]), "names no condition in this row")
        name = f"{column}_{value}" if value[0].isdigit() else value
        yield part if value == baseline else replace(part, contexts=(*part.contexts, name))
