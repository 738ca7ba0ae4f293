"""A long cycle in clauses. Cuts would find one only by trying graph after graph."""

from __future__ import annotations

from itertools import pairwise

from satcausal.encodings.cardinality import encode_at_least
from satcausal.encodings.gates import Clauses
from satcausal.graphs.bits import members
from satcausal.graphs.directed import LongCycle


def encode_long_cycle(clauses: Clauses, cycle: LongCycle, literal: int) -> None:
    """The literal implies the cycle.

    Some arrows are chosen, so that each leads on to another and no two meet. They form disjoint cycles. A walk along
    them does not come back to its start in as many steps as the bound.
    """
    possible, nodes = clauses.possible, range(clauses.possible.layout.size)
    chosen = {(a, b): clauses.new_variable() for a in nodes for b in members(possible.neighbours()[0][a])}
    at = [[clauses.new_variable() for _ in nodes] for _ in range(cycle.length + 1)]
    clauses.add_clause([-literal, *at[0]])
    for node in nodes:
        leaving = [chosen[node, child] for child in members(possible.neighbours()[0][node])]
        entering = [chosen[parent, node] for parent in members(possible.neighbours()[1][node])]
        for arrival in (at[0][node], *entering):
            clauses.add_clause([-arrival, *leaving])
        for arrows in (each for each in (leaving, entering) if len(each) > 1):
            clauses.add_clause([-encode_at_least(clauses, 2, arrows)])
        for later in at[1:]:
            clauses.add_clause([-at[0][node], -later[node]])
    for (a, b), arrow in chosen.items():
        clauses.add_clause([-arrow, clauses.edge_literal(possible.layout.arrow(a, b))])
        for now, following in pairwise(at):
            clauses.add_clause([-now[a], -arrow, following[b]])
