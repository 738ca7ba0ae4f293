"""Graphs from other tools: edge lists, Tetrad text, dagitty, DOT and networkx."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import redirect_stdout
from importlib.resources import files
from itertools import product
from typing import Any

from satcausal.model.errors import InputError, Source
from satcausal.readers.tables.grid import Grid
from satcausal.readers.graphs.sketch import Sketch
from satcausal.readers.text import clean_name

_KINDS = {"edge": "->", "directed": "->", "confounder": "<->", "bidirected": "<->"}
_DOT_DIRECTIONS = {"forward": "->", "back": "<-", "both": "<->", "none": "--"}


def read_edge_list(grid: Grid) -> Sketch:
    """A `from,to` table. A `kind` column may say `confounder`; a row with no `to` is a lone variable."""
    if not grid.has("from", "to"):
        raise InputError(
            f"{grid.name}: this is not a graph",
            hint="expected a -> b lines, a table with the header from,to, Tetrad graph text, dagitty or DOT",
        )
    sketch = Sketch()
    for source, row in grid.records():
        kind = row.get("kind", row.get("type", "")).casefold()
        if row.get("status", "present") != "present":
            raise InputError("this is a table of results, not one definite graph", source)
        if row["from"] and not row["to"]:
            sketch.add_node(row["from"])
        else:
            sketch.add_edge(row["from"], _KINDS.get(kind, kind), row["to"], source)
    return sketch


def read_tetrad_graph(text: str, name: str) -> Sketch:
    sketch, section = Sketch(), ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if heading := re.fullmatch(r"((?:Graph|Ambiguous|Underline|Dotted) [^:]*):(.*)", line, re.IGNORECASE):
            section, line = heading[1].casefold(), heading[2].strip()
        if line and section == "graph nodes":
            for node in filter(None, map(clean_name, re.split("[;,]", line))):
                marks = node[0] + node[-1]
                sketch.add_node(node[1:-1] if marks in ("()", "[]") else node, marks == "()", marks == "[]")
        elif line and section == "graph edges":
            sketch.add_edge(*_tetrad_edge(line, sketch, Source(name, number)), Source(name, number))
    return sketch


def _tetrad_edge(line: str, sketch: Sketch, source: Source) -> tuple[str, str, str]:
    edge = re.fullmatch(r"(?:\d+\.\s+)?(.+?)\s+([<o-]-[>o-])\s+(.+)", line)
    if edge is None:
        raise InputError(f'"{line}" is not an edge', source, "expected a line such as: 1. a --> b")
    left, mark, right = edge.groups()
    right = right if right in sketch.nodes else right.split()[0]  # Tetrad may append properties.
    for end in (left, right):
        if end not in sketch.nodes:
            raise InputError(f'"{end}" is not listed under Graph Nodes', source)
    return left, mark, right


def read_dagitty(text: str, name: str) -> Sketch:
    from lark import Lark, UnexpectedInput

    grammar = files("satcausal.grammar").joinpath("dagitty.lark").read_text(encoding="utf-8")
    try:
        tree: Any = Lark(grammar, parser="lalr").parse(text)
    except UnexpectedInput as error:
        source = Source(name, error.line, error.column, 1, text.split("\n")[error.line - 1])
        raise InputError(
            "this is not dagitty's graph text", source, "expected a -> b, a <-> b or a [latent]"
        ) from None
    sketch = Sketch()
    for chain in (child for child in tree.children if getattr(child, "data", "") == "chain"):
        *links, attributes = chain.children
        groups = [[_unquoted(node) for node in group.children] for group in links[::2]]
        flags = {attribute.children[0] for attribute in attributes.children} if attributes else set()
        for node in (node for group in groups for node in group):
            own = flags if len(groups) == 1 else set()
            sketch.add_node(node, bool(own & {"latent", "unobserved", "u"}), "selected" in own)
        for left, arrow, right in zip(groups, links[1::2], groups[1:], strict=False):
            for a, b in product(left, right):
                sketch.add_edge(a, str(arrow), b, Source(name, arrow.line))
    return sketch


def read_dot(text: str, name: str) -> Sketch:
    """`dir=both` is a confounder and `latent=true` a latent. Numbered nodes go by their labels."""
    import pydot

    with redirect_stdout(io.StringIO()) as complaint:  # pydot prints its errors.
        parsed = pydot.graph_from_dot_data(text)
    if not parsed:
        raise InputError(f"{name}: this is not valid DOT: {complaint.getvalue().strip().splitlines()[-1]}")
    parts = list(_dot_parts(parsed[0].obj_dict, {}, {}))
    labels = {
        ends[0]: attributes["label"]
        for ends, attributes in parts
        if len(ends) == 1 and "label" in attributes and re.fullmatch(r"n?\d+", ends[0])
    }
    if len(set(labels.values())) < len(labels):
        raise InputError(f"{name}: two nodes have the same label")
    sketch, default = Sketch(), "forward" if parsed[0].get_type() == "digraph" else "none"
    for ends, attributes in parts:
        names = [labels.get(end, end) for end in ends]
        if len(names) == 1:
            sketch.add_node(
                names[0], attributes.get("latent", "false").casefold() not in ("false", "0", "no")
            )
        elif attributes.get("status", "present") != "present":
            raise InputError(f"{name}: this is a result with open edges, not one definite graph")
        elif attributes.get("style") != "invis":
            sketch.add_edge(names[0], _dot_mark(attributes, default), names[1], Source(name))
    return sketch


def _dot_mark(attributes: Mapping[str, str], default: str) -> str:
    mark = _DOT_DIRECTIONS.get(attributes.get("dir", default), "--")
    heads = [attributes.get(end, "normal") for end in ("arrowtail", "arrowhead")]
    if any("dot" in head for head in heads):
        return "o-o"
    left, right = mark[0] == "<" and heads[0] != "none", mark[-1] == ">" and heads[1] != "none"
    return f"{'<' * left}-{'>' * right}" if left or right else "--"


def _dot_parts(
    graph: Mapping[str, Any], for_nodes: dict[str, str], for_edges: dict[str, str]
) -> Iterator[tuple[tuple[str, ...], dict[str, str]]]:
    """The nodes and edges of a graph and its subgraphs in order, each with the attributes in force."""
    items = [
        item for kind in ("nodes", "edges", "subgraphs") for same in graph[kind].values() for item in same
    ]
    for item in sorted(items, key=lambda item: item["sequence"]):
        attributes = {key: _unquoted(str(value)) for key, value in item["attributes"].items()}
        if item["type"] == "subgraph":
            yield from _dot_parts(item, for_nodes, for_edges)
        elif item["type"] == "edge":
            for ends in product(*map(_dot_end, item["points"])):
                yield ends, for_edges | attributes
        elif item["name"] == "node":
            for_nodes = for_nodes | attributes
        elif item["name"] == "edge":
            for_edges = for_edges | attributes
        elif item["name"] != "graph":
            yield (_unquoted(item["name"]),), for_nodes | attributes


def _dot_end(point: str | Mapping[str, Any]) -> list[str]:
    if isinstance(point, str):
        return [_unquoted(re.sub(r"(:\w+)+$", "", point))]  # Without its port.
    return [_unquoted(name) for name in point["nodes"]]


def _unquoted(text: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", text[1:-1]) if text.startswith('"') else str(text)


def from_networkx(graph: Any) -> Sketch:
    """Edges with `kind="confounder"` are hidden common causes, and nodes with `latent=True` are latent."""
    sketch, source = Sketch(), Source("networkx graph")
    for node, attributes in graph.nodes(data=True):
        sketch.add_node(str(node), bool(attributes.get("latent")))
    if len(sketch.nodes) < len(graph):
        raise InputError("two nodes have the same name", source)
    for a, b, attributes in graph.edges(data=True):
        kind = str(attributes.get("kind", "edge")) if graph.is_directed() else "--"
        sketch.add_edge(str(a), _KINDS.get(kind, kind), str(b), source)
    return sketch
