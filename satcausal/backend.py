"""The interface between the engine and a solver."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from satcausal.encodings.cardinality import encode_at_least
from satcausal.encodings.closure import Closures
from satcausal.encodings.gates import TRUE
from satcausal.encodings.maxsat import CoreGuided, Minimizer
from satcausal.encodings.paper import PathsByLength
from satcausal.graphs.bits import members
from satcausal.graphs.condition import Condition, Walk
from satcausal.graphs.connection import Connection
from satcausal.graphs.graph import Graph


class Backend(ABC):
    """An incremental solver over the edges of a graph.

    Variables are numbered from 1, and a literal is a variable or its negative. A subclass needs only
    `add_clause` and `solve`. The other methods have defaults that reduce everything to those two; override
    them where your solver can do better.
    """

    punctual_solver: ClassVar[str | None] = None
    """The default for work under a limit on conflicts, if the usual solver overruns such limits."""

    def __init__(self, possible: Graph, tick: Callable[[], None], solver: str | None = None) -> None:
        self.possible = possible
        """The edges not yet ruled out. The engine narrows this as it proves edges absent."""
        self.tick = tick
        """Call this a few times a second during long work. It raises when the run must stop."""
        self.solver = solver
        """The user's choice among this backend's solvers, if any."""
        self.conflicts = 0
        """Add to this as the search goes on, so that a limit on effort can tell hard calls from easy ones."""
        self.edge_variables = {edge: TRUE + 1 + index for index, edge in enumerate(members(possible.edges))}
        self.variable_count = TRUE + len(self.edge_variables)
        self.closures = Closures(self)
        self._paths_by_length = PathsByLength(self)

    @abstractmethod
    def add_clause(self, literals: Sequence[int]) -> None:
        """From now on, at least one of the literals must be true. The clause is never empty."""

    @abstractmethod
    def solve(self, assumptions: Sequence[int]) -> Sequence[int] | None:
        """A model in which the assumed literals are true, or None if there is none.

        Item `v - 1` of a model is positive if variable `v` is true. Variables past its end count as false.
        """

    def core(self, assumptions: Sequence[int]) -> Sequence[int]:
        """After `solve` found no model: those of its assumptions that are enough to rule one out."""
        return assumptions

    def prefer(self, literals: Sequence[int]) -> None:  # noqa: B027
        """A hint to try these literals first."""

    def close(self) -> None:  # noqa: B027
        """Free the solver."""

    def new_variable(self) -> int:
        self.variable_count += 1
        return self.variable_count

    def edge_literal(self, edge: int) -> int:
        return self.edge_variables.get(edge, -TRUE)

    def graph_literals(self, edges: int) -> list[int]:
        """The literals that are all true just in the graph with these edges."""
        layout = self.possible.layout
        flags = (edges & layout.edges).to_bytes(
            layout.square // 4 + 1, "little"
        )  # Shifting is slow at scale.
        return [
            variable if flags[edge >> 3] >> (edge & 7) & 1 else -variable
            for edge, variable in self.edge_variables.items()
        ]

    def make_sufficient(self, condition: Condition, literal: int, graph: Graph) -> None:
        """Encode enough of "condition implies literal" to cover `graph`, where the condition holds."""
        if isinstance(condition, Connection) and self.closures.covers(condition.reversed()):
            condition = condition.reversed()
        if isinstance(condition, Walk):
            for arrival in self.closures.arrivals(condition):
                self.add_clause([-arrival, literal])
        else:
            witness = members(condition.witness(graph))
            self.add_clause([literal, *(-self.edge_variables[edge] for edge in witness)])

    def make_necessary(self, condition: Condition, literal: int, graph: Graph) -> None:
        """Encode enough of "literal implies condition" to cover `graph`, where the condition fails."""
        variables = self.edge_variables
        for cut in dict.fromkeys(condition.cuts_within(graph, self.possible)):
            self.add_clause([-literal, *[variables[edge] for edge in members(cut)]])

    def hint(self, connection: Connection, literal: int) -> None:  # noqa: B027
        """The literal equals the connection. Encode as much of that as pays; it is checked in any case."""

    def encode(self, connection: Connection, literal: int) -> None:
        """Like `hint`, for a connection that is sure to matter."""
        self.hint(connection, literal)
        self.hint(connection.reversed(), literal)

    def minimizer(self, weights: Mapping[int, int]) -> Minimizer:
        """An optimiser for soft literals with positive weights. After this, only it will call `solve`."""
        return CoreGuided(self, weights)

    def at_least(self, bound: int, literals: Sequence[int]) -> int:
        """A literal that is true just when `bound` or more of the literals are; 0 < bound <= their number."""
        return encode_at_least(self, bound, literals)

    def paper_literal(self, connection: Connection) -> int:
        """A literal that equals a d-connection, by Equations 1 to 7 of the paper."""
        return self._paths_by_length.connected(connection)
