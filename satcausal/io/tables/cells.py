"""Reads the text in a grid's cells as numbers, words and missing values."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from satcausal.errors import InputError
from satcausal.io.tables.grid import ROWS_TO_SNIFF, Grid
from satcausal.io.tables.numbers import (
    MISSING,
    MISSING_AMONG_NUMBERS,
    codes_for,
    decimal_mark,
    parse_number,
)
from satcausal.io.tables.summaries import labelled_summary_rows, without_sums
from satcausal.io.tables.table import Column, Floats, Table
from satcausal.io.text import clean_name

_USUAL_GAPS = dict.fromkeys(("", "NA", "N/A", "null", "NULL", "#N/A", "?", "*", "."), "nan")
"""Those of `MISSING` that are common enough to deserve the quick way."""


def table_from_grid(grid: Grid, missing: Collection[str]) -> Table:
    notes = list(grid.notes)
    if all(any(parse_number(name, mark) is not None for mark in ".,") for name in filter(None, grid.header)):
        names = [name for name in grid.header if name]
        if len(names) < 3 or names != list(map(str, range(len(names)))):  # Those are pandas' default names.
            hint = "add a header that names the columns"
            raise InputError(f"{grid.name}: the first row holds numbers", hint=hint)
        notes.append("the first row, 0, 1, 2 and so on, was taken for the names of the columns.")
    end = len(grid.lines) - labelled_summary_rows(grid)
    notes += [f"the summary row on line {line} was skipped." for line in grid.lines[end:]]
    cells = _quick_columns(grid, end) or list(zip(*grid.rows(slice(end)), strict=True))
    decimal = grid.decimal or _decimal_mark(cells, grid.name)
    columns = {}
    for position, (name, each) in enumerate(
        zip(grid.header, cells or [()] * len(grid.header), strict=True), 1
    ):
        codes = codes_for(name, missing)
        column = (
            Column(each).without(codes) if isinstance(each, np.ndarray) else read_column(each, decimal, codes)
        )
        if name:
            columns[name] = column
        elif not column.is_empty:
            notes.append(f"column {position} has no name (row names?) and was left out.")
    return without_sums(
        Table(grid.name, columns, np.array(grid.lines[:end], dtype=np.intp), decimal, tuple(notes))
    )


def read_column(cells: Sequence[str], decimal: str, missing: Collection[str]) -> Column:
    if (values := _plain_numbers(cells, decimal)) is not None:
        return Column(values).without(missing, decimal)
    raw = Column.of(cells)
    words = list(map(clean_name, raw.words))
    numbers = []
    for word in words:
        is_blank = word.casefold() in MISSING_AMONG_NUMBERS or word in missing
        if (number := np.nan if is_blank else parse_number(word, decimal)) is None:
            return raw.reworded([word * (word.casefold() not in MISSING) for word in words]).without(missing)
        numbers.append(number)
    return Column(raw.mapped(numbers)).without(missing, decimal)


def _plain_numbers(cells: Sequence[str], decimal: str) -> Floats | None:
    text = "\0".join(cells)
    if "_" in text or (decimal == "," and "." in text):  # Python would read 1_0 as ten.
        return None
    cells = text.replace(",", ".").split("\0") if decimal == "," and cells else cells
    with suppress(ValueError):
        values = np.fromiter(map(float, map(_USUAL_GAPS.get, cells, cells)), float, len(cells))
        return None if np.isinf(values).any() else values
    return None


def _quick_columns(grid: Grid, end: int) -> list[Floats | Sequence[str]] | None:
    """The columns by numpy's parser, with those of plain numbers read already. None if the rows are not regular."""
    if end <= ROWS_TO_SNIFF:
        return None
    texts, delimiter = grid.texts[:end], grid.delimiter
    whole = "\n".join(texts)
    if delimiter != " " and f'{delimiter} "' in whole:
        return None
    has_points = grid.decimal == "." or (grid.decimal is None and (delimiter == "," or "," not in whole))
    sample = zip(*grid.rows(slice(0, end, end // ROWS_TO_SNIFF)), strict=True)
    are_plain = [has_points and _plain_numbers(cells, ".") is not None for cells in sample]
    with_gaps = {place: _number_or_gap for place, is_plain in enumerate(are_plain) if is_plain}
    for numeric, converters in ((are_plain, {}), (are_plain, with_gaps), ([False] * len(are_plain), {})):
        with suppress(ValueError):  # The quickest way comes first.
            return _parsed(texts, delimiter, numeric, converters)
    return None


def _parsed(
    texts: list[str], delimiter: str, are_plain: list[bool], converters: Any
) -> list[Floats | Sequence[str]]:
    fields = [(str(place), float if is_plain else object) for place, is_plain in enumerate(are_plain)]
    parsed: Any = np.loadtxt(
        texts,
        fields,
        comments=None,
        delimiter=delimiter.strip(" ") or None,
        converters=converters,
        quotechar='"',
    )
    columns = [parsed[name].copy() if kind is float else parsed[name].tolist() for name, kind in fields]
    if any(np.isinf(each).any() for each in columns if not isinstance(each, list)):
        raise ValueError("infinity is no measurement")
    return columns


def _number_or_gap(cell: str) -> float:
    if "_" in cell:
        raise ValueError("Python would read 1_0 as ten")
    return float(_USUAL_GAPS.get(cell, cell))


def _decimal_mark(columns: Iterable[Floats | Sequence[str]], name: str) -> str:
    texts = []
    for column in columns:
        if not isinstance(column, np.ndarray):
            texts.append(column)
        elif (column % 1 > 0).any():
            return "."
    if not any("," in "".join(column) for column in texts):
        return "."
    return decimal_mark((cell for row in zip(*texts, strict=True) for cell in row), name)
