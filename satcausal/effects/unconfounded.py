"""What an effect that is not identified would be if nothing were hidden."""

from __future__ import annotations

from satcausal.dataset import Dataset
from satcausal.effects import wording
from satcausal.effects.estimates import Estimator
from satcausal.effects.identification.adjustment import Target
from satcausal.effects.identification.estimands import Estimand, Estimands
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.effects.identification.preference import is_affordable, is_costly
from satcausal.findings.effects import Unconfounded
from satcausal.graphs.bits import bitset, members
from satcausal.knowledge.formula import Confounder, Edge, Path
from satcausal.names import braced, quoted


def if_unconfounded(estimands: Estimands, estimator: Estimator | None) -> Unconfounded | str:
    """Or else why there is none.

    With nothing hidden, a set is valid if it holds the direct causes of the cause, and nothing that the cause affects.
    """
    graphs, cause, outcome = estimands.graphs, estimands.cause, estimands.outcome
    if not graphs.hold(order := ~Path(outcome, cause)):
        advice = "" if graphs.hold(~order) else f" If it cannot, state: {order}"
        return f"{quoted(outcome)} may affect {quoted(cause)}.{advice}"
    regressions, unplaced, empty = [], 0, graphs.semantics.empty
    for source, target in estimands.targets(cause, outcome):
        fixed = target.design.given | target.design.do
        if _unaffected(fixed, target, graphs) == fixed:
            parents = graphs.possible_parents(target.cause) & ~(1 << target.outcome)
            # What seems to share a hidden cause with it would then have to be a cause too.
            related = parents | graphs.possible_parents(target.cause, Confounder)
            needed = _unaffected(related & target.choices, target, graphs)
            unplaced |= parents & ~needed & ~fixed
            regressions.append(
                estimands.regression(source, target, _grown(needed, target, source.data, graphs))
            )
    if not regressions:
        return f"no rows have both ends, and were selected or set by nothing that {quoted(cause)} may affect."
    measured = empty.names(unplaced & regressions[0].source.design.measured)
    if loop := [name for name in measured if graphs.hold(Edge(name, cause))]:
        return f"{quoted(cause)} may affect its own causes, {braced(loop)}."
    estimand = Estimand("adjustment", (tuple(regressions),))
    if estimator is None:
        return Unconfounded(estimand.adjusted, empty.names(unplaced))
    return Unconfounded(
        estimand.adjusted,
        empty.names(unplaced),
        estimator.contrasts_of(estimand),
        estimator.strongest_covariate(estimand),
        wording.model(estimand, estimator.cause, estimator.outcome),
        estimator.evidence(estimand),
        tuple(estimator.warnings(estimand)),
    )


def _unaffected(nodes: int, target: Target, graphs: FittingGraphs) -> int:
    """Each must be established, since a few draws could miss a mediator."""
    names = graphs.widest.variables
    return bitset(node for node in members(nodes) if graphs.hold(~Path(names[target.cause], names[node])))


def _grown(adjusted: int, target: Target, data: Dataset | None, graphs: FittingGraphs) -> int:
    """With the other causes of either end that are known to come first, as far as the rows allow."""
    if data is None:
        return adjusted
    widest, names = graphs.widest, graphs.widest.variables
    earlier = (widest.neighbours()[1][target.cause] | widest.neighbours()[1][target.outcome]) & target.choices
    for end in (target.cause, target.outcome):
        earlier = graphs.known_unaffected(end, earlier)
    whole = bitset(node for node in members(earlier) if not is_costly(data, names[node], names[target.cause]))
    options = (adjusted | more for more in (whole, whole & graphs.possible_parents(target.outcome)))
    return next((each for each in options if is_affordable(data, widest.names(each))), adjusted)
