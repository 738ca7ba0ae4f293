"""Reads whatever was given as an oracle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from satcausal.errors import InputError, did_you_mean, raise_all
from satcausal.graphs.graph import Graph
from satcausal.io.files import File, as_file
from satcausal.io.graphs.attributes import from_networkx
from satcausal.io.graphs.edge_list import read_edge_list
from satcausal.io.graphs.sketch import Sketch
from satcausal.io.graphs.tetrad import read_tetrad_graph
from satcausal.knowledge.language.document import Sentence, declared_names, text_of
from satcausal.names import lag_of
from satcausal.runtime.graphviz import require_graphviz

if TYPE_CHECKING:
    from lark import Token

OracleFunction = Callable[[str, str, frozenset[str], frozenset[str]], bool]
"""Takes x, y, the variables given and the variables set, and says whether x and y are independent."""


@dataclass(frozen=True)
class GraphSource:
    name: str
    sketch: Sketch
    experiments: tuple[Sentence, ...] = ()
    """A graph in the knowledge language may bring its design."""
    path: Path | None = None


def open_graph(given: object, label: str, encoding: str | None, has_lags: bool = False) -> GraphSource:
    """A `Graph`, another library's graph, or a file or text in any format that is read."""
    if isinstance(given, Graph):
        sketch = Sketch(dict.fromkeys(given.variables), directed=given.directed, confounded=given.confounded)
        return GraphSource(f"the {label}", sketch)
    if hasattr(given, "adj"):
        return GraphSource(f"the {label}", from_networkx(given))
    if hasattr(given, "get_graph_edges") or (hasattr(given, "to_string") and hasattr(given, "get_edge")):
        # The graphs of causal-learn, pydot and pygraphviz print as their file formats.
        given = str(given)
    file = as_file(given, label, encoding)
    sketch, experiments = (
        _read_statements(file) if file.kind == "knowledge" else (_read_drawing(file, has_lags), ())
    )
    sketch.notes[:0] = file.notes
    return GraphSource(file.name, sketch, experiments, file.path)


def _read_drawing(file: File, has_lags: bool) -> Sketch:
    match file.kind:
        case "tetrad graph":
            return read_tetrad_graph(file.text, file.name)
        case "dagitty":
            from satcausal.io.graphs.dagitty import read_dagitty

            return read_dagitty(file.text, file.name)
        case "dot":
            require_graphviz(file.name)
            from satcausal.io.graphs.dot import read_dot

            return read_dot(file.text, file.name)
        case "table" | "xlsx":
            return read_edge_list(file.grid(), has_lags)
    raise InputError(f"{file.name}: this is not a graph, but a {file.kind} file")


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
