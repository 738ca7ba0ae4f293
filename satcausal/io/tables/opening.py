"""Reads a table of measurements from whatever holds it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from satcausal.dataset import MAX_VARIABLES, Dataset
from satcausal.errors import InputError
from satcausal.io.data import Data, columns_with_roles, target_columns
from satcausal.io.files import File
from satcausal.io.tables.cells import table_from_grid
from satcausal.io.tables.covariance import read_covariance
from satcausal.io.tables.grid import Grid
from satcausal.io.tables.guides import with_targets
from satcausal.io.tables.relations import is_relations_table
from satcausal.io.tables.table import Table
from satcausal.options import Options

_MOST_COLUMNS = 4 * MAX_VARIABLES
"""Some may be left out or joined. A wider table has no chance, and would take long to read."""
_WIDEST_RANGE = 1e70
"""Fourth moments of a column that spans more leave the range of a float."""


def read_table(given: object, name: str, options: Options, uses: Sequence[Data]) -> Table | Dataset:
    """A data set here is a covariance matrix. `name` serves if it is no file. `uses` are the statements on it."""
    if isinstance(given, File) and given.kind == "covariance":
        return read_covariance(given.text, given.name)
    if given.kind == "AnnData" if isinstance(given, File) else hasattr(type(given), "obs_names"):
        from satcausal.io.tables.annotated import table_from_anndata  # It brings pandas.

        table = table_from_anndata(given, name, options, uses)
    else:
        table = with_targets(_table(given, name, options, uses), target_columns(uses), {}, is_screen=False)
    if not len(table.lines):
        raise InputError(f"{table.name} has a header but no rows")
    _refuse_huge_cells(table, options.columns)
    _refuse_matrix(table)
    return table


def _table(given: object, name: str, options: Options, uses: Sequence[Data]) -> Table:
    match given:
        case File(kind="table" | "xlsx"):
            return _table(given.grid(options.decimal), name, options, uses)
        case Grid() if is_relations_table(given.header):
            raise InputError(f"{given.name} is a relations table", hint='use "include" for it, not "data"')
        case Grid():
            _refuse_width(given.name, len(given.header), options)
            return table_from_grid(given, options.missing)
    from satcausal.io.tables import frames, labelled  # They bring pandas.

    match given:
        case File(kind="SPSS" | "Stata"):
            return labelled.table_from_labelled(given, options.missing, options.encoding)
        case File(kind="parquet" | "feather"):
            name = given.name
            given = frames.frame_from_arrow(given)
        case File():
            raise InputError(f"{given.name} is not a table of measurements")
    frame = frames.as_frame(given)
    _refuse_width(name, len(frame.columns), options)
    times = None
    if options.lags:
        frame, times = frames.without_time_index(
            frame, name, columns_with_roles(options, uses, frame.index.names)
        )
    table = frames.table_from_frame(frame, name, options.missing, options.decimal)
    return replace(table, roles={"time": times.taking(table.lines - 1)}) if times else table


def _refuse_huge_cells(table: Table, chosen: Collection[str] | None) -> None:
    for name, column in table.columns.items():
        sizes = np.abs(column.values)
        if (chosen is None or name in chosen) and (sizes > _WIDEST_RANGE).any():
            is_huge = sizes / _WIDEST_RANGE > max(1, np.nanquantile(sizes, 0.5, method="lower"))
            for row in np.flatnonzero(is_huge):
                complaint = f"has {column.values[row]:g}, which is too large beside its other values"
                raise table.error(name, int(row), complaint, "correct it, or declare it with --missing")


def _refuse_width(name: str, columns: int, options: Options) -> None:
    if options.columns is None and columns > _MOST_COLUMNS:
        message = f"{name} has {columns:,} columns, and at most {MAX_VARIABLES} can be analysed"
        raise InputError(
            message, hint="choose some with --columns, or transpose it if its rows are the variables"
        )


def _refuse_matrix(table: Table) -> None:
    numbers = [column.values for column in table.columns.values() if not column.words]
    if len(numbers) == len(table.lines) > 2:
        matrix = np.array(numbers)
        if np.isin(matrix, (0, 1)).all() and not np.diag(matrix).any():
            hint = "give a graph as a table with the header from,to"
            raise InputError(f"{table.name} is an adjacency matrix, not rows of data", hint=hint)
        if np.allclose(np.nan_to_num(matrix - matrix.T), 0) and (np.diag(matrix) > 0).all():
            raise InputError(
                f"{table.name} is a covariance or correlation matrix, not rows of data",
                hint="write it as a Tetrad covariance file: the sample size, the names, then the rows",
            )
