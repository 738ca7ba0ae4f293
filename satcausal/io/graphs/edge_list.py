"""A graph as a table with a row for each edge."""

from __future__ import annotations

from collections.abc import Iterator

from satcausal.errors import InputError, Source
from satcausal.io.graphs.sketch import KINDS, Sketch
from satcausal.io.tables.grid import Grid
from satcausal.names import lagged

_ENDS = ("from", "to"), ("source", "target"), ("cause", "effect"), ("variable i", "variable j")
_SYNONYMS = {"type": "kind", "link type i --- j": "kind", "time lag of i": "lag"}
"""The long ones are from tigramite's `write_csv`, as is the last pair of ends."""


def ends_of(grid: Grid) -> tuple[str, str] | None:
    """The columns of an edge list that hold the causes and the effects."""
    return next((ends for ends in _ENDS if grid.has(*ends)), None)


def edge_rows(grid: Grid) -> Iterator[tuple[Source, dict[str, str]]]:
    """With `from` and `to` for keys, whatever the table calls them."""
    if not (ends := ends_of(grid)):
        raise InputError(f"{grid.name}: this is no list of arcs", hint="expected the header from,to")
    for source, row in grid.records():
        synonyms = {own: row[other] for other, own in _SYNONYMS.items() if other in row}
        yield source, synonyms | row | {"from": row[ends[0]], "to": row[ends[1]]}


def read_edge_list(grid: Grid, has_lags: bool = False) -> Sketch:
    """A `kind` column may say `confounder`. A row with no `to` is a lone variable. Time series have `lag`."""
    sketch = Sketch(notes=list(map(str, grid.notes)))
    used = (*(ends_of(grid) or ()), "kind", "status", "", "lag" * has_lags)
    if unused := [
        name for name in grid.header if _SYNONYMS.get(name.casefold(), name.casefold()) not in used
    ]:
        sketch.notes.append(f"{grid.name}: each row is an edge, whatever it has under {', '.join(unused)}.")
    for source, row in edge_rows(grid):
        kind = row.get("kind", "").casefold()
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
