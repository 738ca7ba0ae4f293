"""How the rows of a data set came about, and so which independences of a graph they can show."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

from satcausal.dataset import Dataset
from satcausal.graphs.bits import members
from satcausal.graphs.connection import Connection
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.graphs.separators import separator


class Design(NamedTuple):
    """Each field is a node set."""

    measured: int
    """What can be tested. A column that selected the rows cannot."""
    do: int
    given: int
    """In every conditioning set: contexts, knock-outs and what selected the rows."""
    past: int = 0
    """The earlier slices of time series. Only the newest slice is explained."""

    @classmethod
    def of(cls, data: Dataset, graph: Graph) -> Design:
        """In the nodes of a graph, which may lack some of the variables."""

        def nodes(names: Iterable[str]) -> int:
            return graph.node_set(name for name in names if name in graph.variables)

        given, contexts = nodes(data.given), nodes(data.contexts)
        return cls(
            nodes(data.columns) & (~given | contexts), nodes(data.do), given | contexts, nodes(data.past)
        )

    @property
    def contexts(self) -> int:
        return self.measured & self.given

    @property
    def free(self) -> int:
        """The nodes whose values the graph has to explain."""
        return self.measured & ~self.do & ~self.given & ~self.past

    @property
    def selection(self) -> int:
        return self.given & ~self.do & ~self.measured

    @property
    def experiment(self) -> Experiment:
        """For the solver, to which a context is a variable like any other."""
        return Experiment(self.measured, self.do, self.given & ~self.measured)

    def has_pair(self, x: int, y: int) -> bool:
        """How contexts and set variables go together was the experimenter's choice, and says nothing of the graph."""
        pair = 1 << x | 1 << y
        return not pair & ~self.measured and bool(pair & ~self.given & ~self.do & ~self.past)

    def pairs(self) -> Iterator[tuple[int, int]]:
        return (pair for pair in combinations(members(self.measured), 2) if self.has_pair(*pair))

    def connection(self, x: int, y: int, given: int, sigma: bool) -> Connection:
        return Connection(x, y, (given & self.measured | self.given) & ~(1 << x | 1 << y), self.do, sigma)

    def separation(
        self, graph: Graph, x: int, y: int, sigma: bool, minimal: bool = True, wanted: int = 0
    ) -> Connection | None:
        """A connection that the graph lacks and these rows could show. It is given `wanted` if it can be."""
        minimal &= not self.past  # A smaller set could leave open a path through the time before the window.
        for always in dict.fromkeys((self.given | wanted & self.measured, self.given)):
            experiment = Experiment(self.measured, self.do, always & ~(1 << x | 1 << y))
            if (chosen := separator(graph, x, y, experiment, sigma, minimal)) is not None:
                return self.connection(x, y, chosen | always, sigma)
        return None
