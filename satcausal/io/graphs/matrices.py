"""Adjacency matrices, and tigramite's array of marks."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from satcausal.errors import InputError, Source
from satcausal.io.graphs.sketch import Sketch
from satcausal.io.tables.grid import Grid
from satcausal.io.text import clean_name
from satcausal.names import lagged
from satcausal.options import Options
from satcausal.wording import some

_CORNERS = {"from": "causes", "source": "causes", "cause": "causes"}
_CORNERS |= {"to": "effects", "target": "effects", "effect": "effects"}
_WORDS = {"": "0", "false": "0", "true": "1"}


def read_matrix(grid: Grid, options: Options) -> Sketch:
    """Its header has the names. If the rows have them too, the corner may say which end those are."""
    names = [*grid.header[:1], *filter(None, grid.header[1:])]  # A line may end in a separator.
    rows = [[clean_name(cell) for cell in row[: len(names)]] for row in grid.rows()]
    corner, source = "", Source(grid.name)
    if len(names) == len(rows) + 1 and (strays := {*names[1:]} ^ {row[0] for row in rows}) and not names[0]:
        raise InputError(f'"{min(strays)}" names a row or a column of the matrix, but not both', source)
    if sorted(names[1:]) == sorted(row[0] for row in rows):
        corner, *names = names
        rows = [row[1:] for row in sorted(rows, key=lambda row: names.index(row[0]))]
    if len(rows) != len(names):
        hint = (
            "expected a -> b lines, a table with the header from,to, a square matrix, or another tool's graph"
        )
        raise InputError("this is not a graph", source, hint)
    values = [[_number(cell, source) for cell in row] for row in rows]
    side = options.matrix_rows or _CORNERS.get(re.split(r"\W", corner.casefold())[0])
    return _from_numbers(np.array(values), names, side, source)


def _number(cell: str, source: Source) -> float:
    try:
        return float(_WORDS.get(cell.casefold(), cell).replace(",", "."))
    except ValueError:
        hint = "a matrix has only numbers, and a list of edges has the header from,to"
        raise InputError(f'this is not a graph, since it has the cell "{cell}"', source, hint) from None


def read_array(array: Any, name: str, variables: Sequence[str], options: Options) -> Sketch:
    """It has no names, so it takes those of the variables, in order."""
    array, source = np.asarray(array), Source(name)
    has_marks = array.dtype.kind in "UO" and all(isinstance(each, str) for each in array.flat)
    is_known = array.ndim in (2, 3) if has_marks else array.ndim == 2 and array.dtype.kind in "biuf"
    if not is_known or array.shape[0] != array.shape[1]:
        hint = 'expected a square matrix, or tigramite\'s results["graph"]'
        raise InputError(f"an array of {array.dtype} with the shape {array.shape} is no graph", source, hint)
    names = variables or [f"X{number}" for number in range(len(array))]
    if len(names) != len(array):
        message = f"the array has {len(array)} variables and no names, and the study has {len(names)}"
        raise InputError(message, source, "choose the same ones with --columns")
    if has_marks:
        sketch = _from_marks(np.atleast_3d(array), names, bool(options.lags), source)
    else:
        sketch = _from_numbers(array, names, options.matrix_rows, source)
    sketch.notes.append(f"{name} has no names, so its rows are taken to be {some(names)}, in that order.")
    return sketch


def _from_numbers(matrix: Any, names: Sequence[str], side: str | None, source: Source) -> Sketch:
    if np.isnan(matrix).any():
        raise InputError("the matrix has a missing value", source, "write 0 where there is no edge")
    for a, b in np.argwhere(np.triu((matrix != 0) & (matrix.T != 0), 1))[:1]:
        message = f'"{names[a]}" and "{names[b]}" have an entry each way, which may mean an undirected edge'
        raise InputError(
            message, source, "give loops and confounders as a table with the header from,to,kind"
        )
    if side is None:
        hint = (
            "give --matrix-rows causes (bnlearn, igraph, networkx) or --matrix-rows effects (pcalg, lingam)"
        )
        raise InputError("a matrix does not say whether its rows cause its columns", source, hint)
    sketch = Sketch(dict.fromkeys(names))
    for a, b in np.argwhere(matrix):
        sketch.add_edge(names[a], "->" if side == "causes" else "<-", names[b], source)
    return sketch


def _from_marks(array: Any, names: Sequence[str], has_lags: bool, source: Source) -> Sketch:
    """Item [i, j, lag] is the link from series i, so many steps earlier, to series j."""
    sketch = Sketch(dict.fromkeys(names))
    for a, b, lag in np.argwhere(array != "").tolist():
        if lag and not has_lags:
            raise InputError(
                "this graph has lags, so it needs --lags", source, f"try --lags {array.shape[2] - 1}"
            )
        sketch.add_edge(lagged(names[a], lag) if has_lags else names[a], array[a, b, lag], names[b], source)
    return sketch
