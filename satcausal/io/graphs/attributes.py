"""Graphs whose nodes and edges carry attributes: those of networkx, pgmpy, DoWhy, Graphviz and GML."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from satcausal.errors import InputError, Source
from satcausal.io.graphs.sketch import EFFECT_ROLES, KINDS, Sketch
from satcausal.io.text import by_library, clean_name

Attributes = Mapping[str, Any]

_UNSAID = ("", "none", "nan", "<na>")
_YES, _NO = (*_UNSAID, "true", "1", "1.0", "yes"), (*_UNSAID, "false", "0", "0.0", "no")


def from_networkx(graph: Any) -> Sketch:
    """pgmpy keeps its latents, and a PDAG's undirected edges, beside the attributes."""
    latents, undirected = getattr(graph, "latents", ()), getattr(graph, "undirected_edges", ())
    nodes = [(node, {"latent": node in latents} | more) for node, more in graph.nodes(data=True)]
    edges = [*((a, b, {"dir": "none"}) for a, b in undirected), *graph.edges(data=True)]
    return from_attributes(nodes, edges, graph.is_directed(), Source("networkx graph"))


def read_gml(text: str, name: str) -> Sketch:
    """A node goes by its label, by igraph's `name`, or else by its id."""
    import networkx as nx  # It is slow to load.

    with by_library(name, "GML"):  # Only networkx itself declares that a pair may have several edges.
        text = re.sub(r"\bgraph\s*\[(\s*multigraph\s+\d)?", "graph [ multigraph 1 ", text, count=1)
        graph = nx.parse_gml(text, label=None)
    names = {node: more.get("label") or more.get("name") or node for node, more in graph.nodes(data=True)}
    nodes = [(names[node], more) for node, more in graph.nodes(data=True)]
    edges = [(names[a], names[b], _as_drawn(more) | more) for a, b, more in graph.edges(data=True)]
    return from_attributes(nodes, edges, graph.is_directed(), Source(name))


def _as_drawn(attributes: Attributes) -> dict[str, Any]:
    """yEd keeps an edge's arrowheads among its graphics."""
    graphics = attributes.get("graphics")
    if not isinstance(graphics, Mapping) or _word(graphics, "sourceArrow") in _UNSAID:
        return {}
    return {"dir": "back" if _word(graphics, "targetArrow") in _UNSAID else "both"}


def from_attributes(
    nodes: Iterable[tuple[object, Attributes]],
    edges: Iterable[tuple[object, object, Attributes]],
    is_directed: bool,
    source: Source,
) -> Sketch:
    sketch = Sketch()
    for node, attributes in nodes:
        if clean_name(node) in sketch.nodes:
            raise InputError(f'two nodes are called "{clean_name(node)}"', source)
        sketch.add_node(clean_name(node), _is_latent(attributes), _word(attributes, "selected") not in _NO)
        for role in EFFECT_ROLES:  # pgmpy lists them under "roles".
            if _word(attributes, role) not in _NO or role in _word(attributes, "roles"):
                sketch.roles.add((clean_name(node), role))
    for a, b, attributes in edges:
        if (status := _word(attributes, "status") or "present") != "present":
            raise InputError(
                f"the edge from {a} to {b} is {status}, so this is a result with open edges",
                source,
                "an oracle must be one definite graph",
            )
        if not _is_invisible(attributes):
            sketch.add_edge(clean_name(a), _mark(a, b, attributes, is_directed), clean_name(b), source)
    return sketch


def _mark(a: object, b: object, attributes: Attributes, is_directed: bool) -> str:
    if isinstance(marks := attributes.get("marks"), Mapping):  # pgmpy's ancestral graphs.
        return f"{marks[a].replace('>', '<')}-{marks[b]}"
    kind = _word(attributes, "kind") or KINDS.get(_word(attributes, "type"), "")
    if kind and is_directed:
        return KINDS.get(kind, kind)
    direction = _word(attributes, "dir") or ("forward" if is_directed else "none")
    tail = _word(attributes, "arrowtail") if direction in ("back", "both") else "none"
    head = _word(attributes, "arrowhead") if direction in ("forward", "both") else "none"
    return f"{_end(tail, '<')}-{_end(head, '>')}"


def _end(shape: str, arrow: str) -> str:
    return "-" if shape == "none" else "o" if "dot" in shape else arrow


def _is_latent(attributes: Attributes) -> bool:
    return (
        _word(attributes, "latent") not in _NO
        or _word(attributes, "observed") not in _YES
        or _word(attributes, "label") == "unobserved confounders"  # DoWhy's mark.
        or _is_invisible(attributes)
    )


def _is_invisible(attributes: Attributes) -> bool:
    return "invis" in _word(attributes, "style")


def _word(attributes: Attributes, key: str) -> str:
    return str(attributes.get(key, "")).strip('" ').casefold()
