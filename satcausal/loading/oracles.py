"""Reads whatever was given as an oracle."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from satcausal.language.document import Sentence, text_of
from satcausal.loading.inputs import Inputs, as_file, declared_names
from satcausal.model.errors import InputError, did_you_mean, raise_all
from satcausal.model.graph import Graph
from satcausal.readers import graphs
from satcausal.readers.files import File
from satcausal.readers.sketch import Sketch

if TYPE_CHECKING:
    from lark import Token

OracleFunction = Callable[[str, str, frozenset[str], frozenset[str]], bool]
"""Takes x, y, the variables given and the variables set, and says whether x and y are independent."""

_READERS = {"tetrad graph": graphs.read_tetrad_graph, "dagitty": graphs.read_dagitty, "dot": graphs.read_dot}


def read_oracle(inputs: Inputs) -> tuple[Graph | OracleFunction | None, str]:
    """The oracle, and a name for it."""
    given = inputs.settings.oracle
    if given is None or callable(given):
        return given, "the oracle"
    if isinstance(given, Graph):
        graph, name = given, "the oracle"
    elif hasattr(given, "is_directed"):
        graph, name = graphs.from_networkx(given), "the oracle"
    else:
        file = as_file(given, "oracle", inputs.settings.encoding, inputs.notes)
        inputs.paths += [file.path.resolve()] if file.path else []
        graph, name = _read_graph(file, inputs), file.name
    if inputs.settings.columns is not None:
        hidden = set(graph.variables).difference(inputs.settings.columns)
        graph = Sketch(dict.fromkeys(graph.variables), hidden, graph.directed, graph.confounded).projected()
    return graph, name


def _read_graph(file: File, inputs: Inputs) -> Graph:
    if file.kind in _READERS:
        return _READERS[file.kind](file.text, file.name)
    if file.kind == "knowledge":
        return _read_statements(file, inputs)
    return graphs.read_edge_list(file.grid(inputs.notes))


def _read_statements(file: File, inputs: Inputs) -> Graph:
    """Edges, with an optional `variables` line. Any `experiment` lines join the design."""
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
            elif sentence.tree.data == "experiment":
                inputs.experiments.append(sentence)
            else:
                names, arrows = _chain(sentence, declared)
                for a, arrow, b in zip(names, arrows, names[1:], strict=False):
                    sketch.add_edge(a, arrow_mark(arrow), b, sentence.source)
        except InputError as error:
            document.errors.append(error)
    raise_all(document.errors)
    return sketch.projected()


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
