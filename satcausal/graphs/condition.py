"""What an atom means for a graph, over numbered nodes. This is what backends encode."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph


class Condition(ABC):
    """A property of graphs that adding an edge never destroys.

    Any one graph therefore teaches a lemma: a witness if the property holds there, a cut if not.
    """

    __slots__ = ()

    @abstractmethod
    def holds(self, graph: Graph) -> bool: ...

    @abstractmethod
    def cuts(self, graph: Graph) -> list[int]:
        """Edge sets outside `graph`, which lacks the property. A graph that has it has an edge of each."""

    def cuts_within(self, graph: Graph, possible: Graph) -> list[int]:
        """Like `cuts`, for graphs that have no edge but those of `possible`."""
        return [cut & possible.edges for cut in self.cuts(graph)]

    def witness(self, graph: Graph) -> int:
        """Edges of `graph`, which has the property, that are enough for it."""
        edges = graph.edges
        for edge in members(edges):
            if self.holds(graph.with_edges(edges ^ 1 << edge)):
                edges ^= 1 << edge
        return edges


@dataclass(frozen=True, slots=True)
class HasEdge(Condition):
    edge: int

    def holds(self, graph: Graph) -> bool:
        return bool(graph.edges >> self.edge & 1)

    def cuts(self, graph: Graph) -> list[int]:
        return [1 << self.edge]


Step = tuple[int, int, "Walk | None"]
"""The edge taken, the state it leads to, and a further walk that must exist for the step to be open."""


class Walk(Condition):
    """A condition that holds when a goal state can be reached from a start state, an edge at a time."""

    __slots__ = ()

    @property
    @abstractmethod
    def family(self) -> Hashable:
        """Equal for walks that differ only in their goals, which can then share an encoding."""

    @property
    @abstractmethod
    def start(self) -> int: ...

    @property
    @abstractmethod
    def goals(self) -> tuple[int, ...]: ...

    @abstractmethod
    def steps(self, state: int, graph: Graph) -> Iterator[Step]:
        """The steps out of a state along the edges of `graph`."""

    def holds(self, graph: Graph) -> bool:
        return self.witness(graph) != 0

    def witness(self, graph: Graph) -> int:
        """The edges of a shortest walk, or 0 if there is none."""
        goals = self.goals
        for state, edges in self.explore(graph):
            if state in goals:
                return edges
        return 0

    def explore(self, graph: Graph) -> Iterator[tuple[int, int]]:
        """Each reachable state with the edges that lead to it, nearest first."""
        frontier = [(self.start, 0)]
        seen = {self.start}
        for state, edges in frontier:
            for edge, following, proviso in self.steps(state, graph):
                if following in seen:
                    continue
                extra = proviso.witness(graph) if proviso else 0
                if extra or not proviso:
                    seen.add(following)
                    frontier.append((following, edges | 1 << edge | extra))
                    yield frontier[-1]
