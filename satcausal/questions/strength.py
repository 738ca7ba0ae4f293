"""The sign and strength of each direct cause and link that was found."""

from __future__ import annotations

import math
from collections.abc import Sequence

from satcausal.estimation.association import Association, association
from satcausal.estimation.columns import is_ordered
from satcausal.model.dataset import Dataset
from satcausal.model.findings import Kind
from satcausal.model.graph import Graph
from satcausal.model.packing import Experiment
from satcausal.model.separators import ancestors, separator

_NEARLY_ONE = 1 - 1e-12

Described = tuple[Kind, str, str]


def strengths(
    present: Sequence[Described], graph: Graph, datasets: Sequence[Dataset], sigma: bool
) -> dict[Described, float]:
    """The partial correlation of each pair, given a set that blocks its other paths in `graph`, a fitting one.

    An arrow gets none where the data cannot tell it from another edge of its pair, as in a loop of two that no
    experiment cuts: the correlation could then have the other edge's sign.
    """
    pairs = ([(a, b) for kind, a, b in present if kind == wanted] for wanted in ("edge", "confounder"))
    sure = Graph(graph.variables, *pairs).edges
    found = {}
    for feature in (each for each in present if each[0] in ("edge", "link")):
        measured = (_measured(feature, graph, sure, data, sigma) for data in datasets)
        if associations := [each for each in measured if each]:
            found[feature] = _pooled(associations)
    return found


def _measured(feature: Described, graph: Graph, sure: int, data: Dataset, sigma: bool) -> Association | None:
    kind, ends = feature[0], feature[1:]
    if not all(name in data.columns and name not in data.given and is_ordered(data, name) for name in ends):
        return None
    (a, b), layout = graph.pair(*ends), graph.layout
    do, pair = graph.node_set(data.do), graph.node_set(ends)
    active = layout.between(a, b, do)
    if kind == "edge":
        if sure & active != 1 << layout.arrow(a, b):
            return None
    elif do & pair and not sure & active:
        return None
    design = Experiment(
        graph.node_set(data.columns), do, graph.node_set((*data.given, *data.contexts)) & ~pair
    )
    rest = graph.with_edges(graph.edges & ~layout.between(a, b))
    chosen = separator(rest, a, b, design, sigma)
    if chosen is None:
        if kind == "edge":
            return None
        chosen = ancestors(rest, pair, do) & ~pair
    return association(data, *ends, graph.names((chosen | design.given) & design.measured))


def _pooled(associations: Sequence[Association]) -> float:
    """The mean on Fisher's scale, weighted by rows."""
    total = sum(freedom * math.atanh(correlation * _NEARLY_ONE) for correlation, freedom in associations)
    return round(math.tanh(total / sum(freedom for _, freedom in associations)), 4)
