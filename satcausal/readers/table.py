"""Tables of measurements, with each column read as numbers or as words."""

from __future__ import annotations

import io
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from satcausal.model.errors import InputError, Source, did_you_mean
from satcausal.readers.grid import Grid
from satcausal.readers.numbers import MISSING, MISSING_AMONG_NUMBERS, decimal_mark, parse_number
from satcausal.readers.summaries import ends_with_sums, labelled_summary_rows
from satcausal.readers.text import clean_name

if TYPE_CHECKING:
    import pandas as pd

Column = NDArray[Any]
"""Floats with NaN for a missing value, or objects: strings, with "" for a missing value."""


@dataclass(frozen=True)
class Table:
    name: str
    columns: dict[str, Column]
    lines: NDArray[np.intp]
    """Where each row is in its file."""
    decimal: str = "."
    do: tuple[str, ...] = ()
    """The variables that were set in these rows."""
    contexts: tuple[str, ...] = ()
    """The conditions that were in force."""
    selected: tuple[str, ...] = ()
    """The variables that decided which rows there are."""
    where: tuple[str, str] | None = None
    """The column and value by which the rows were picked from a larger table. That column is gone."""
    source: Source | None = None
    """The statement that says so."""

    def column(self, name: str) -> Column:
        if name not in self.columns:
            raise InputError(f'{self.name} has no column "{name}"', hint=did_you_mean(name, self.columns))
        return self.columns[name]

    def labels(self, name: str) -> NDArray[np.object_]:
        """A column as text, for telling conditions apart."""
        column = self.column(name)
        if has_words(column):
            return column
        return np.array(
            ["" if value != value else f"{value:z.15g}" for value in column.tolist()], dtype=object
        )

    def part(self, rows: NDArray[np.bool_], name: str, without: str | None) -> Table:
        columns = {key: column[rows] for key, column in self.columns.items() if key != without}
        return replace(self, name=name, columns=columns, lines=self.lines[rows])

    def error(self, column: str, row: int, complaint: str, hint: str = "") -> InputError:
        return InputError(f'column "{column}" {complaint}', Source(self.name, int(self.lines[row])), hint)


def has_words(column: Column) -> bool:
    return bool(column.dtype == object)


def table_from_grid(grid: Grid, decimal: str | None, missing: Collection[str], notes: list[str]) -> Table:
    if all(
        parse_number(name, ".") is not None or parse_number(name, ",") is not None for name in grid.header
    ):
        raise InputError(
            f"{grid.name}: the first row holds numbers", hint="add a header that names the columns"
        )
    end = len(grid.rows) - labelled_summary_rows(grid.rows)
    notes += [f"{grid.name}: the summary row on line {line} was skipped." for line in grid.lines[end:]]
    cells = list(zip(*grid.rows[:end], strict=True)) or [()] * len(grid.header)
    if decimal is None:
        has_commas = any("," in "".join(column) for column in cells)
        decimal = decimal_mark((cell for row in grid.rows for cell in row), grid.name) if has_commas else "."
    columns = {}
    for position, (name, column) in enumerate(zip(grid.header, cells, strict=True), 1):
        if name:
            columns[name] = _read_column(column, decimal, missing)
        elif "".join(column).strip():
            notes.append(f"{grid.name}: column {position} has no name (row names?) and was left out.")
    return _without_sums(Table(grid.name, columns, np.array(grid.lines[:end], dtype=np.intp), decimal), notes)


def table_from_frame(frame: pd.DataFrame, name: str, missing: Collection[str], notes: list[str]) -> Table:
    columns = {}
    for label, series in frame.items():
        key = clean_name(label)
        if key in columns:
            raise InputError(f'{name}: two columns are called "{key}"', hint="rename one of them")
        if series.dtype.kind in "biuf":
            values = series.to_numpy(dtype=float, na_value=np.nan)
            if np.isinf(values).any():
                raise InputError(
                    f'column "{key}" holds infinity', Source(name, int(np.isinf(values).argmax()) + 1)
                )
            columns[key] = _blank_codes(values, missing, ".")
        else:
            cells = ["" if absent else str(cell) for cell, absent in zip(series, series.isna(), strict=True)]
            columns[key] = _read_column(cells, ".", missing)
    return _without_sums(Table(name, columns, np.arange(1, len(frame) + 1)), notes)


def _without_sums(table: Table, notes: list[str]) -> Table:
    if not ends_with_sums([column for column in table.columns.values() if not has_words(column)]):
        return table
    notes.append(f"{table.name}: the last row holds the sums of the others, and was skipped.")
    return table.part(table.lines < table.lines[-1], table.name, None)


def frame_from_parquet(raw: bytes, name: str) -> pd.DataFrame:
    import pandas as pd

    try:
        return pd.read_parquet(io.BytesIO(raw))
    except ImportError:
        raise InputError(
            f"{name}: parquet needs pyarrow", hint="install satcausal's `parquet` extra"
        ) from None
    except Exception as error:
        raise InputError(f"{name}: cannot be read as parquet ({error})") from None


def _read_column(cells: Sequence[str], decimal: str, missing: Collection[str]) -> Column:
    if decimal == "." and "_" not in "".join(cells):  # Python would read 1_0 as ten.
        try:
            values = np.array(cells, dtype=float)
            if not np.isinf(values).any():
                return _blank_codes(values, missing, decimal)
        except ValueError:
            pass
    distinct = {cell: clean_name(cell) for cell in set(cells)}
    blank = {
        cell for cell, text in distinct.items() if text.casefold() in MISSING_AMONG_NUMBERS or text in missing
    }
    numbers = {cell: np.nan if cell in blank else parse_number(cell, decimal) for cell in distinct}
    if None not in numbers.values():
        return _blank_codes(np.array([numbers[cell] for cell in cells], dtype=float), missing, decimal)
    words = {
        cell: "" if text.casefold() in MISSING or text in missing else text for cell, text in distinct.items()
    }
    return np.array([words[cell] for cell in cells], dtype=object)


def _blank_codes(values: Column, missing: Collection[str], decimal: str) -> Column:
    codes = [number for code in missing if (number := parse_number(code, decimal)) is not None]
    return np.where(np.isin(values, codes), np.nan, values) if codes else values
