"""A graph as a table with the columns `from` and `to`."""

from __future__ import annotations

from satcausal.errors import InputError
from satcausal.io.graphs.sketch import KINDS, Sketch
from satcausal.io.tables.grid import Grid
from satcausal.names import lagged

_COLUMNS = ("from", "to", "kind", "type", "status", "")


def read_edge_list(grid: Grid, has_lags: bool = False) -> Sketch:
    """A `kind` column may say `confounder`. A row with no `to` is a lone variable. Time series have `lag`."""
    if not grid.has("from", "to"):
        raise InputError(
            f"{grid.name}: this is not a graph",
            hint="expected a -> b lines, a table with the header from,to, Tetrad graph text, dagitty or DOT",
        )
    sketch = Sketch(notes=list(map(str, grid.notes)))
    if unused := [name for name in grid.header if name.casefold() not in (*_COLUMNS, "lag" * has_lags)]:
        sketch.notes.append(f"{grid.name}: each row is an edge, whatever it has under {', '.join(unused)}.")
    for source, row in grid.records():
        kind = row.get("kind", row.get("type", "")).casefold()
        if row.get("status", "present") != "present":
            raise InputError("this is a table of results, not one definite graph", source)
        if row["from"] and not row["to"]:
            sketch.add_node(row["from"])
        else:
            if lag := row.get("lag", "") * has_lags:
                if not lag.isdecimal():
                    raise InputError(f'a lag is a whole number, 0 or more, not "{lag}"', source)
                row["from"] = lagged(row["from"], int(lag))
            sketch.add_edge(row["from"], KINDS.get(kind, kind), row["to"], source)
    return sketch
