"""Columns that describe rows and are no variables: frequency counts, sampling weights, groups and times."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satcausal.data.columns import no_column
from satcausal.data.times import steps_of
from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.io.data import ROLES, Data, role_columns
from satcausal.io.tables.numbers import parse_number
from satcausal.io.tables.table import Column, Floats, Table
from satcausal.names import natural_order
from satcausal.notes import Note
from satcausal.options import Options

_JOINTS = {"groups": "\x1f", "time": " "}
"""What stands between the cells of a label that takes several columns. No cell holds the first."""
MAX_CASES = 2_000_000
_MAX_COUNT = 2**53
"""Larger whole numbers are not held exactly."""


def named_columns(data: Data, content: Table | Dataset, options: Options) -> dict[str, tuple[str, ...]]:
    """The columns in each role. A flag holds for every table that has its columns and no clause of its own."""
    flagged, stated = (
        {role: names for role in ROLES if (names := role_columns(each, role, content.columns))}
        for each in (options, data)
    )
    return {role: names for role, names in flagged.items() if {*names} <= {*content.columns}} | stated


def on_flags(tables: Sequence[tuple[Data, Table | Dataset]], options: Options) -> Iterator[Note]:
    """Raises if a flag names no column at all."""
    columns = {name for _, content in tables for name in content.columns}
    for role in ROLES:
        for name in role_columns(options, role, columns):
            if name not in columns:
                raise no_column(role, name, columns)
            lacking = (
                each.name
                for data, each in tables
                if name not in each.columns and role not in named_columns(data, each, options)
            )
            for file in natural_order(lacking):
                yield Note(file, f'it has no column "{name}", so it is read without {role}.')


def with_roles(content: Table, named: Mapping[str, Sequence[str]]) -> Table:
    """The table with those columns set aside, and without the rows that count for nothing."""
    if not named:
        return content
    roles, kept, role_of = {}, np.ones(len(content.lines), dtype=bool), dict[str, str]()
    for role, names in named.items():
        for name in names:
            if role_of.setdefault(name, role) != role:
                raise InputError(f'column "{name}" cannot hold both {role_of[name]} and {role}')
            if (empty := np.isnan(content.column(name).values)).any():
                raise content.error(name, int(empty.argmax()), f"holds {role}, but is empty here")
        if role in _JOINTS:
            roles[role] = _joined([content.columns[name] for name in names], _JOINTS[role])
        else:
            roles[role] = Column(_amounts(content, names[0], role))
            kept &= roles[role].values > 0
    if not kept.any():
        raise InputError(f"{content.name}: every row has a count or a weight of 0")
    columns = {name: column for name, column in content.columns.items() if name not in role_of}
    grouped_by = tuple(named.get("groups", content.grouped_by))
    return replace(content, columns=columns, roles=content.roles | roles, grouped_by=grouped_by).part(kept)


def with_rows(data: Dataset, tables: Sequence[Table]) -> tuple[Dataset, list[Note]]:
    """The data set stacked from these tables, with their weights and groups, and each row as often as it counts."""
    if not (roles := {role for table in tables for role in table.roles}):
        return data, []
    rows, notes = np.arange(data.rows), list[Note]()
    if "weights" in roles:
        data = replace(data, weights=_stacked(tables, "weights"))
    if "groups" in roles:
        names = {table.grouped_by for table in tables}
        data = replace(data, groups=_group_codes(tables), grouped_by=names.pop() if len(names) == 1 else ())
    if "time" in roles:
        steps, times, notes = steps_of(tables[0])  # Only contexts pool tables, and time series have none.
        data = replace(data, steps=steps, local_times=times)
    if "counts" in roles:
        counts = _stacked(tables, "counts").astype(np.int64)
        if (total := counts.sum(dtype=float)) > MAX_CASES:
            counts = np.random.default_rng(0).binomial(counts, MAX_CASES / total)
            text = f"it counts {total:,.0f} cases. A random {counts.sum():,} of them are used."
            notes.append(Note(data.name, text, "many cases"))
        rows = np.repeat(rows, counts)
    return data.taking(rows), notes


def _joined(columns: Sequence[Column], joint: str) -> Column:
    """One label for each row, such as a cluster within its stratum, or a month within its year."""
    if len(columns) == 1:
        return columns[0]
    cells = (np.array(each.words)[each.values.astype(np.intp)] for each in map(Column.as_words, columns))
    return Column.of(list(map(joint.join, zip(*cells, strict=True))))


def _amounts(table: Table, name: str, role: str) -> Floats:
    column = table.columns[name]
    numbers = column.codes or [parse_number(word, table.decimal) for word in column.words]
    values = (
        column.mapped([np.nan if each is None else each for each in numbers]) if numbers else column.values
    )
    faults = {"is no number": ~np.isfinite(values), "is negative": values < 0}
    if role == "counts":
        faults |= {"is no whole number": values != np.rint(values), "is too large": values > _MAX_COUNT}
    for fault, rows in faults.items():
        if rows.any():
            row = int(rows.argmax())
            cell = f'"{column.word_at(row)}"' if column.words else f"{values[row]:g}"
            hint = "for sampling weights, use --weights" if "whole" in fault else ""
            raise table.error(name, row, f"holds {role}, but {cell} {fault}", hint)
    # Only the ratios of weights mean anything, and each file has a scale of its own.
    return values / values[values > 0].mean() if role == "weights" and values.any() else values


def _stacked(tables: Sequence[Table], role: str) -> Floats:
    return np.concatenate([each.roles.get(role, Column(np.ones(len(each.lines)))).values for each in tables])


def _group_codes(tables: Sequence[Table]) -> NDArray[np.intp]:
    """A label means the same group in every table. A row with no label is a group of its own."""
    columns = [table.roles["groups"].as_words() if "groups" in table.roles else None for table in tables]
    labels = natural_order(word for column in columns if column for word in column.words)
    places, parts = {label: place for place, label in enumerate(labels)}, list[Floats]()
    for table, column in zip(tables, columns, strict=True):
        unused = len(labels) + sum(map(len, parts)) + np.arange(len(table.lines), dtype=float)
        codes = column.mapped([places[word] for word in column.words]) if column else unused
        parts.append(np.where(np.isnan(codes), unused, codes))
    return np.concatenate(parts).astype(np.intp)
