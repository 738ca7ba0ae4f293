"""The column that names the groups is no variable of the study, but a user's graph may draw it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from satcausal.model.dataset import MAX_LEVELS, Dataset
from satcausal.model.graph import Graph
from satcausal.questions.check.implications import Site
from satcausal.statistics.data_model import DataModel
from satcausal.statistics.rows import values_of


def with_groups(data: Dataset, drawn: Collection[str]) -> Dataset:
    """With the groups as a variable, under each of their names that is drawn."""
    names = [name for name in data.grouped_by if name in drawn and name not in data.columns]
    if not names or data.groups is None:
        return data
    return replace(
        data,
        columns=(*data.columns, *names),
        discrete=data.discrete + (True,) * len(names),
        values=np.column_stack([values_of(data), *[data.groups] * len(names)]),
        labelled=data.labelled.union(names),
    )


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
