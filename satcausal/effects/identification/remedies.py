"""Knowledge that would settle an effect which is not identified."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And, Biased, Confounder, Edge, Formula, Path
from satcausal.names import quoted

_MOST_NARROW, _MOST_IN_ALL = 3, 7
"""Statements about single pairs are offered while few will do. After that, sweeping ones join them."""
_CREDIBLE = 0.1


class _Claim(NamedTuple):
    text: str
    formula: Formula


def settling_knowledge(bias: Biased, example: Graph, graphs: FittingGraphs) -> tuple[str, ...]:
    """A few statements that are true of `example` and leave no fitting graph with the bias. Empty if none is found."""
    search = _Search(bias, example, graphs)
    claims = search.grow([], _MOST_NARROW) or search.grow(list(_sweeping(bias, example)), _MOST_IN_ALL)
    for claim in reversed(claims):
        fewer = [other for other in claims if other != claim]
        if fewer and not search.objections(fewer):
            claims = fewer
    return tuple(claim.text for claim in claims)


class _Search:
    def __init__(self, bias: Biased, example: Graph, graphs: FittingGraphs) -> None:
        self._bias, self._example, self._graphs = bias, example, graphs
        self._holds = graphs.semantics.holds

    def grow(self, sweeping: Sequence[_Claim], most: int) -> list[_Claim]:
        """Add the statement that rules out most of the graphs with the bias, until none is left."""
        claims: list[_Claim] = []
        while objections := self.objections(claims):
            candidates = dict.fromkeys([*self._narrow(objections[0]), *sweeping])
            ruled_out = {
                claim: sum(not self._holds(claim.formula, graph) for graph in objections)
                for claim in candidates
                if self._holds(claim.formula, self._example) and self._is_credible([*claims, claim])
            }
            if len(claims) == most or not any(ruled_out.values()):
                return []
            claims.append(max(ruled_out, key=ruled_out.__getitem__))
        return claims

    def objections(self, claims: Sequence[_Claim]) -> list[Graph]:
        """Fitting graphs that meet the claims and still have the bias."""
        graphs, premise = self._graphs, And(*(claim.formula for claim in claims))
        found, is_spared = (
            graphs.objections(premise, ~self._bias),
            graphs.predicate(premise.implies(~self._bias)),
        )
        return [*found, *(each for each in graphs if not is_spared(each))] if found else []

    def _is_credible(self, claims: Sequence[_Claim]) -> bool:
        """Knowledge that the data all but refute would settle the effect too, and wrongly."""
        graphs = self._graphs
        return (
            not graphs.is_sampled
            or graphs.share(graphs.predicate(And(*(each.formula for each in claims)))) >= _CREDIBLE
        )

    def _narrow(self, objection: Graph) -> Iterator[_Claim]:
        """Denials of what makes the bias there. Those of order come first, as they are the likeliest to be known."""
        cause, outcome = self._bias.cause, self._bias.outcome
        walk = objection.with_edges(self._graphs.semantics.condition(self._bias).witness(objection))
        atoms: list[Formula] = [Path(outcome, cause)]
        atoms += [Path(end, name) for name in sorted(self._bias.given) for end in (outcome, cause)]
        atoms += [Confounder(*pair) for pair in walk.confounded]
        atoms += [Edge(*pair) for pair in walk.directed if pair != (cause, outcome)]
        return (_Claim(str(~atom), ~atom) for atom in atoms)


def _sweeping(bias: Biased, example: Graph) -> Iterator[_Claim]:
    names, cause = example.variables, bias.cause
    unconfounded = (~Confounder(name, cause) for name in names if name != cause)
    yield _Claim(f"no {{*}} <-> {quoted(cause)}", And(*unconfounded))
    yield _Claim("assume acyclic", And(*(~Path(name, name) for name in names)))
    yield _Claim("assume sufficient", And(*(~Confounder(*pair) for pair in combinations(names, 2))))
