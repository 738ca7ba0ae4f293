"""An effect that is not identified: why, which graphs disagree, and what would settle it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from satcausal.model.formula import Biased, Path
from satcausal.model.graph import Graph
from satcausal.model.names import braced, quoted
from satcausal.questions.effect import wording
from satcausal.questions.effect.adjustment import Target
from satcausal.questions.effect.estimates import Estimator
from satcausal.questions.effect.fitting import FittingGraphs
from satcausal.questions.effect.intervals import Poll, widened
from satcausal.questions.effect.near_misses import near_misses
from satcausal.questions.effect.recipes import Recipe, Recipes
from satcausal.questions.effect.remedies import settling_knowledge
from satcausal.questions.effect.rivals import rivals
from satcausal.results.effects import Adjustment, Effect, Interval

_MOST_SILENT = 0.1
"""Past this share of graphs that give no estimate, the range of the others would mislead."""


def never_measured(cause: str, outcome: str, adjustment: Adjustment) -> Effect:
    needed = braced((cause, outcome, *adjustment.variables))
    explanation = f"An adjustment would give it, but no data set observes {needed} together and undisturbed."
    return Effect(
        cause, outcome, None, explanation, doubt="design", settling_experiment=f"experiment {needed}"
    )


def disputed(recipes: Recipes, passive: Target, estimator: Estimator | None, can_set: bool) -> Effect:
    graphs = recipes.graphs
    cause, outcome, empty = recipes.cause, recipes.outcome, graphs.semantics.empty
    graphs.add_examples(Path(cause, outcome))
    best = recipes.likeliest()
    nearest = max(
        filter(None, (recipes.no_path, best)), key=lambda each: graphs.share(graphs.test(each.formula))
    )
    verdict = graphs.judge(nearest.formula).verdict
    doubt = verdict.doubt or "design"
    shown = rivals(recipes, graphs, passive, estimator)
    is_on_loop = any(each.graph.loops()[passive.cause] for each in shown if each.estimate is None)
    explanation = wording.why_not(
        wording.scope(graphs.basis, graphs.is_sampled),
        is_on_loop,
        empty.names(passive.design.given & ~recipes.contexts),
    )
    if verdict.probability is not None and doubt != "design":
        explanation += wording.nearest_miss(nearest, cause, outcome, verdict.probability)
    return Effect(
        cause,
        outcome,
        None,
        explanation + wording.DOUBTS[doubt],
        doubt=doubt,
        span=_span(best, recipes, graphs, estimator) if doubt != "design" and best and estimator else None,
        rivals=shown,
        settling_experiment=f"experiment {braced((cause, outcome))} do {braced([cause])}"
        if can_set
        else None,
        near_misses=near_misses(recipes),
        settling_knowledge=_knowledge(best, recipes, graphs) if best else (),
        notes=tuple(
            note for recipe in recipes.controlled() for note in _controlled(recipe, empty, estimator)
        ),
    )


def _controlled(recipe: Recipe, empty: Graph, estimator: Estimator | None) -> Iterator[str]:
    regression = recipe.stages[0][0]
    source, cause = regression.source, quoted(regression.cause)
    others = braced(set(empty.names(source.design.do)) - {regression.cause})
    yield (
        f"{source.data.name if source.data else 'An experiment'} set {cause}, but also {others}. It shows the total"
        f" effect only if {cause} does not act through any of that."
    )
    for (change, measure), estimate in islice(estimator.estimates(recipe).items(), 1) if estimator else ():
        low, high = estimate.interval
        yield f"With {others} held still, {measure} moves by {low:.4g} to {high:.4g} (95% interval), {change}."


def _span(best: Recipe, recipes: Recipes, graphs: FittingGraphs, estimator: Estimator) -> Interval | None:
    """Only where the doubt is one of rows: otherwise the draws leave out graphs that fit as well."""
    poll, contrast = Poll(best, recipes, graphs, estimator), estimator.contrasts[0]
    own = estimator.estimates(best).get(contrast)
    return widened(own, poll.opinions(contrast)) if own and poll.silent <= _MOST_SILENT else None


def _knowledge(best: Recipe, recipes: Recipes, graphs: FittingGraphs) -> tuple[str, ...]:
    """What would make the likeliest set valid, or else the direct causes of the cause."""
    acts = graphs.test(Path(recipes.cause, recipes.outcome))
    for recipe in dict.fromkeys(filter(None, (best, recipes.by_parents()))):
        goal = recipe.stages[0][0].formula
        (bias,) = goal.atoms()
        assert isinstance(bias, Biased)
        if statements := settling_knowledge(bias, max(filter(graphs.test(goal), graphs), key=acts), graphs):
            return statements
    return ()
