"""Fitting graphs that disagree about an effect."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from satcausal.graphs.directed import Ancestry
from satcausal.graphs.semantics import Semantics
from satcausal.model.graph import Graph
from satcausal.model.names import braced, quoted
from satcausal.questions.effect.adjustment import Target
from satcausal.questions.effect.estimates import Estimator
from satcausal.questions.effect.fitting import FittingGraphs
from satcausal.questions.effect.recipes import Recipe, Recipes
from satcausal.results.effects import Rival
from satcausal.statistics.estimation.estimate import Estimate


class _Reading(NamedTuple):
    """What a graph makes of the effect."""

    graph: Graph
    recipe: Recipe | None
    """None if no adjustment serves there."""
    estimate: Estimate | None

    @property
    def has_effect(self) -> bool:
        return bool(self.recipe and self.recipe.stages)

    @property
    def adjusted(self) -> tuple[str, ...]:
        return self.recipe.stages[0][0].chosen if self.recipe and self.recipe.stages else ()


def rivals(
    recipes: Recipes, graphs: FittingGraphs, target: Target, estimator: Estimator | None
) -> tuple[Rival, ...]:
    """The commonest reading that gives an effect, and the commonest of those that are most at odds with it."""

    def readings(among: Iterable[Graph]) -> list[_Reading]:
        counts, found = Counter[Recipe | None](), dict[Recipe | None, _Reading]()
        for graph in among:
            recipe = recipes.no_path if has_no_path(graph) else recipes.adjustment_in(graph)
            counts[recipe] += graphs.draws[graph]
            if recipe not in found:
                estimate = (
                    estimator.estimates(recipe).get(estimator.contrasts[0]) if recipe and estimator else None
                )
                found[recipe] = _Reading(graph, recipe, estimate)
        return [found[recipe] for recipe, _ in counts.most_common()]

    has_no_path = graphs.test(recipes.no_path.formula)
    first = max(readings(graphs), key=lambda reading: (reading.has_effect, bool(reading.recipe)))
    if first.recipe is None:
        return (_rival(first, first, target, graphs.semantics),)
    is_right = graphs.test(first.recipe.formula)
    others = readings(
        graph for graph in graphs if not is_right(graph) or has_no_path(graph) == first.has_effect
    )
    second = max(others, key=lambda reading: _discord(first, reading), default=None)
    return tuple(_rival(reading, first, target, graphs.semantics) for reading in (first, second) if reading)


def _discord(first: _Reading, second: _Reading) -> int:
    """Two numbers that are clearly apart tell most. Two that are alike tell less than a graph that gives none."""
    if second.recipe is None:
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
    if first.recipe:
        for atom in first.recipe.formula.atoms():
            if (condition := semantics.condition(atom)).holds(graph):
                edges |= condition.witness(graph)
    if reading.recipe is None:
        edges |= target.bias(target.fullest(0, graph)).witness(graph)
        words = "no adjustment is valid"
    elif not reading.has_effect:
        words = f"{cause} has no effect on {outcome}"
    elif reading.adjusted:
        words = f"adjusting for {braced(reading.adjusted)} is valid"
    else:
        words = "no adjustment is needed"
    return Rival(graph, graph.with_edges(edges), words, reading.estimate.value if reading.estimate else None)
