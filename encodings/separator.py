"""Says "some set separates this pair": a Horn closure whose conditioning set the solver chooses."""

from __future__ import annotations

from satcausal.encodings.closure import Closures
from satcausal.encodings.gates import Clauses
from satcausal.graphs.bits import members
from satcausal.graphs.connection import Inseparability
from satcausal.graphs.directed import Ancestry


def encode_separator(clauses: Clauses, pair: Inseparability, literal: int) -> None:
    """Unless `literal` is true, a set separates the pair."""
    add, layout, closures = clauses.add_clause, clauses.possible.layout, Closures(clauses)
    given, reached, rising = ([clauses.new_variable() for _ in range(layout.size)] for _ in range(3))
    for clause in ([-given[pair.x]], [-given[pair.y]], [rising[pair.x]], [-reached[pair.y], literal]):
        add(clause)
    for node in members(pair.given):
        add([given[node]])
    for node in range(layout.size):
        add([-rising[node], reached[node]])
        add([-reached[node], -given[node], rising[node]])
    for edge in members(clauses.possible.edges):
        (a, b), missing = layout.ends(edge), -clauses.edge_literal(edge)
        if edge >= layout.square:
            add([missing, -rising[a], reached[b]])
            add([missing, -rising[b], reached[a]])
            continue
        for is_open in (-given[a], *(closures.arrivals(Ancestry(b, a)) if pair.sigma else ())):
            add([missing, -is_open, -reached[a], reached[b]])
            add([missing, -is_open, -rising[b], rising[a]])
