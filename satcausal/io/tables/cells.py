"""Reads the text in a grid's cells as numbers, words and missing values."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from satcausal.errors import InputError
from satcausal.io.tables.grid import Grid
from satcausal.io.tables.numbers import MISSING, MISSING_AMONG_NUMBERS, codes_for, decimal_mark, parse_number
from satcausal.io.tables.summaries import labelled_summary_rows, without_sums
from satcausal.io.tables.table import Column, Floats, Table
from satcausal.io.text import clean_name
from satcausal.notes import Note

_USUAL_GAPS = dict.fromkeys(("", "NA", "N/A", "null", "NULL", "#N/A", "?", "*", "."), "nan")
"""Those of `MISSING` that are common enough to deserve the quick way."""


def table_from_grid(grid: Grid, missing: Collection[str]) -> Table:
    notes = [*grid.notes, *_on_numbered_header(grid)]
    end = len(grid.lines) - labelled_summary_rows(grid)
    for line in grid.lines[end:]:
        notes.append(Note(grid.name, f"the summary row on line {line} was skipped.", "summary row"))
    has_commas = any("," in text for text in grid.texts[:end])
    cells = chain.from_iterable(grid.rows(slice(end)))
    decimal = grid.decimal or (decimal_mark(cells, grid.name) if has_commas else ".")
    columns = {}
    for place, (name, texts) in enumerate(zip(grid.header, _text_columns(grid, end), strict=True)):
        column = read_column(texts.tolist(), decimal, codes_for(name, missing))
        if name:
            columns[name] = column
        elif not column.is_empty:
            text = f"column {place + 1} has no name (row names?) and was left out."
            notes.append(Note(grid.name, text, "row names"))
    lines = np.array(grid.lines[:end], dtype=np.intp)
    return without_sums(Table(grid.name, columns, lines, decimal, tuple(notes)))


def _text_columns(grid: Grid, end: int) -> Any:
    """As Python's strings, the cells of a long table would take several times the memory."""
    cells = np.fromiter(chain.from_iterable(grid.rows(slice(end))), np.dtypes.StringDType())
    return cells.reshape(-1, len(grid.header)).T


def _on_numbered_header(grid: Grid) -> Iterator[Note]:
    """Numbers are names only if they are those that pandas gives by default."""
    names = list(filter(None, grid.header))
    if all(any(parse_number(name, mark) is not None for mark in ".,") for name in names):
        if len(names) < 3 or names != list(map(str, range(len(names)))):
            hint = "add a header that names the columns"
            raise InputError(f"{grid.name}: the first row holds numbers", hint=hint)
        yield Note(grid.name, "the first row, 0, 1, 2 and so on, was taken for the names of the columns.")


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
