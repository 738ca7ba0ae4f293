"""The Horn closure of a walk: a reached state and an edge imply the next state.

It has no path lengths, and one closure serves every target. Nothing stops a solver from marking too many
states as reached, so it says "the walk exists, hence this literal" and never the converse.
"""

from __future__ import annotations

from collections.abc import Hashable

from satcausal.encodings.gates import TRUE, Clauses
from satcausal.graphs.condition import Walk


class Closures:
    def __init__(self, clauses: Clauses) -> None:
        self._clauses = clauses
        self._reached: dict[Hashable, dict[int, int]] = {}

    def covers(self, walk: Walk) -> bool:
        return walk.family in self._reached

    def arrivals(self, walk: Walk) -> list[int]:
        """Literals of which one is forced true in every graph that has the walk."""
        reached = self._reached.get(walk.family) or self._define(walk)
        return [reached[goal] for goal in walk.goals if goal in reached]

    def _define(self, walk: Walk) -> dict[int, int]:
        clauses = self._clauses
        add_clause, edge_literal, possible = clauses.add_clause, clauses.edge_literal, clauses.possible
        reached = self._reached[walk.family] = {walk.start: TRUE}
        frontier = [walk.start]
        for state in frontier:
            here = reached[state]
            for edge, following, proviso in walk.steps(state, possible):
                if following not in reached:
                    reached[following] = clauses.new_variable()
                    frontier.append(following)
                step = [-here, -edge_literal(edge), reached[following]]
                if proviso is None:
                    add_clause(step)
                else:
                    for arrival in self.arrivals(proviso):
                        add_clause([-arrival, *step])
        return reached
