"""Signs that data are not what the methods take them for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError
from satcausal.model.names import natural_order
from satcausal.model.wording import some
from satcausal.readers.tables.table import Floats, Rows, Table

_MISSING_CODES = (-9999, -999, -99, 999, 9999)
_COLLINEAR = 1e-10
_SERIAL = 0.4
"""Between two columns with this autocorrelation, a test at 5% rejects about twice as often."""
_ROWS_TO_JUDGE = 5000


def on_values(table: Table, datasets: Sequence[Dataset], all_rows: int) -> Iterator[str]:
    """On a whole table. `datasets` are those made from it, and `all_rows` counts the other tables' too."""
    used = {name for data in datasets for name in data.columns}
    columns = {name: table.columns[name] for name in natural_order(used & table.columns.keys())}
    if not columns:
        return
    discrete = {name for data in datasets for name in compress(data.columns, data.discrete)}
    logged = {name for data in datasets for name in data.logged}
    cases = table.roles["counts"].values if "counts" in table.roles else np.ones(len(table.lines))
    values = np.array([column.values for column in columns.values()])
    is_missing, is_coded = np.isnan(values), np.isin(values, _MISSING_CODES)
    for place, (name, column) in enumerate(columns.items()):
        if name in logged:  # A knock-out may be 0.
            values[place] = np.log(np.where(values[place] > 0, values[place], np.nan))
        elif name not in discrete and is_coded[place].any() and not column.is_constant:
            yield from _on_missing_codes(table.name, name, column.values)
        elif name in discrete and column.words and cases.sum() > len(column.words):
            counts = np.bincount(column.values[~is_missing[place]].astype(np.intp), cases[~is_missing[place]])
            for word in compress(column.words, counts == 1):
                yield f'{table.name}: only one row has "{word}" in column "{name}". Is it a typo?'
    if all_rows < len(columns):
        yield f"{table.name} has more columns than rows. If its rows are the variables, transpose it."
    if gaps := cases @ is_missing.any(axis=0):
        yield f"{table.name}: values are missing in {gaps:,.0f} of {cases.sum():,.0f} rows; the other values are used."
    is_number, is_complete = [not each.words for each in columns.values()], ~np.isnan(values).any(axis=0)
    if cases @ is_complete >= 2 * sum(is_number) + 5:
        names = list(compress(columns, is_number))
        yield from on_collinearity(table.name, names, values[np.ix_(is_number, is_complete)], discrete)


def on_row_order(table: Table, rows: Rows, dates: Sequence[Floats]) -> Iterator[str]:
    """Rows that resemble their neighbours, in the file or in time, are not independent draws."""
    numbers = {name: column.values for name, column in table.columns.items() if not column.words}
    if table.roles.keys() & {"counts", "groups"} or len(numbers) < 2:
        return
    for order in (rows, *(rows[np.argsort(each[rows], kind="stable")] for each in dates)):
        values = np.array([each[order[:_ROWS_TO_JUDGE]] for each in numbers.values()])
        if len(serial := _autocorrelations(list(numbers), values)) > 1:
            names = sorted(serial, key=lambda name: -serial[name])
            yield (
                f"{table.name}: the rows look like a time series, or come in batches: each resembles the one before"
                f" (autocorrelation up to {serial[names[0]]:.2f}, in {some(names)})."
                " Such rows can show links that are not there."
                " For a series, give --lags N, and --time COLUMN if it has one. For batches, give --groups COLUMN."
            )
            return


def _autocorrelations(names: Sequence[str], columns: Floats) -> dict[str, float]:
    """Those that are high. What comes of sorting the rows by some columns is taken out first."""
    varies = np.fmin.reduce(columns, axis=1) < np.fmax.reduce(columns, axis=1)
    if varies.sum() < 2:
        return {}
    names, columns = list(compress(names, varies)), columns[varies]
    centred = columns - np.nanmean(columns, axis=1, keepdims=True)
    centred = np.nan_to_num(centred / np.nanstd(columns, axis=1, keepdims=True))
    is_key = _sort_keys(np.diff(columns))
    values = centred[~is_key].T
    if is_key.any():
        trend = np.hstack([np.vander(each, 5) for each in centred[is_key]])
        values = values - trend @ np.linalg.lstsq(trend, values)[0]
    lagged = (values[1:] * values[:-1]).sum(axis=0) / np.maximum((values**2).sum(axis=0), 1e-9)
    least = max(_SERIAL, 3.5 / np.sqrt(len(values)))
    serial = zip(compress(names, ~is_key), lagged.tolist(), strict=True)
    return {name: value for name, value in serial if value > least}


def _sort_keys(steps: Floats) -> NDArray[np.bool_]:
    """The columns that stay the same through blocks of rows, and one that is in order within those blocks."""
    is_key: NDArray[np.bool_] = (steps == 0).mean(axis=1) > 0.5
    within = steps[:, (steps[is_key] == 0).all(axis=0)]
    is_sorted = ~is_key & ~((within > 0).any(axis=1) & (within < 0).any(axis=1))
    is_key[is_sorted.nonzero()[0][:1]] = True
    return is_key


def _on_missing_codes(file: str, name: str, column: Floats) -> Iterator[str]:
    for code in {np.nanmin(column), np.nanmax(column)}.intersection(_MISSING_CODES):
        if abs(code) > 5 * np.nanmax(np.abs(column[column != code])):
            yield f'{file}: {code:g} in column "{name}" was read as a number. If it is not, use --missing={code:g}.'


def on_collinearity(file: str, names: Sequence[str], columns: Floats, discrete: set[str]) -> Iterator[str]:
    """A column that the others determine makes unrelated variables look separated."""
    varies = (columns != columns[:, :1]).any(axis=1)
    if len(columns := columns[varies]) < 2:
        return
    # Squares of very large or very small numbers would overflow.
    scales, directions = np.linalg.eigh(np.corrcoef(columns / np.abs(columns).max(axis=1, keepdims=True)))
    is_involved = (np.abs(directions[:, scales < _COLLINEAR]) > 1e-6).any(axis=1)
    if involved := list(compress(compress(names, varies), is_involved)):
        listed = ", ".join(f'"{name}"' for name in involved)
        message = f"{file}: the columns {listed} are collinear: one follows from the others in every row"
        if not discrete.issuperset(involved):
            raise InputError(message, hint="leave one out with --columns")
        yield f"{message}. Claims about them may be wrong; consider leaving one out."
