"""Answers questions about a problem whose evidence is all hard."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from random import Random
from typing import NamedTuple

from satcausal.engine.backbone import Backbone, settle_in_parallel
from satcausal.engine.explain import thinned
from satcausal.engine.features import Features
from satcausal.engine.paper import PaperRun
from satcausal.engine.setup import Setup
from satcausal.engine.solver import Solver
from satcausal.model.bits import bitset, members
from satcausal.model.findings import Fit, Status
from satcausal.model.formula import Formula, Statement
from satcausal.model.graph import Graph
from satcausal.model.instance import Contradiction, Instance
from satcausal.runtime.workers import Workers


class Judgement(NamedTuple):
    status: Status
    witness: Graph | None
    """A graph in which the formula is true."""
    counterexample: Graph | None
    margin: float | None = None
    proved: bool = True


class Dispute(NamedTuple):
    """Hard statements, and how much less a graph that breaks them costs than the best one that does not."""

    statements: list[Statement]
    saving: float


class Reasoner:
    """Keeps one solver alive, so that each answer builds on the earlier ones."""

    def __init__(self, instance: Instance, features: Features, setup: Setup, workers: Workers) -> None:
        self.instance, self.features = instance, features
        self.tests = sum(map(len, (*instance.hard, *instance.soft)))
        self._setup, self._workers = setup, workers
        self._backbone = Backbone(features)
        self._live: Solver | None = None

    def solve(self) -> None:
        """Decide every feature. If this is cut short, `status` tells what was established."""
        settle_in_parallel(self._backbone, self._solver(), self.instance, self._workers)

    def status(self, feature: int) -> Status:
        return self._backbone.status(feature)

    def margin(self, feature: int) -> float | None:
        return None

    def fit(self) -> Fit | None:
        return None

    def dispute(self) -> Dispute | None:
        return None

    def grounds(self, graph: Graph | None = None) -> Instance:
        """The hard problem from which the conclusions follow, or would if `graph` were the truth."""
        return self.instance

    def require_consistency(self) -> None:
        solver = self._solver()
        if not solver.witnesses and solver.find() is None:
            raise Contradiction

    def judge(self, formula: Formula) -> Judgement:
        self.require_consistency()
        solver = self._solver()
        solver.prefer(0)
        witness = self._example(formula)
        solver.prefer(witness.edges if witness else 0)
        counterexample = self._example(~formula)
        status: Status = "unknown" if witness and counterexample else "present" if witness else "absent"
        return Judgement(status, witness, counterexample)

    def graphs(self) -> Iterator[tuple[Graph, float | None]]:
        """Each fitting graph, with its cost where there are weights."""
        self.require_consistency()
        return ((graph, None) for graph in self._solver().graphs())

    def varied_graphs(self, count: int, random: Random) -> list[Graph]:
        self.require_consistency()
        return [varied_graph(self._solver(), random) for _ in range(count)]

    def add(self, statements: list[Statement]) -> None:
        """Take on more hard knowledge. If it contradicts the rest, nothing changes."""
        solver = self._solver()
        if solver.find(*(statement.formula for statement in statements)) is None:
            raise Contradiction
        for statement in statements:
            solver.require(statement.formula)
        self.instance = replace(self.instance, knowledge=(*self.instance.knowledge, *statements))
        self._backbone.seen_true = self._backbone.seen_false = 0  # What was proved stays so.

    def close(self) -> None:
        """Drop the solver. An interrupted one must not be used again; the next question makes another."""
        solver, self._live = self._live, None
        if solver is not None:
            solver.backend.close()

    def _example(self, formula: Formula) -> Graph | None:
        graph = self._solver().find(formula)
        return graph and thinned(graph, self._solver(), formula)

    def _solver(self) -> Solver:
        if self._live is None:
            by_paper = self._setup.by_paper and not self.instance.is_weighted
            self._live = self._run_paper() if by_paper else Solver(self.instance, self._setup)
        return self._live

    def _run_paper(self) -> Solver:
        run = PaperRun(self.instance, self._setup)
        try:
            run.run()
        except Contradiction:
            self.instance = run.instance
            raise
        finally:
            self.tests = len(run.asked)
            self._backbone.merge(Backbone(self.features, run.edges.present, run.edges.absent))
        self.instance = run.instance
        return run.solver


def varied_graph(solver: Solver, random: Random) -> Graph:
    """A fitting graph near a random sparse one. Real systems are sparser than most graphs that fit."""
    density = random.uniform(0.1, 0.4)
    solver.prefer(
        bitset(edge for edge in members(solver.backend.possible.edges) if random.random() < density)
    )
    graph = solver.find()
    assert graph is not None
    return graph
