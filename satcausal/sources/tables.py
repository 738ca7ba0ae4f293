"""Opens the table that each statement about data names."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError
from satcausal.readers.covariance import read_covariance
from satcausal.readers.files import File, open_file
from satcausal.readers.grid import Grid
from satcausal.readers.relations import is_relations_table
from satcausal.readers.table import Table, frame_from_parquet, table_from_frame, table_from_grid
from satcausal.runtime.options import Options
from satcausal.sources.data import Data


class Opened(NamedTuple):
    data: tuple[tuple[Data, Table | Dataset], ...]
    paths: tuple[Path, ...]
    notes: tuple[str, ...]
    errors: tuple[InputError, ...]


def open_tables(statements: Sequence[Data], options: Options) -> Opened:
    pairs, errors = [], []
    notes: list[str] = []
    by_path: dict[Path, Table | Dataset] = {}
    used: dict[Path, list[object]] = {}
    for number, data in enumerate(statements, 1):
        try:
            if isinstance(data.table, str | os.PathLike):
                path = Path(data.table)
                if path not in by_path:
                    by_path[path] = _content(open_file(path, options.encoding, notes), "", options, notes)
                content = by_path[path]
            else:
                content = _content(data.table, data.name or f"table {number}", options, notes)
            _refuse_second_use(content.name, data, used)
            pairs.append((data, content))
        except InputError as error:
            errors.append(error.at(data.source))
    return Opened(tuple(pairs), tuple(path.resolve() for path in by_path), tuple(notes), tuple(errors))


def _refuse_second_use(name: str, data: Data, used: dict[Path, list[object]]) -> None:
    """The same rows would count twice, or once as passive and once as experimental."""
    if isinstance(data.table, str | os.PathLike | File | Grid) and Path(name).is_file():
        earlier = used.setdefault(Path(name).resolve(), [])
        if earlier and (data.where is None or None in earlier or data.where in earlier):
            raise InputError(
                f"{name} is used twice", hint='give it either as a file or in one "data" statement'
            )
        earlier.append(data.where)


def _content(table: Any, name: str, options: Options, notes: list[str]) -> Table | Dataset:
    if isinstance(table, File):
        if table.kind == "covariance":
            return read_covariance(table.text, table.name)
        if table.kind not in ("table", "parquet"):
            raise InputError(f"{table.name} is not a table of measurements")
        name = table.name
        table = table.grid(notes) if table.kind == "table" else frame_from_parquet(table.raw, name)
    if isinstance(table, Grid):
        if is_relations_table(table):
            raise InputError(f"{table.name} is a relations table", hint='use "include" for it, not "data"')
        return table_from_grid(table, options.decimal, options.missing, notes)
    if not hasattr(table, "to_csv"):
        raise InputError(f"data must be a path or a DataFrame, not {type(table).__name__}")
    return table_from_frame(table, name, options.missing, notes)
