"""Finds front doors: variables that every causal path passes, with the effects on them and of them identified."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, combinations, islice

from satcausal.effects.identification.adjustment import Target, mediators_in
from satcausal.effects.identification.estimands import DETOURS_JUDGED, Estimand, Estimands, Regression
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And, Confounder, Edge, Formula, Or, Path, valid_adjustment
from satcausal.stats.regression.columns import is_discrete

_SETS_TRIED = 200


def by_mediators(estimands: Estimands) -> Iterator[Estimand]:
    """Where an end has categories, one table is best taken whole: that is Pearl's formula, and gives risk ratios."""
    graphs, kinds = estimands.graphs, [_chained(estimands), _joint(estimands)]
    data, *others = (source.data for source in estimands.sources)
    ends = {estimands.cause, estimands.outcome}
    if data and not others and any(is_discrete(data, name) for name in ends.intersection(data.columns)):
        kinds.reverse()
    for candidates in kinds:
        judged = islice(candidates, None if graphs.is_exact else DETOURS_JUDGED)
        yield from (each for each in judged if graphs.hold(each.formula))


def _chained(estimands: Estimands) -> Iterator[Estimand]:
    """Through one mediator, a linear effect is that on it times that of it. They may come from different files."""
    cause, outcome, graphs = estimands.cause, estimands.outcome, estimands.graphs
    for mediator in graphs.typical.names(mediators_in(graphs.typical, *graphs.typical.pair(cause, outcome))):
        if graphs.hold(premise := ~Path(cause, outcome, avoiding=[mediator])):
            legs = (cause, mediator), (mediator, outcome)
            stages = tuple(estimands.stage(*leg, True) or estimands.stage(*leg, False) for leg in legs)
            if all(stages):
                yield Estimand("mediator", stages, premise)


def _joint(estimands: Estimands) -> Iterator[Estimand]:
    graphs, graph = estimands.graphs, estimands.graphs.typical
    for source, target in estimands.targets(estimands.cause, estimands.outcome):
        design = target.design
        for doors in () if design.do else _cuts(graph, target):
            if graphs.refuting(
                graphs.predicate(~Path(estimands.cause, estimands.outcome, avoiding=graph.names(doors)))
            ):
                continue
            unaffected = graphs.unaffected(target.cause, target.choices & ~doors)
            parents = bitset(each for node in members(doors) for each in members(graph.neighbours()[1][node]))
            for given in dict.fromkeys((0, parents & unaffected, unaffected)):
                formula = front_door_criterion(graph, target, doors, given | design.given)
                if not graphs.refuting(graphs.predicate(formula)):
                    columns = graph.names((given | design.given) & design.measured)
                    ends, names = (estimands.cause, estimands.outcome), graph.names(doors)
                    yield Estimand(
                        "mediator", ((Regression(source, *ends, columns, formula, mediators=names),),)
                    )


def _cuts(graph: Graph, target: Target) -> Iterator[int]:
    """The first steps of the causal paths, their last steps, and then small sets of other mediators."""
    between = mediators_in(graph, target.cause, target.outcome) & target.choices
    children, parents, _ = graph.neighbours()
    small = (bitset(nodes) for size in (1, 2, 3) for nodes in combinations(members(between), size))
    found = chain(
        (between & children[target.cause], between & parents[target.outcome]), islice(small, _SETS_TRIED)
    )
    return filter(None, dict.fromkeys(found))


def front_door_criterion(graph: Graph, target: Target, doors: int, given: int) -> Formula:
    """Regressions on the cause and `given` give the effects on the doors, and with the doors added, their joint one."""
    cause, outcome = graph.variables[target.cause], graph.variables[target.outcome]
    names, held = graph.names(doors), graph.names(given | 1 << target.cause)
    # Either each door is unconfounded given those that come no later in this graph, or nothing else acts on them.
    below = graph.descendants()
    depth = {
        graph.variables[node]: (doors & ~below[node] & ~(1 << node)).bit_count() for node in members(doors)
    }
    in_turn = (
        valid_adjustment(
            name, outcome, [*held, *(each for each in names if each != name and depth[each] <= depth[name])]
        )
        for name in names
    )
    outside = [name for name in graph.variables if name not in names]
    isolated = (
        part
        for door in names
        for other in outside
        for part in (~Confounder(other, door), ~Path(door, other) if other in held else ~Edge(other, door))
    )
    return And(
        ~Path(cause, outcome, avoiding=names),
        *(valid_adjustment(cause, name, graph.names(given)) for name in names),
        Or(And(*in_turn), And(*isolated)),
    )
