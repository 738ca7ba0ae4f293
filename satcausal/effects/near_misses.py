"""Why the nearest instrument and the nearest front door do not identify an effect."""

from __future__ import annotations

from collections.abc import Iterator

from satcausal.effects.identification.adjustment import mediators_in
from satcausal.effects.identification.estimands import Estimands
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.effects.identification.instruments import InstrumentSearch
from satcausal.effects.identification.mediators import front_door_criterion
from satcausal.graphs.bits import members
from satcausal.knowledge.formula import Biased, Dependent, Formula, Or, Path, conjuncts, link
from satcausal.names import braced, quoted

_INSTRUMENTS_SHOWN, _GIVEN_SHOWN = 2, 8
_NOT_TRIED = (
    "Not tried: other formulas of the do-calculus, proxies of hidden causes, differences in differences,"
    " discontinuities, and bounds."
)


def near_misses(estimands: Estimands) -> tuple[str, ...]:
    return *_instruments(estimands), *_front_door(estimands), _NOT_TRIED


def _instruments(estimands: Estimands) -> Iterator[str]:
    """The nearest go with the cause, and are cut off from the outcome, in the most graphs."""
    graphs, cause, outcome = estimands.graphs, estimands.cause, estimands.outcome
    graph, ranked = graphs.typical, {}
    for source, target in estimands.targets(cause, outcome):
        search = InstrumentSearch(estimands, source, target)
        unaffected = graphs.unaffected(target.cause, search.candidates)
        for node in members(search.candidates):
            name, given = graph.variables[node], unaffected & ~(1 << node)
            if relevance := graphs.share(graphs.predicate(Dependent(name, cause))):
                exclusion = ~link(name, outcome), ~Dependent(name, outcome, graph.names(given), [cause])
                score = relevance * sum(graphs.share(graphs.predicate(each)) for each in exclusion)
                ranked[name] = score, graph.names(given), search.formula(1 << node, given)
    for name in sorted(ranked, key=lambda name: ranked[name][0], reverse=True)[:_INSTRUMENTS_SHOWN]:
        _, beside, formula = ranked[name]
        condition = f" given {braced(beside, _GIVEN_SHOWN)}" if beside else ""
        yield f"{quoted(name)} as an instrument{condition}: {_flaw(formula, graphs)}."
    if ranked and graphs.basis != "graph":
        yield f"If you know of an instrument, state it: instrument(NAME, {quoted(cause)}, {quoted(outcome)}, {{GIVEN}})"
    if not ranked:
        yield f"No other measured variable goes with {quoted(cause)} and could be an instrument."


def _front_door(estimands: Estimands) -> Iterator[str]:
    graphs = estimands.graphs
    for _, target in estimands.targets(estimands.cause, estimands.outcome):
        for graph in filter(graphs.draws.get, graphs):
            between = mediators_in(graph, target.cause, target.outcome) & target.choices
            if doors := between & graph.neighbours()[0][target.cause]:
                formula = front_door_criterion(graph, target, doors, target.design.given)
                yield f"{braced(graph.names(doors))} as a front door: {_flaw(formula, graphs)}."
                return
    ends = f"{quoted(estimands.cause)} and {quoted(estimands.outcome)}"
    yield f"No measured variable lies between {ends}, as a front door."


def _flaw(formula: Formula, graphs: FittingGraphs) -> str:
    """The part of the formula that fails in most graphs, with the edges that break it in one."""
    if not graphs.refuting(graphs.predicate(formula)):
        graphs.judge(formula)  # This meets a counterexample, if there is one.
    parts = [part if value else ~part for part, value in conjuncts(formula)]
    failing = [part for part in parts if not all(map(graphs.predicate(part), graphs))]
    if not failing:
        return "the evidence is too weak to establish it"
    part = min(failing, key=lambda part: graphs.share(graphs.predicate(part)))
    graph = next(each for each in graphs if not graphs.predicate(part)(each))
    is_sure = graphs.basis == "graph"
    if isinstance(part, Dependent):
        return f"it {'does' if is_sure else 'may'} not go with the cause"
    holding = (
        atom
        for atom in (part.parts[0] if isinstance(part, Or) else part).atoms()
        if graphs.predicate(atom)(graph)
    )
    match atom := next(holding):
        case Biased(cause, outcome):
            text = f"the effect of {quoted(cause)} on {quoted(outcome)} {'is' if is_sure else 'may be'} confounded"
        case Path(stops=(cause, *_, last)) if not atom.avoiding:
            text = f"{quoted(cause)} {'affects' if is_sure else 'may affect'} {quoted(last)}"
        case _:
            text = f"there {'is' if is_sure else 'may be'} another way to the outcome"
    return f"{text} ({graph.with_edges(graphs.semantics.condition(atom).witness(graph))})"
