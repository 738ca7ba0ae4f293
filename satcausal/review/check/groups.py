"""The column that names the groups is no variable of the study, but a user's graph may draw it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from satcausal.dataset import MAX_LEVELS
from satcausal.graphs.graph import Graph
from satcausal.models.data_model import DataModel
from satcausal.review.check.implications import Site
from satcausal.stats.rows import with_groups


def group_sites(
    model: DataModel, study: Graph, graph: Graph, hidden: Collection[str], selected: Collection[str]
) -> Iterator[Site]:
    """For the pairs that have the groups as one end. If the two are independent, then so are a group's rows."""
    drawn = set(graph.variables).difference(hidden)
    for data in model.datasets:
        if data.groups is None or len(data.grouped_by) != 1 or data.grouped_by[0] not in drawn:
            continue
        rows = replace(with_groups(data.taking(data.groups < MAX_LEVELS), drawn), groups=None)
        for sample in DataModel((rows,), study, model.heuristics).samples:
            design = Site.of(sample, graph, hidden, selected).design
            # Like the past of a series, the others are not tested against each other.
            yield Site(sample, design._replace(past=design.measured & ~graph.node_set(data.grouped_by)))
