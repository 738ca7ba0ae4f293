"""The sign and strength of each direct cause and link that was found."""

from __future__ import annotations

import math
from collections.abc import Sequence

from satcausal.model.dataset import Dataset
from satcausal.model.graph import Graph
from satcausal.relations.packing import Experiment
from satcausal.relations.separators import ancestors, separator
from satcausal.results.findings import Kind
from satcausal.statistics.estimation.association import Association, association
from satcausal.statistics.estimation.columns import is_ordered

_NEARLY_ONE = 1 - 1e-12

Described = tuple[Kind, str, str]


def strengths(
    present: Sequence[Described], graph: Graph, datasets: Sequence[Dataset], sigma: bool
) -> dict[Described, tuple[float | None, float | None]]:
    """The partial correlation of each pair, given a set that blocks its other paths in `graph`, a fitting one.

    Each comes with its sign, if both variables are ordered, and then without.
    Two edges of one pair can cancel, or lend each other their sign. So an arrow is measured only in data where
    it acts alone, and the link of a loop is not measured.
    """
    pairs = ([(a, b) for kind, a, b in present if kind == wanted] for wanted in ("edge", "confounder"))
    sure = Graph(graph.variables, *pairs).edges
    found: dict[Described, tuple[float | None, float | None]] = {}
    for feature in (each for each in present if each[0] in ("edge", "link", "adjacency")):
        ends = feature[1:]
        usable = [data for data in datasets if _shows(data, feature, graph, sure)]
        measured = (_measured(data, feature, graph, sigma) for data in usable)
        if associations := [each for each in measured if each]:
            has_sign = all(is_ordered(data, name) for data in usable for name in ends)
            size = _pooled(associations)
            found[feature] = size if has_sign else None, abs(size)
    return found


def _shows(data: Dataset, feature: Described, graph: Graph, sure: int) -> bool:
    kind, *ends = feature
    if not all(name in data.columns and name not in data.given for name in ends):
        return False
    (a, b), layout = graph.pair(*ends), graph.layout
    whole, active = layout.between(a, b), layout.between(a, b, graph.node_set(data.do))
    edges = (sure | graph.edges & layout.arrows) & whole
    if kind == "edge":
        return edges & active == 1 << layout.arrow(a, b)
    is_loop = bool(sure & whole & layout.arrows) and (edges & layout.arrows).bit_count() == 2
    return not is_loop and (active == whole or bool(sure & active))


def _measured(data: Dataset, feature: Described, graph: Graph, sigma: bool) -> Association | None:
    kind, source, target = feature
    (a, b), pair = graph.pair(source, target), graph.node_set((source, target))
    given = graph.node_set((*data.given, *data.contexts)) & ~pair
    design = Experiment(graph.node_set(data.columns), graph.node_set(data.do), given)
    rest = graph.with_edges(graph.edges & ~graph.layout.between(a, b))
    chosen = separator(rest, a, b, design, sigma)
    if chosen is None:
        if kind == "edge":
            return None
        chosen = ancestors(rest, pair, design.do) & ~pair
    return association(data, source, target, graph.names((chosen | given) & design.measured))


def _pooled(associations: Sequence[Association]) -> float:
    """The mean on Fisher's scale, weighted by rows."""
    total = sum(freedom * math.atanh(correlation * _NEARLY_ONE) for correlation, freedom in associations)
    return round(math.tanh(total / sum(freedom for _, freedom in associations)), 4)
