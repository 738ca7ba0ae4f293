"""Tables that declare their types: pandas and polars frames, numpy arrays, parquet and feather."""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from satcausal.errors import InputError, Source
from satcausal.io.files import File
from satcausal.io.tables.cells import read_column
from satcausal.io.tables.dates import TIME_NAME, read_dates
from satcausal.io.tables.grid import Grid, grid_from_cells
from satcausal.io.tables.numbers import codes_for, parse_number
from satcausal.io.tables.summaries import without_sums
from satcausal.io.tables.table import Column, Table
from satcausal.io.text import by_library, clean_name
from satcausal.wording import some

_DATED = pd.DatetimeIndex | pd.PeriodIndex


def as_frame(given: Any) -> pd.DataFrame:
    """The columns of a plain array are called 0, 1 and so on."""
    if isinstance(given, pd.DataFrame):
        return given
    if type(given).__module__.startswith("polars") and hasattr(given, "lazy"):
        return pd.DataFrame({series.name: _from_polars(series) for series in given.lazy().collect()})
    if isinstance(given, np.ndarray):
        if given.ndim != (1 if given.dtype.names else 2):
            raise InputError(
                f"an array of shape {given.shape} is no table", hint="give a row for each sample"
            )
        return pd.DataFrame(given)
    if hasattr(given, "to_pandas") and isinstance(frame := given.to_pandas(), pd.DataFrame):
        return frame
    raise InputError(f"data must be a path, a data frame or an array, not {type(given).__name__}")


def frame_from_arrow(file: File) -> pd.DataFrame:
    with by_library(file.name, file.kind, extra="parquet"):
        from pyarrow import ipc, parquet

        stream, is_parquet = io.BytesIO(file.raw), file.kind == "parquet"
        table = parquet.ParquetFile(stream).read() if is_parquet else ipc.open_file(stream).read_all()
        frame: pd.DataFrame = table.to_pandas()
    # Parquet gives categories back only if they are text.
    kinds = {each["name"]: each for each in (table.schema.pandas_metadata or {}).get("columns", ())}
    for name in frame.columns:
        if (kind := kinds.get(str(name), {})).get("pandas_type") == "categorical":
            frame[name] = pd.Categorical(frame[name], ordered=kind["metadata"]["ordered"])
    return frame


def table_from_frame(frame: pd.DataFrame, name: str, missing: Collection[str], decimal: str | None) -> Table:
    columns = {}
    for label, series in frame.items():
        if not (key := clean_name(label)):
            continue
        if key in columns:
            raise InputError(f'{name}: two columns are called "{key}"', hint="rename one of them")
        if series.dtype.kind == "c":
            raise InputError(
                f'{name}: column "{key}" holds complex numbers', hint="give their parts or sizes"
            )
        columns[key] = column = _column(series, codes_for(key, missing), decimal or ".")
        if (infinite := np.isinf(column.values)).any():
            raise InputError(f'column "{key}" holds infinity', Source(name, int(infinite.argmax()) + 1))
    table = Table(name, columns, np.arange(1, len(frame) + 1), decimal or ".")
    return without_sums(table.noting(*_on_frame(frame, columns)))


def without_time_index(
    frame: pd.DataFrame, name: str, roles: Collection[str]
) -> tuple[pd.DataFrame, Column | None]:
    """For time series. Levels of the index that have a role become columns. Another may give the times."""
    if levels := [level for level in frame.index.names if level in roles and level not in frame]:
        frame = frame.reset_index(levels)
    indexes = enumerate(map(frame.index.get_level_values, range(frame.index.nlevels)))
    for level, index in sorted(indexes, key=lambda each: not isinstance(each[1], _DATED)):
        if _holds_times(index):
            if index.hasnans:
                raise InputError(f"{name}: the index lacks a time in row {index.isna().argmax() + 1}")
            return frame.reset_index(level, drop=True), _column(index.to_series(), (), ".")
    return frame, None


def _holds_times(index: pd.Index[Any]) -> bool:
    """Numbers must be named as times and fall, since rising ones are in order already."""
    if index.dtype.kind in "iuf":
        return bool(TIME_NAME.fullmatch(str(index.name))) and 2 * (np.diff(index) < 0).sum() > len(index)
    if (kind := infer_dtype(index)) == "string" and len(index):
        layouts = (layout for layout, _ in read_dates(list(index.dropna())).dates)
        return any(layout.count("%") > 2 or re.search("%[Yb]", layout) for layout in layouts)
    return index.dtype.kind in "mM" or kind in ("date", "datetime", "period")


def grid_from_frame(frame: pd.DataFrame, name: str) -> Grid:
    rows = zip(*(_texts(series) for _, series in frame.items()), strict=True)
    return grid_from_cells([list(map(str, frame.columns)), *rows], name)


def _from_polars(series: Any) -> Any:
    """Without pyarrow, which polars' own conversion needs."""
    match type(series.dtype).__name__:
        case "Enum":
            return pd.Categorical(series.to_list(), series.dtype.categories.to_list(), ordered=True)
        case "Categorical":
            return pd.Categorical(series.to_list())
        case "List" | "Array" | "Struct" | "Int128" | "UInt128":
            return pd.Series(series.to_list(), dtype=object)
    return series.to_numpy()


def _column(series: Any, missing: Collection[str], decimal: str) -> Column:
    arrow_type = getattr(series.dtype, "pyarrow_dtype", None)
    if hasattr(arrow_type, "ordered"):
        series = series.array.__arrow_array__().to_pandas()
    if isinstance(series.dtype, pd.IntervalDtype):
        series = series.astype("category").cat.as_ordered()
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _categories(series).without(missing)
    if series.dtype == object:
        series = series.infer_objects()
    match series.dtype.kind:
        case "b" | "i" | "u" | "f":
            return Column(series.to_numpy(dtype=float, na_value=np.nan)).without(missing)
        case "m":
            return Column(series.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan), type="continuous")
        case "M":
            return Column.of(pd.to_datetime(series).astype(str).where(series.notna(), "").tolist())
    return read_column(_texts(series), decimal, missing)


def _categories(series: Any) -> Column:
    """Each declared category is one, even if it is called "NA" or differs from another only by case."""
    words = [clean_name(_text(each)) for each in series.cat.categories]
    codes = [number for word in words if (number := parse_number(word, ".")) is not None]
    values = np.where(series.isna(), np.nan, series.cat.codes)
    column = Column(values, tuple(words), "ordinal" if series.cat.ordered else "discrete")
    return replace(column, codes=tuple(codes) if len(codes) == len(words) else ())


def _texts(series: Any) -> list[str]:
    return [
        "" if absent else _text(cell) for cell, absent in zip(series, series.isna().tolist(), strict=True)
    ]


def _text(cell: object) -> str:
    if isinstance(cell, list | tuple | set | frozenset | np.ndarray):
        return ";".join(sorted(map(_text, cell)))
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _on_frame(frame: pd.DataFrame, columns: Mapping[str, Column]) -> Iterator[str]:
    if levels := [str(level) for level in frame.index.names if level is not None and level not in frame]:
        yield f"the index is no column and was left out: {', '.join(levels)}. reset_index() makes it one."
    if not all(map(clean_name, frame.columns)):
        yield "a column has no name and was left out."
    if durations := [str(label) for label, series in frame.items() if series.dtype.kind == "m"]:
        yield f"read as seconds: {', '.join(durations)}."
    texts = (clean_name(label) for label, series in frame.items() if infer_dtype(series) == "string")
    if numbers := [key for key in texts if key and not (columns[key].words or columns[key].is_empty)]:
        yield f"text was read as numbers: {some(numbers)}. Codes, such as postcodes, need --discrete."
