"""DOT, through Graphviz's own parser."""

from __future__ import annotations

import html
import os
import re
from itertools import accumulate
from tempfile import TemporaryFile
from typing import Any

import pygraphviz

from satcausal.errors import InputError, Source
from satcausal.io.graphs.attributes import Attributes, from_attributes
from satcausal.io.graphs.sketch import EFFECT_ROLES, Sketch

_QUOTED_OR_COMMENT = re.compile(
    r'"(?:\\.|[^"\\])*"|=\s*<(?:[^<>]|<[^<>]*>)*>|(?://|#)[^\n]*|/\*.*?\*/', re.DOTALL
)
_NODE_KEYS = ("label", "latent", "observed", "selected", "style", *EFFECT_ROLES)
_EDGE_KEYS = ("style", "status", "dir", "arrowhead", "arrowtail")


def read_dot(text: str, name: str) -> Sketch:
    """Numbered nodes go by their labels."""
    graph = _parsed(text, name)
    names = {node: _name(node) for node in graph.nodes()}
    nodes = [(names[node], _attributes(node, _NODE_KEYS)) for node in graph.nodes()]
    edges = [(names[edge[0]], names[edge[1]], _attributes(edge, _EDGE_KEYS)) for edge in graph.edges()]
    return from_attributes(nodes, edges, graph.is_directed(), Source(name))


def _parsed(text: str, name: str) -> Any:
    """Refuses whatever Graphviz warns of, and the slips that it passes over."""
    bare = _QUOTED_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    if arrow := re.search("<->?", bare):  # It would open a name in HTML.
        source = Source(name, bare.count("\n", 0, arrow.start()) + 1)
        hint = 'write a -> b [dir=both] or [dir=back], or start with "dag {" for dagitty\'s syntax'
        raise InputError(f'DOT has no "{arrow[0]}"', source, hint)
    if word := re.search(r"\w+-\d\w*", bare):  # It would be two nodes.
        raise InputError(f"{name}: {word[0]} is no name in DOT", hint="put it in quotes")
    text = re.sub(r"\bcharset(?=\s*=)", "comment", text)  # It is decoded by now.
    text = text.replace('"%', '"\u200b%')  # Graphviz forgets a name that starts so. `clean_name` undoes this.
    graph, complaint = _parsed_by_graphviz(text)
    if graph is None or complaint:
        raise InputError(
            f"{name}: this is not valid DOT: {complaint.partition(': ')[2] or 'it has no graph'}"
        )
    body = bare[bare.index("{") :].rstrip("; \t\n")
    if list(accumulate((mark == "{") - (mark == "}") for mark in body)).index(0) < len(body) - 1:
        raise InputError(f"{name}: there is more after the end of the graph", hint="keep one graph in a file")
    return graph


def _parsed_by_graphviz(text: str) -> tuple[Any, str]:
    """The graph or None, and the first line that Graphviz's C code printed on standard error."""
    with TemporaryFile() as stream:
        original = os.dup(2)
        os.dup2(stream.fileno(), 2)
        try:
            graph = pygraphviz.AGraph(string=text)
        except pygraphviz.DotError:
            graph = None
        finally:
            os.dup2(original, 2)
            os.close(original)
        stream.seek(0)
        return graph, stream.read().decode(errors="replace").strip().partition("\n")[0]


def _attributes(item: Any, keys: tuple[str, ...]) -> Attributes:
    return {key: item.attr.get(key) or "" for key in keys}  # Only `get` sees the defaults in force.


def _name(node: Any) -> str:
    label = node.attr.get("label") if re.fullmatch(r"n?\d+", node) else ""
    escapes = {"N": str(node), "n": " ", "l": " ", "r": " ", "\\": "\\"}
    if not label:
        return str(node).replace("\\\\", "\\")
    plain = html.unescape(re.sub(r"</?\w[^<>]*>", "", label))
    return re.sub(r"\\(.)", lambda found: escapes.get(found[1], found[1]), plain)
