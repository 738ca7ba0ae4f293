"""Reads whatever was given as an oracle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from satcausal.language.document import Sentence, declared_names, text_of
from satcausal.model.errors import InputError, did_you_mean, raise_all
from satcausal.model.graph import Graph
from satcausal.readers import graphs
from satcausal.readers.files import File, as_file
from satcausal.readers.graphs.sketch import Sketch

if TYPE_CHECKING:
    from pathlib import Path

    from lark import Token

OracleFunction = Callable[[str, str, frozenset[str], frozenset[str]], bool]
"""Takes x, y, the variables given and the variables set, and says whether x and y are independent."""

_READERS = {"tetrad graph": graphs.read_tetrad_graph, "dagitty": graphs.read_dagitty, "dot": graphs.read_dot}


@dataclass(frozen=True)
class GraphSource:
    name: str
    sketch: Sketch
    experiments: tuple[Sentence, ...] = ()
    """A graph in the knowledge language may bring its design."""
    path: Path | None = None
    notes: tuple[str, ...] = ()


def open_graph(given: object, label: str, encoding: str | None) -> GraphSource:
    """A `Graph`, another library's graph, or a file or text in any format that is read."""
    if isinstance(given, Graph):
        nodes = dict.fromkeys(given.variables)
        return GraphSource(
            f"the {label}", Sketch(nodes, directed=given.directed, confounded=given.confounded)
        )
    if hasattr(given, "is_directed"):
        return GraphSource(f"the {label}", graphs.from_networkx(given))
    notes: list[str] = []
    file = as_file(given, label, encoding)
    experiments: tuple[Sentence, ...] = ()
    if file.kind == "knowledge":
        sketch, experiments = _read_statements(file)
    elif file.kind in _READERS:
        sketch = _READERS[file.kind](file.text, file.name)
    else:
        sketch = graphs.read_edge_list(file.grid())
    return GraphSource(file.name, sketch, experiments, file.path, tuple(notes))


def _read_statements(file: File) -> tuple[Sketch, tuple[Sentence, ...]]:
    """Edges, with optional `variables` and `experiment` lines."""
    from satcausal.language.parser import parse
    from satcausal.language.relations import arrow_mark

    document, sketch = parse(file.text, file.name), Sketch()
    by_kind = sorted(document.sentences, key=lambda sentence: sentence.tree.data != "variables")
    declared: list[str] = []
    for sentence in by_kind:
        try:
            if sentence.tree.data == "variables":
                declared += declared_names(sentence.tree.children[0], sentence)
                sketch.nodes.update(dict.fromkeys(declared))
            elif sentence.tree.data != "experiment":
                names, arrows = _chain(sentence, declared)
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
        if declared and text_of(end) not in declared:
            message = f'unknown variable "{text_of(end)}"'
            raise sentence.document.error(end, message, did_you_mean(text_of(end), declared))
    return list(map(text_of, ends)), arrows
