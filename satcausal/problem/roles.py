"""Columns that describe rows and are no variables: frequency counts, sampling weights, groups and times."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError, did_you_mean
from satcausal.model.names import natural_order
from satcausal.problem.series.times import steps_of
from satcausal.readers.tables.numbers import parse_number
from satcausal.readers.tables.table import Column, Floats, Table
from satcausal.runtime.options import Options, column_name
from satcausal.sources.data import Data

ROLES = ("counts", "weights", "groups", "time")
MAX_CASES = 2_000_000
_MAX_COUNT = 2**53
"""Larger whole numbers are not held exactly."""


def named_columns(data: Data, content: Table | Dataset, options: Options) -> dict[str, str]:
    """The column in each role. A flag holds for every table that has its column and no clause of its own."""
    flagged = {role: name for role in ROLES if (name := getattr(options, role)) in content.columns}
    return flagged | {
        role: column_name(role, name) for role in ROLES if (name := getattr(data, role)) is not None
    }


def on_flags(tables: Sequence[tuple[Data, Table | Dataset]], options: Options) -> Iterator[str]:
    """Raises if a flag names no column at all."""
    columns = {name for _, content in tables for name in content.columns}
    for role in ROLES:
        if (name := getattr(options, role)) is None:
            continue
        if name not in columns:
            raise InputError(f'--{role} names "{name}", which is no column', hint=did_you_mean(name, columns))
        lacking = (each.name for data, each in tables if role not in named_columns(data, each, options))
        for file in natural_order(lacking):
            yield f'{file} has no column "{name}", so it is read without {role}.'


def with_roles(content: Table, names: Mapping[str, str]) -> Table:
    """The table with those columns set aside, and without the rows that count for nothing."""
    if not names:
        return content
    roles, kept = {}, np.ones(len(content.lines), dtype=bool)
    for role, name in names.items():
        if name not in content.columns:
            raise InputError(
                f'{content.name} has no column "{name}"', hint=did_you_mean(name, content.columns)
            )
        if len(shared := [other for other in names if names[other] == name]) > 1:
            raise InputError(f'column "{name}" cannot hold both {shared[0]} and {shared[1]}')
        if (empty := np.isnan(content.columns[name].values)).any():
            raise content.error(name, int(empty.argmax()), f"holds {role}, but is empty here")
        is_label = role in ("groups", "time")
        roles[role] = content.columns[name] if is_label else Column(_amounts(content, name, role))
        kept &= is_label or roles[role].values > 0
    if not kept.any():
        raise InputError(f"{content.name}: every row has a count or a weight of 0")
    columns = {name: column for name, column in content.columns.items() if name not in names.values()}
    return replace(content, columns=columns, roles=content.roles | roles).part(kept)


def with_rows(data: Dataset, tables: Sequence[Table]) -> tuple[Dataset, list[str]]:
    """The data set stacked from these tables, with their weights and groups, and each row as often as it counts."""
    if not (roles := {role for table in tables for role in table.roles}):
        return data, []
    rows, notes = np.arange(data.rows), list[str]()
    if "weights" in roles:
        data = replace(data, weights=_stacked(tables, "weights"))
    if "groups" in roles:
        data = replace(data, groups=_group_codes(tables))
    if "time" in roles:
        steps, notes = steps_of(tables[0])  # Only contexts pool tables, and time series have none.
        data = replace(data, steps=steps)
    if "counts" in roles:
        counts = _stacked(tables, "counts").astype(np.int64)
        if (total := counts.sum(dtype=float)) > MAX_CASES:
            counts = np.random.default_rng(0).binomial(counts, MAX_CASES / total)
            notes.append(
                f"{data.name} counts {total:,.0f} cases. A random {counts.sum():,} of them are used."
            )
        rows = np.repeat(rows, counts)
    return data.taking(rows), notes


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
            cell = f'"{column.words[int(column.values[row])]}"' if column.words else f"{values[row]:g}"
            hint = "for sampling weights, use --weights" if "whole" in fault else ""
            raise table.error(name, row, f"holds {role}, but {cell} {fault}", hint)
    # Only the ratios of weights mean anything, and each file has a scale of its own.
    return values / values[values > 0].mean() if role == "weights" and values.any() else values


def _stacked(tables: Sequence[Table], role: str) -> Floats:
    return np.concatenate([each.roles.get(role, Column(np.ones(len(each.lines)))).values for each in tables])


def _group_codes(tables: Sequence[Table]) -> NDArray[np.intp]:
    """A label means the same group in every table. In a table without groups, each row is its own."""
    columns = [table.roles["groups"].as_words() if "groups" in table.roles else None for table in tables]
    labels = natural_order(word for column in columns if column for word in column.words)
    places, parts = {label: place for place, label in enumerate(labels)}, list[Floats]()
    for table, column in zip(tables, columns, strict=True):
        unused = len(labels) + sum(map(len, parts)) + np.arange(len(table.lines), dtype=float)
        parts.append(column.mapped([places[word] for word in column.words]) if column else unused)
    return np.concatenate(parts).astype(np.intp)
