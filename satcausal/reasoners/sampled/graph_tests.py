"""What tests say of the independences of one graph: which fail, and how large an effect each could hide."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from satcausal.model.formula import Dependent
from satcausal.model.graph import Graph
from satcausal.statistics.arrays import Floats
from satcausal.statistics.association import Association
from satcausal.statistics.sample import Sample
from satcausal.statistics.separations import TestedConnection, implied, rejected


class GraphTests:
    def __init__(self, graph: Graph, samples: Sequence[Sample], sigma: bool) -> None:
        self._graph, self._samples = graph, samples
        self.implied = implied(samples, graph, sigma)
        self.rejected = rejected(self.implied)

    def statement(self, tested: TestedConnection) -> str:
        test, graph = tested.connection, self._graph
        ends = graph.variables[test.x], graph.variables[test.y]
        formula = ~Dependent(*ends, graph.names(test.given), graph.names(test.do))
        return f"{formula} (partial correlation {tested.association.size:.2f})"

    @cached_property
    def missable(self) -> Floats:
        """For each pair, the largest partial correlation that an arrow could have and go unseen. 1 if one was seen."""
        bounds = np.full((self._graph.layout.size,) * 2, np.inf)
        for _, test, association in (TestedConnection.of(*each) for each in self.implied):
            # Setting a variable hides what acts on it, so such a test vouches for one direction only.
            for cause, effect in ((test.x, test.y), (test.y, test.x)):
                if not test.do >> effect & 1:
                    bounds[cause, effect] = min(bounds[cause, effect], association.bound)
        for _, test, _ in self.rejected:
            bounds[test.x, test.y] = bounds[test.y, test.x] = 1
        untested = usual_missable(min((sample.rows for sample in self._samples), default=0))
        return np.asarray(np.where(np.isinf(bounds), untested, bounds))


def usual_missable(rows: float) -> float:
    """The bound for a correlation that came out one standard error from zero."""
    return Association(1, freedom=max(rows - 2, 2), nats=0.5).bound
