"""Reads each `Data` and splits it into parts that were each taken under one condition."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from satcausal.loading.data import Data
from satcausal.loading.inputs import Inputs
from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError, Source, did_you_mean
from satcausal.model.names import matching, natural_order
from satcausal.readers.covariance import read_covariance
from satcausal.readers.files import File, open_file
from satcausal.readers.grid import Grid
from satcausal.readers.relations import is_relations_table
from satcausal.readers.table import Table, frame_from_parquet, table_from_frame, table_from_grid

_NO_TARGET = ("", "-", "none", "obs", "observational", "control", "baseline")


@dataclass(frozen=True)
class Part:
    content: Table | Dataset
    """A data set here is a covariance matrix."""
    do: tuple[str, ...]
    contexts: tuple[str, ...]
    source: Source | None
    selected_by: tuple[str, str] | None = None
    """The column and value of a `where` clause. The content no longer has that column."""


def read_parts(inputs: Inputs) -> list[Part]:
    parts: list[Part] = []
    opened: dict[Path, Table | Dataset] = {}
    used: dict[Path, list[object]] = {}
    for number, data in enumerate(inputs.data, 1):
        try:
            if isinstance(data.table, str | os.PathLike):
                path = Path(data.table)
                if path not in opened:
                    opened[path] = _content(
                        open_file(path, inputs.settings.encoding, inputs.notes), inputs, ""
                    )
                    inputs.paths.append(path.resolve())
                content = opened[path]
            else:
                content = _content(data.table, inputs, data.name or f"table {number}")
            _refuse_second_use(content.name, data, used)
            parts += _split(content, data)
        except InputError as error:
            inputs.errors.append(error.at(data.source))
    return parts


def _refuse_second_use(name: str, data: Data, used: dict[Path, list[object]]) -> None:
    """The same rows would count twice, or once as passive and once as experimental."""
    if isinstance(data.table, str | os.PathLike | File | Grid) and Path(name).is_file():
        earlier = used.setdefault(Path(name).resolve(), [])
        if earlier and (data.where is None or None in earlier or data.where in earlier):
            raise InputError(
                f"{name} is used twice", hint='give it either as a file or in one "data" statement'
            )
        earlier.append(data.where)


def _content(table: Any, inputs: Inputs, name: str) -> Table | Dataset:
    settings = inputs.settings
    if isinstance(table, File):
        if table.kind == "covariance":
            return read_covariance(table.text, table.name)
        if table.kind not in ("table", "parquet"):
            raise InputError(f"{table.name} is not a table of measurements")
        name = table.name
        table = table.grid(inputs.notes) if table.kind == "table" else frame_from_parquet(table.raw, name)
    if isinstance(table, Grid):
        if is_relations_table(table):
            raise InputError(f"{table.name} is a relations table", hint='use "include" for it, not "data"')
        return table_from_grid(table, settings.decimal, settings.missing, inputs.notes)
    if not hasattr(table, "to_csv"):
        raise InputError(f"data must be a path or a DataFrame, not {type(table).__name__}")
    return table_from_frame(table, name, settings.missing, inputs.notes)


def _split(content: Table | Dataset, data: Data) -> list[Part]:
    do = [name for pattern in data.do for name in _columns_matching(pattern, content)]
    parts = [Part(content, natural_order(do), tuple(data.context), data.source)]
    if isinstance(content, Dataset):
        if data.where or data.targets or data.contexts or data.context:
            raise InputError(f"{content.name} is a covariance matrix, which cannot be split or pooled")
        return parts
    if not len(content.lines):
        raise InputError(f"{content.name} has a header but no rows")
    if data.where:
        column, value = data.where[0], str(data.where[1])
        parts = [replace(_by_value(parts[0], column, value)[value], selected_by=(column, value))]
    if data.targets:
        parts = list(_by_targets(parts[0], data.targets))
    if data.contexts:
        column, baseline = data.contexts[0], str(data.contexts[1])
        _by_value(Part(content, (), (), None), column, baseline)
        parts = [each for part in parts for each in _by_context(part, column, baseline)]
    return parts


def _columns_matching(pattern: str, content: Table | Dataset) -> list[str]:
    found = [pattern] if pattern in content.columns else matching(pattern, content.columns)
    if not found:
        hint = did_you_mean(pattern, content.columns) or "record it; a constant column stands for a knock-out"
        raise InputError(f'"{pattern}" was set, but {content.name} has no such column', hint=hint)
    return found


def _by_value(part: Part, column: str, required: str | None = None) -> dict[str, Part]:
    table = part.content
    assert isinstance(table, Table)
    labels = table.labels(column)
    values = natural_order(labels)
    if required is not None and required not in values:
        hint = did_you_mean(required, values) or f"it has {', '.join(values[:10])}"
        raise InputError(f'no row of {table.name} has "{required}" in column "{column}"', hint=hint)
    spent = None if column in part.do else column
    return {
        value: replace(part, content=table.part(labels == value, f"{table.name} ({column} = {value})", spent))
        for value in values
    }


def _by_targets(part: Part, column: str) -> Iterator[Part]:
    """Rows that list the same targets, however spelt, form one part."""
    table = part.content
    assert isinstance(table, Table)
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
        do = natural_order((*part.do, *targets))
        rows_by_targets[do] = rows_by_targets.get(do, False) | (labels == label)
    for do, rows in rows_by_targets.items():
        yield replace(
            part,
            content=table.part(rows, f"{table.name} ({column} = {';'.join(do) or 'none'})", column),
            do=do,
        )


def _by_context(part: Part, column: str, baseline: str) -> Iterator[Part]:
    for value, each in _by_value(part, column).items():
        if not value:
            assert isinstance(each.content, Table)
            raise each.content.error(column, 0, "names no condition in this row")
        name = f"{column}_{value}" if value[0].isdigit() else value
        yield each if value == baseline else replace(each, contexts=(*each.contexts, name))
