"""Checks a graph of time series against their windows."""

from __future__ import annotations

from satcausal.errors import InputError
from satcausal.findings.checks import GraphCheck
from satcausal.graphs.window import Window
from satcausal.io.graphs.opening import GraphSource
from satcausal.models.data_model import DataModel
from satcausal.names import braced
from satcausal.problem.problem import Problem
from satcausal.problem.series import series_in, unrolled_graph
from satcausal.review.check.implications import Examiner, Site, implications


def check_series(source: GraphSource, problem: Problem, model: DataModel, level: float) -> GraphCheck:
    """An arrow with no lag may have any. No repairs are sought: each failure names a pair and its lag."""
    drawn, series, notes = series_in(source.sketch, None), problem.window.series, [*source.sketch.notes]
    window = Window(tuple(name for name in series if name in drawn), problem.window.slices)
    if not window.series:
        raise InputError(
            f"the data have none of the series of {source.name}", hint=f"they have {braced(series[:8])}"
        )
    if lacking := set(drawn) - set(series):
        notes.append(
            f"The data have no series for {braced(lacking)} of {source.name}, so that counts as hidden."
        )
    if ignored := set(series) - set(drawn):
        notes.append(
            f"{source.name} does not name {braced(ignored)}, so nothing about that is tested, nor is knowledge."
        )
    graph = unrolled_graph(source.sketch, window, source.name, is_definite=False)
    sites = [Site.of(each, graph, (), ()) for each in model.samples]
    examiner = Examiner(graph.with_edges(0), model.empty, sites, problem.semantics.sigma, level)
    facts = () if ignored else problem.facts
    return GraphCheck(
        window.once(graph),
        level,
        tuple(implications(examiner.examine(graph), examiner)),
        broken=tuple(str(each) for each in facts if not problem.semantics.holds(each.formula, graph)),
        fewest=None,
        evidence=tuple(
            f"{data.name}: {data.rows:,} windows; {model.treatment(data)}" for data in model.datasets
        ),
        notes=tuple(notes),
    )
