"""An effect that is not identified: why, which graphs disagree, and what would settle it."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from satcausal.effects import wording
from satcausal.effects.estimates import Estimator
from satcausal.effects.identification.adjustment import Target
from satcausal.effects.identification.estimands import Estimand, Estimands
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.effects.identification.remedies import settling_knowledge
from satcausal.effects.identification.rivals import rivals
from satcausal.effects.model_average import ModelAverage, widened
from satcausal.effects.near_misses import near_misses
from satcausal.effects.unconfounded import if_unconfounded
from satcausal.findings.effects import Adjustment, Effect, Interval
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Path
from satcausal.names import braced, quoted
from satcausal.report.content import phrases

_MOST_SILENT = 0.1
"""Past this share of graphs that give no estimate, the range of the others would mislead."""


def never_measured(cause: str, outcome: str, adjustment: Adjustment) -> Effect:
    needed = braced((cause, outcome, *adjustment.variables))
    explanation = f"An adjustment would give it, but no data set observes {needed} together and undisturbed."
    return Effect(
        cause, outcome, None, explanation, doubt="design", settling_experiment=f"experiment {needed}"
    )


def disputed(estimands: Estimands, passive: Target, estimator: Estimator | None, can_set: bool) -> Effect:
    graphs = estimands.graphs
    cause, outcome, empty = estimands.cause, estimands.outcome, graphs.semantics.empty
    graphs.add_examples(Path(cause, outcome))
    best = estimands.likeliest()
    nearest = max(
        filter(None, (estimands.no_path, best)), key=lambda each: graphs.share(graphs.predicate(each.formula))
    )
    verdict = graphs.judge(nearest.formula).verdict
    doubt = verdict.doubt or "design"
    shown = rivals(estimands, graphs, passive, estimator)
    is_on_loop = any(each.graph.loops()[passive.cause] for each in shown if each.estimate is None)
    explanation = wording.why_not(
        wording.scope(graphs.basis, graphs.is_sampled),
        is_on_loop,
        empty.names(passive.design.given & ~estimands.contexts),
    )
    if verdict.lower is not None and verdict.upper and verdict.upper > 0.5 and doubt != "design":
        explanation += wording.nearest_miss(
            nearest, cause, outcome, phrases.between(verdict.lower, verdict.upper)
        )
    supposed = if_unconfounded(estimands, estimator)
    lacking = [f"Even if nothing is hidden there is no estimate: {supposed}"] * isinstance(supposed, str)
    return Effect(
        cause,
        outcome,
        None,
        f"{explanation} {phrases.DOUBTS[doubt]}",
        doubt=doubt,
        span=_span(best, estimands, graphs, estimator) if doubt != "design" and best and estimator else None,
        rivals=shown,
        settling_experiment=f"experiment {braced((cause, outcome))} do {braced([cause])}"
        if can_set
        else None,
        near_misses=(*near_misses(estimands), *lacking),
        if_unconfounded=None if isinstance(supposed, str) else supposed,
        settling_knowledge=settling_knowledge(estimands),
        notes=tuple(
            note for estimand in estimands.controlled() for note in _controlled(estimand, empty, estimator)
        ),
    )


def _controlled(estimand: Estimand, empty: Graph, estimator: Estimator | None) -> Iterator[str]:
    regression = estimand.stages[0][0]
    source, cause = regression.source, quoted(regression.cause)
    others = braced(set(empty.names(source.design.do)) - {regression.cause})
    yield (
        f"{source.data.name if source.data else 'An experiment'} set {cause}, but also {others}. It shows the total"
        f" effect only if {cause} does not act through any of that."
    )
    for (change, measure), estimate in islice(estimator.estimates(estimand).items(), 1) if estimator else ():
        low, high = estimate.interval
        yield f"With {others} held still, {measure} moves by {low:.4g} to {high:.4g} (95% interval), {change}."


def _span(
    best: Estimand, estimands: Estimands, graphs: FittingGraphs, estimator: Estimator
) -> Interval | None:
    """Only where the doubt is one of rows: otherwise the draws leave out graphs that fit as well."""
    average, contrast = ModelAverage(best, estimands, graphs, estimator), estimator.contrasts[0]
    own = estimator.estimates(best).get(contrast)
    return widened(own, average.by_graph(contrast)) if own and average.silent <= _MOST_SILENT else None
