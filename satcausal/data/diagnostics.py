"""Signs that data are not what the methods take them for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.io.tables.table import Floats, Table
from satcausal.names import natural_order
from satcausal.notes import Note

_COLLINEAR = 1e-10


def on_values(table: Table, datasets: Sequence[Dataset], all_rows: int) -> Iterator[Note]:
    """On a whole table. `datasets` are those made from it, and `all_rows` counts the other tables' too."""
    used = {name for data in datasets for name in data.columns}
    columns = {name: table.columns[name] for name in natural_order(used & table.columns.keys())}
    if not columns:
        return
    cases = table.roles["counts"].values if "counts" in table.roles else np.ones(len(table.lines))
    is_missing = np.isnan([column.values for column in columns.values()])
    for (name, column), gaps in zip(columns.items(), is_missing, strict=True):
        if column.words and column.type != "continuous" and cases.sum() > len(column.words):
            counts = np.bincount(column.values[~gaps].astype(np.intp), cases[~gaps])
            for word in compress(column.words, counts == 1):
                yield Note(table.name, f'only one row has "{word}" in column "{name}". Is it a typo?')
    if all_rows < len(columns):
        yield Note(table.name, "it has more columns than rows. If its rows are the variables, transpose it.")
    if gappy := cases @ is_missing.any(axis=0):
        text = f"values are missing in {gappy:,.0f} of {cases.sum():,.0f} rows; the other values are used."
        yield Note(table.name, text, "gaps")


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
