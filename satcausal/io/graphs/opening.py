"""Reads whatever was given as a graph."""

from __future__ import annotations

import io
import os
import pkgutil
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from satcausal.errors import InputError, did_you_mean, raise_all
from satcausal.graphs.graph import Graph
from satcausal.io.files import File, as_file
from satcausal.io.graphs.attributes import from_networkx
from satcausal.io.graphs.edge_list import ends_of, read_edge_list
from satcausal.io.graphs.sketch import Sketch
from satcausal.io.tables.grid import Grid
from satcausal.io.text import by_library, read_bytes
from satcausal.knowledge.language.document import Sentence, declared_names, text_of
from satcausal.names import lag_of
from satcausal.options import Options
from satcausal.runtime.graphviz import require_graphviz

if TYPE_CHECKING:
    from lark import Token

OracleFunction = Callable[[str, str, frozenset[str], frozenset[str]], bool]
"""Takes x, y, the variables given and the variables set, and says whether x and y are independent."""
_READERS = {
    "tetrad graph": "tetrad:read_tetrad_graph",
    "dagitty": "dagitty:read_dagitty",
    "dot": "dot:read_dot",
    "GML": "attributes:read_gml",
    "bnlearn": "bnlearn:read_model_string",
    "lavaan": "lavaan:read_lavaan",
}
"""Each is imported only when it is needed, since some bring large libraries."""


@dataclass(frozen=True)
class GraphSource:
    name: str
    sketch: Sketch
    experiments: tuple[Sentence, ...] = ()
    """A graph in the knowledge language may bring its design."""
    path: Path | None = None


def open_graph(given: object, label: str, options: Options, variables: Sequence[str] = ()) -> GraphSource:
    """A `Graph`, another library's graph, or a file or text in any format that is read.

    An array has no names, and takes those of the `variables`.
    """
    if isinstance(given, Graph):
        sketch = Sketch(dict.fromkeys(given.variables), directed=given.directed, confounded=given.confounded)
        return GraphSource(f"the {label}", sketch)
    if hasattr(given, "columns"):
        return GraphSource(f"the {label}", _read_table(open_grid(given, label, options), options))
    if hasattr(given, "adj"):
        return GraphSource(f"the {label}", from_networkx(given))
    if hasattr(given, "shape"):
        return _open_array(given, f"the {label}", variables, options)
    if isinstance(given, str | os.PathLike) and Path(given).suffix.lower() == ".npy":
        return _open_array(Path(given), str(given), variables, options)
    if hasattr(given, "get_graph_edges") or (hasattr(given, "to_string") and hasattr(given, "get_edge")):
        # The graphs of causal-learn, pydot and pygraphviz print as their file formats.
        given = str(given)
    file = as_file(given, label, options.encoding)
    if cells := _bare_matrix(file.text):
        return replace(_open_array(cells, file.name, variables, options), path=file.path)
    sketch, experiments = (
        _read_statements(file) if file.kind == "knowledge" else (_read_drawing(file, options), ())
    )
    sketch.notes[:0] = file.notes
    return GraphSource(file.name, sketch, experiments, file.path)


def open_grid(given: object, label: str, options: Options) -> Grid:
    """A table of text, from a file or a data frame."""
    if not hasattr(given, "columns"):
        return as_file(given, label, options.encoding).grid()
    from satcausal.io.tables.frames import as_frame, grid_from_frame  # It brings pandas.

    frame = as_frame(given)
    has_row_names = set(frame.index) == set(frame.columns)
    return grid_from_frame(frame.reset_index() if has_row_names else frame, f"<{label}>")


def _open_array(given: object, name: str, variables: Sequence[str], options: Options) -> GraphSource:
    import numpy as np  # Other graphs do without it.

    from satcausal.io.graphs.matrices import read_array

    path = given if isinstance(given, Path) else None
    with by_library(name, "an array"):
        array = np.load(io.BytesIO(read_bytes(path)), allow_pickle=False) if path else given
    return GraphSource(name, read_array(array, name, variables, options), path=path)


def _bare_matrix(text: str) -> list[list[float]]:
    """The rows of a square of numbers that has no header, as numpy's `savetxt` writes it. Else nothing."""
    try:
        rows = [[*map(float, re.split(r"\s*[\s,;]\s*", line.strip()))] for line in text.strip().split("\n")]
    except ValueError:
        return []
    return rows if all(len(row) == len(rows) for row in rows) else []


def _read_table(grid: Grid, options: Options) -> Sketch:
    if ends_of(grid):
        return read_edge_list(grid, bool(options.lags))
    from satcausal.io.graphs.matrices import read_matrix  # It brings numpy.

    return read_matrix(grid, options)


def _read_drawing(file: File, options: Options) -> Sketch:
    if file.kind in ("table", "xlsx"):
        return _read_table(file.grid(), options)
    if file.kind not in _READERS:
        raise InputError(f"{file.name}: this is not a graph, but a {file.kind} file")
    if file.kind == "dot":
        require_graphviz(file.name)
    sketch: Sketch = pkgutil.resolve_name(f"{__package__}.{_READERS[file.kind]}")(file.text, file.name)
    return sketch


def _read_statements(file: File) -> tuple[Sketch, tuple[Sentence, ...]]:
    """Edges, with optional `variables`, `latent` and `experiment` lines."""
    from satcausal.knowledge.language.parser import parse  # These bring lark.
    from satcausal.knowledge.language.relations import arrow_mark

    document, sketch = parse(file.text, file.name), Sketch()
    by_kind = sorted(
        document.sentences, key=lambda sentence: sentence.tree.data not in ("variables", "latent")
    )
    declared: list[str] = []
    for sentence in by_kind:
        try:
            if sentence.tree.data == "variables":
                declared += declared_names(sentence.tree.children[0], sentence)
                sketch.nodes.update(dict.fromkeys(declared))
            elif sentence.tree.data == "latent":
                for name in declared_names(sentence.tree.children[0], sentence):
                    sketch.add_node(name, latent=True)
            elif sentence.tree.data != "experiment":
                names, arrows = _chain(sentence, declared and [*declared, *sketch.latent])
                for a, arrow, b in zip(names, arrows, names[1:], strict=False):
                    sketch.add_edge(a, arrow_mark(arrow), b, sentence.source)
        except InputError as error:
            document.errors.append(error)
    raise_all(document.errors)
    return sketch, tuple(sentence for sentence in by_kind if sentence.tree.data == "experiment")


def _chain(sentence: Sentence, declared: list[str]) -> tuple[list[str], tuple[Token, ...]]:
    ends, arrows = sentence.tokens[::2], sentence.tokens[1::2]
    if any(end.type not in ("NAME", "STRING") for end in ends) or {arrow.type for arrow in arrows} != {
        "EDGE"
    }:
        hint = "put knowledge in a file of its own"
        raise InputError("an oracle graph has only lines such as a -> b and a <-> b", sentence.source, hint)
    for end in ends:
        if declared and {text_of(end), lag_of(text_of(end))[0]}.isdisjoint(declared):
            message = f'unknown variable "{text_of(end)}"'
            raise sentence.document.error(end, message, did_you_mean(text_of(end), declared))
    return list(map(text_of, ends)), arrows
