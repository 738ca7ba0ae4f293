"""Places the nodes of a picture, by networkx's Kamada-Kawai layout."""

from __future__ import annotations

import cmath
from collections.abc import Mapping, Sequence
from itertools import combinations

import networkx as nx

from satcausal.model.findings import PagEdge

_OPEN_EDGE_LENGTH = 1.7
_GAP = 34 + 34j
_SPACING = 120
_MAX_NUDGES = 300


def place(sizes: Mapping[str, complex], edges: Sequence[PagEdge]) -> dict[str, complex]:
    """The centre of each box, with y downwards. Points and sizes are complex numbers."""
    graph = nx.Graph()
    graph.add_nodes_from(sizes)
    for edge in sorted(edges, key=lambda edge: edge.adjacent == "present"):
        graph.add_edge(
            edge.source, edge.target, weight=1 if edge.adjacent == "present" else _OPEN_EDGE_LENGTH
        )
    distances = dict(nx.all_pairs_dijkstra_path_length(graph))
    far = max(length for row in distances.values() for length in row.values()) * 0.6 + 1
    complete = {a: {b: distances[a].get(b, far) for b in sizes} for a in sizes}
    points = {name: complex(*point) for name, point in nx.kamada_kawai_layout(graph, complete).items()}
    nearest = sorted(min(abs(points[a] - points[b]) for b in points if b != a) for a in points)
    turn = _downwards(points, edges) * _SPACING / max(nearest[len(nearest) // 2], 0.05)
    return _spread({name: point * turn for name, point in points.items()}, sizes)


def _downwards(points: Mapping[str, complex], edges: Sequence[PagEdge]) -> complex:
    """The rotation that makes settled arrows point down on average, or else lays the picture on its long side."""
    arrows = (edge for edge in edges if edge.adjacent == "present" and edge.mark in ("-->", "o->", "~>"))
    flow = sum(points[edge.target] - points[edge.source] for edge in arrows)
    if abs(flow) > 0.1:
        return 1j * abs(flow) / flow
    return cmath.exp(-0.5j * cmath.phase(sum(point**2 for point in points.values())))


def _spread(points: dict[str, complex], sizes: Mapping[str, complex]) -> dict[str, complex]:
    """Push apart boxes that touch; the layout knows nothing of their sizes."""
    for _ in range(_MAX_NUDGES):
        is_clear = True
        for a, b in combinations(points, 2):
            offset, needed = points[b] - points[a], (sizes[a] + sizes[b]) / 2 + _GAP
            if abs(offset.real) < needed.real and abs(offset.imag) < needed.imag:
                push = 4 * cmath.exp(1j * cmath.phase(offset))
                points[a], points[b], is_clear = points[a] - push, points[b] + push, False
        if is_clear:
            break
    return points
