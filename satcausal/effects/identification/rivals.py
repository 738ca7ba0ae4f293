"""Fitting graphs that disagree about an effect."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from satcausal.effects.estimates import Estimator
from satcausal.effects.estimation.estimate import Estimate
from satcausal.effects.identification.adjustment import Target
from satcausal.effects.identification.estimands import Estimand, Estimands
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.findings.effects import Rival
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.graph import Graph
from satcausal.knowledge.semantics import Semantics
from satcausal.names import braced, quoted


class _Reading(NamedTuple):
    """What a graph makes of the effect."""

    graph: Graph
    estimand: Estimand | None
    """None if no adjustment serves there."""
    estimate: Estimate | None

    @property
    def has_effect(self) -> bool:
        return bool(self.estimand and self.estimand.stages)

    @property
    def adjusted(self) -> tuple[str, ...]:
        return self.estimand.stages[0][0].chosen if self.estimand and self.estimand.stages else ()


def rivals(
    estimands: Estimands, graphs: FittingGraphs, target: Target, estimator: Estimator | None
) -> tuple[Rival, ...]:
    """The commonest reading that gives an effect, and the commonest of those that are most at odds with it."""

    def readings(among: Iterable[Graph]) -> list[_Reading]:
        counts, found = Counter[Estimand | None](), dict[Estimand | None, _Reading]()
        for graph in among:
            estimand = estimands.no_path if has_no_path(graph) else estimands.adjustment_in(graph)
            counts[estimand] += graphs.draws[graph]
            if estimand not in found:
                estimate = (
                    estimator.estimates(estimand).get(estimator.contrasts[0])
                    if estimand and estimator
                    else None
                )
                found[estimand] = _Reading(graph, estimand, estimate)
        return [found[estimand] for estimand, _ in counts.most_common()]

    has_no_path = graphs.predicate(estimands.no_path.formula)
    first = max(readings(graphs), key=lambda reading: (reading.has_effect, bool(reading.estimand)))
    if first.estimand is None:
        return (_rival(first, first, target, graphs.semantics),)
    is_right = graphs.predicate(first.estimand.formula)
    others = readings(
        graph for graph in graphs if not is_right(graph) or has_no_path(graph) == first.has_effect
    )
    second = max(others, key=lambda reading: _discord(first, reading), default=None)
    return tuple(_rival(reading, first, target, graphs.semantics) for reading in (first, second) if reading)


def _discord(first: _Reading, second: _Reading) -> int:
    """Two numbers that are clearly apart tell most. Two that are alike tell less than a graph that gives none."""
    if second.estimand is None:
        return 1
    if first.estimate is None or second.estimate is None:
        return 2
    (low, high), (other_low, other_high) = first.estimate.interval, second.estimate.interval
    return 2 if high < other_low or other_high < low else 0


def _rival(reading: _Reading, first: _Reading, target: Target, semantics: Semantics) -> Rival:
    graph = reading.graph
    cause, outcome = (quoted(graph.variables[node]) for node in (target.cause, target.outcome))
    edges = Ancestry(target.cause, target.outcome).witness(graph)
    edges |= target.bias(0).witness(graph)
    if first.estimand:
        for atom in first.estimand.formula.atoms():
            if (condition := semantics.condition(atom)).holds(graph):
                edges |= condition.witness(graph)
    if reading.estimand is None:
        edges |= target.bias(target.fullest(0, graph)).witness(graph)
        words = "no adjustment is valid"
    elif not reading.has_effect:
        words = f"{cause} has no effect on {outcome}"
    elif reading.adjusted:
        words = f"adjusting for {braced(reading.adjusted)} is valid"
    else:
        words = "no adjustment is needed"
    return Rival(graph, graph.with_edges(edges), words, reading.estimate.value if reading.estimate else None)
