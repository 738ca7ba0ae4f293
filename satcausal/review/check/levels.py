"""Models the data for a graph in which units or years act, each level with an effect of its own."""

from __future__ import annotations

from dataclasses import replace

from satcausal.dataset import MAX_LEVELS, Dataset
from satcausal.graphs.graph import Graph
from satcausal.models.data_model import DataModel
from satcausal.stats.regression.columns import Rows, is_discrete, levels
from satcausal.stats.regression.least_squares import Span
from satcausal.stats.regression.misfit import are_clear, level_shocks_p
from satcausal.stats.rows import is_nominal

_MANY_LEVELS = 10


def by_levels(model: DataModel, graph: Graph) -> DataModel:
    """A quantity whose repeated values have shocks separates nothing, unless it is read as categories."""
    causes = {tail for tail, _ in graph.directed}
    having = [
        (data, name)
        for data in model.datasets
        if data.values is not None
        for name in causes & {*data.columns}
    ]
    shocked = {name for data, name in having if _has_shocks(data, name, graph)}
    has_groups = any(causes & {*data.grouped_by} for data in model.datasets)
    has_many = any(
        is_nominal(data, name) and len(levels(data, name)) >= _MANY_LEVELS for data, name in having
    )
    if not (shocked or has_groups or has_many):
        return model
    # Effects that add up in a variable do not add up in its square, and the levels are too many for interactions.
    datasets = tuple(_as_categories(data, shocked) for data in model.datasets)
    return replace(model, datasets=datasets, heuristics=replace(model.heuristics, curves=False))


def _has_shocks(data: Dataset, name: str, graph: Graph) -> bool:
    """On its children in the graph, beyond a smooth curve."""
    if is_discrete(data, name) or len(levels(data, name)) > min(MAX_LEVELS, data.rows / 2):
        return False
    found: list[float] = []
    for child in (head for tail, head in graph.directed if tail == name and head in data.columns):
        if len(rows := Rows.having(data, [name, child])):
            smooth = Span.of(rows, rows.linear([name]), rows.curved([name]))
            found += level_shocks_p(rows, name, smooth.residuals(rows.terms(child)))
    return are_clear(found)


def _as_categories(data: Dataset, names: set[str]) -> Dataset:
    discrete = tuple(each or name in names for name, each in zip(data.columns, data.discrete, strict=True))
    labelled = data.labelled | names.intersection(data.columns)
    return data if data.values is None else replace(data, discrete=discrete, labelled=labelled)
