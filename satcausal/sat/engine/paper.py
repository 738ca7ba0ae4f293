"""Algorithm 1 of Hyttinen, Hoyer, Eberhardt and Järvisalo (2013), as published.

It is the readable reference for the lazy strategy, and the baseline for its speed.

It has both prunings of Appendix A. It departs from the text in three places. The longest walk is at least 1. The
middle node of Equations 5 to 7 ranges over all nodes. And since pruning assumes consistent input, graphs are checked
against all given relations at the end. Knowledge is encoded lazily there too. With weights, the strategy only changes
how relations are encoded.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from satcausal.graphs.bits import members
from satcausal.graphs.connection import Connection
from satcausal.graphs.graph import Graph
from satcausal.runtime.clock import report, tick
from satcausal.sat.engine.backbone import Backbone, settle
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance
from satcausal.sat.relations.packing import pack
from satcausal.sat.relations.sheet import Relation

_PendingTest = tuple[Connection, Callable[[], Relation]]
"""A test that could be run, and the way to run it."""


class PaperRun:
    def __init__(self, instance: Instance, setup: Setup) -> None:
        self._instance = instance
        self.solver = Solver(replace(instance, hard=()), setup)
        self.edges = Backbone(Features(self.solver.semantics))
        """The paper's solution S. Only what it has proved is final before `run` returns."""
        self.asked: list[Relation] = []

    @property
    def instance(self) -> Instance:
        """The problem, with what an oracle function has said so far in place of that function."""
        instance = self._instance
        if instance.oracle is None:
            return instance
        return replace(
            instance, hard=(*instance.hard, *pack(self.asked, len(instance.variables))), oracle=None
        )

    def run(self) -> None:
        for size in range(len(self._instance.variables) - 1):
            relations = self._determine_relations(size)
            self._refine_formula(relations)
            self._update_backbone()
        # Pruning assumes that the input is consistent. From here on, graphs are checked against all of it.
        self.solver.instance = self.instance
        self.solver.witnesses.clear()

    def _determine_relations(self, size: int) -> list[Relation]:
        """Step 1: run the tests of this size whose result is not yet implied."""
        empty = self.solver.semantics.empty
        fewest = empty.with_edges(self.edges.present)
        most = empty.with_edges(empty.layout.edges & ~self.edges.absent)
        start = len(self.asked)
        for connection, ask in dict(self._available_tests(size)).items():
            tick()
            if is_informative(connection, fewest, most):
                self.asked.append(ask())
        return self.asked[start:]

    def _refine_formula(self, relations: list[Relation]) -> None:
        """Step 2: add each relation by Equations 1 to 7."""
        for done, relation in enumerate(relations):
            report("Encoding relations", done, len(relations))
            self.solver.encode_by_paper(relation)
        if relations:
            self.solver.witnesses.clear()
            self.edges.seen_true = self.edges.seen_false = 0

    def _update_backbone(self) -> None:
        """Step 3: edges that were settled stay so, and the solver keeps what it learned."""
        settle(self.edges, self.solver)

    def _available_tests(self, size: int) -> Iterator[_PendingTest]:
        for sheet in self._instance.hard:
            for relation in sheet.relations():
                tick()
                if relation.given.bit_count() == size:
                    yield relation.connection(sigma=False), partial(Relation, *relation)
        if oracle := self._instance.oracle:
            for test in oracle.tests(size):
                tick()
                yield Connection(*test), partial(oracle.ask, *test)


def is_informative(test: Connection, fewest: Graph, most: Graph) -> bool:
    """The two prunings of Appendix A, given the graphs with the fewest and the most edges still possible."""
    if test.holds(fewest) or not test.holds(most):
        return False
    return all(_may_lie_between(node, test, most) for node in members(test.given))


def _may_lie_between(node: int, test: Connection, most: Graph) -> bool:
    """If walks from the two ends cannot both get to a given node, the test says the same without it."""
    rest = test.given ^ 1 << node
    return all(Connection(end, node, rest, test.do).holds(most) for end in (test.x, test.y))
