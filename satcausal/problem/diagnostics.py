"""Signs that data are not what the methods take them for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError
from satcausal.model.wording import some
from satcausal.readers.tables.table import Floats, Table

_MISSING_CODES = (-9999, -999, -99, 999, 9999)
_COLLINEAR = 1e-10
_SERIAL = 0.4
"""Between two columns with this autocorrelation, a test at 5% rejects about twice as often."""
_ROWS_TO_JUDGE = 5000


def on_values(data: Dataset) -> Iterator[str]:
    values = data.values
    assert values is not None
    gaps = np.isnan(values).any(axis=1)
    for name, is_discrete, column in zip(data.columns, data.discrete, values.T, strict=True):
        if words := data.categories.get(name):
            counts = np.bincount(column[~np.isnan(column)].astype(np.intp))
            for place in np.flatnonzero(counts == 1):
                yield f'{data.name}: only one row has "{words[place]}" in column "{name}". Is it a typo?'
        elif not is_discrete and name not in data.logged:
            yield from _on_missing_codes(data.name, name, column)
    if data.rows < len(data.columns):
        yield f"{data.name} has more columns than rows. If its rows are the variables, transpose it."
    if gaps.any():
        yield f"{data.name}: values are missing in {gaps.sum():,} of {data.rows:,} rows; the other values are used."
    yield from _on_collinearity(data, values[~gaps] if gaps.any() else values)


def on_row_order(table: Table, dates: Sequence[Floats]) -> Iterator[str]:
    """Rows that resemble their neighbours, in the file or in time, are not independent draws."""
    if table.roles.keys() & {"counts", "groups"}:
        return
    numbers = {name: column.values for name, column in table.columns.items() if not column.words}
    for order in (np.arange(len(table.lines)), *(np.argsort(each, kind="stable") for each in dates)):
        serial = _autocorrelations({name: values[order[:_ROWS_TO_JUDGE]] for name, values in numbers.items()})
        if len(serial) > 1:
            names = sorted(serial, key=lambda name: -serial[name])
            yield (
                f"{table.name}: the rows look like a time series, or come in batches: each resembles the one before"
                f" (autocorrelation up to {serial[names[0]]:.2f}, in {some(names)})."
                " Such rows can show links that are not there."
                " Analyse changes between rows, or name the batch with --groups."
            )
            return


def _autocorrelations(columns: dict[str, Floats]) -> dict[str, float]:
    """Those that are high. What comes of sorting the rows by some columns is taken out first."""
    centred = {
        name: np.nan_to_num((values - np.nanmean(values)) / np.nanstd(values))
        for name, values in columns.items()
        if len(np.unique(values[~np.isnan(values)])) > 1
    }
    keys = _sort_keys({name: np.diff(columns[name]) for name in centred})
    if len(others := [name for name in centred if name not in keys]) < 2:
        return {}
    values = np.column_stack([centred[name] for name in others])
    if keys:
        trend = np.hstack([np.vander(centred[name], 5) for name in keys])
        values = values - trend @ np.linalg.lstsq(trend, values)[0]
    lagged = (values[1:] * values[:-1]).sum(axis=0) / np.maximum((values**2).sum(axis=0), 1e-9)
    least = max(_SERIAL, 3.5 / np.sqrt(len(values)))
    return {name: value for name, value in zip(others, lagged.tolist(), strict=True) if value > least}


def _sort_keys(steps: dict[str, Floats]) -> list[str]:
    """The columns that stay the same through blocks of rows, and one that is in order within those blocks."""
    blocks = [name for name, step in steps.items() if (step == 0).mean() > 0.5]
    inside = np.all([steps[name] == 0 for name in blocks], axis=0)
    within = {name: step[inside] for name, step in steps.items() if name not in blocks}
    return blocks + [name for name, step in within.items() if not ((step > 0).any() and (step < 0).any())][:1]


def _on_missing_codes(file: str, name: str, column: Floats) -> Iterator[str]:
    for code in {np.nanmin(column), np.nanmax(column)}.intersection(_MISSING_CODES):
        if abs(code) > 5 * np.nanmax(np.abs(column[column != code])):
            yield f'{file}: {code:g} in column "{name}" was read as a number. If it is not, use --missing={code:g}.'


def _on_collinearity(data: Dataset, complete: Floats) -> Iterator[str]:
    """A column that the others determine makes unrelated variables look separated."""
    is_number = [name not in data.categories for name in data.columns]
    varying = np.flatnonzero((complete != complete[:1]).any(axis=0) & np.array(is_number, dtype=bool))
    if len(varying) < 2 or len(complete) < 2 * len(varying) + 5:
        return
    columns = complete.T[varying]
    # Squares of very large or very small numbers would overflow.
    scales, directions = np.linalg.eigh(np.corrcoef(columns / np.abs(columns).max(axis=1, keepdims=True)))
    involved = varying[(np.abs(directions[:, scales < _COLLINEAR]) > 1e-6).any(axis=1)]
    if len(involved):
        listed = ", ".join(f'"{data.columns[column]}"' for column in involved)
        message = f"{data.name}: the columns {listed} are collinear: one follows from the others in every row"
        if not all(data.discrete[column] for column in involved):
            raise InputError(message, hint="leave one out with --columns")
        yield f"{message}. Claims about them may be wrong; consider leaving one out."
