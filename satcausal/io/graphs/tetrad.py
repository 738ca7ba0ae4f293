"""The graph text of Tetrad and causal-learn."""

from __future__ import annotations

import re

from satcausal.errors import InputError, Source
from satcausal.io.graphs.sketch import Sketch
from satcausal.io.text import clean_name

_HEADING = re.compile(r"((?:Graph|Ambiguous|Underline|Dotted) [^:]*):(.*)", re.IGNORECASE)
_EDGE = re.compile(r"(?:\d+\.\s*)?(.+?)\s+([<>o.-][-.][<>o.-])\s+(.+)")


def read_tetrad_graph(text: str, name: str) -> Sketch:
    """`(u)` is latent and `[s]` selects. Attributes and triples add nothing to a definite graph."""
    sketch, section = Sketch(), ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if heading := _HEADING.fullmatch(line):
            section, line = heading[1].casefold(), heading[2].strip()
        if line and section == "graph nodes":
            if _EDGE.fullmatch(line):
                hint = 'put "Graph Edges:" above it'
                raise InputError("an edge is listed among the nodes", Source(name, number), hint)
            for node in filter(None, map(clean_name, re.split("[;,]" if {*";,"} & {*line} else r"\s", line))):
                marks = node[0] + node[-1]
                sketch.add_node(node[1:-1] if marks in ("()", "[]") else node, marks == "()", marks == "[]")
        elif line and section == "graph edges":
            _add_edge(line, sketch, Source(name, number))
    return sketch


def _add_edge(line: str, sketch: Sketch, source: Source) -> None:
    edge = _EDGE.fullmatch(line)
    if edge is None:
        raise InputError(f'"{line}" is not an edge', source, "expected a line such as: 1. a --> b")
    left, mark, right = edge.groups()
    listed = (node for node in sketch.nodes if f"{right} ".startswith(f"{node} "))
    right = max(listed, key=len, default=right.split()[0])  # Tetrad may append properties.
    for end in (left, right):
        if end not in sketch.nodes:
            sketch.notes.append(f'{source}: "{end}" is not listed under Graph Nodes, and was added.')
            sketch.add_node(end)
    if mark[0] + mark[2] != "..":  # That is a pair which only some resamples joined.
        sketch.add_edge(left, mark, right, source)
