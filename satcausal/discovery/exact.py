"""Answers questions about an instance whose evidence is all hard."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random

from satcausal.discovery.inference import Inference, Judgement, SolverInference, Verdict, varied_graph
from satcausal.findings.features import Status
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula, Statement
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.backbone import Backbone, settle_in_parallel
from satcausal.sat.engine.explain import thinned
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.paper import PaperRun
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Contradiction, Instance

_UNPROVED = (
    "An unknown is not proved here: the tests that were too many to check might settle it."
    " What is present or absent is proved."
)


class ExactInference(SolverInference):
    """A feature is present or absent when all the graphs that fit agree on it."""

    method = "exact"

    def __init__(self, instance: Instance, features: Features, setup: Setup, workers: Workers) -> None:
        super().__init__(instance, features, setup, workers)
        self._backbone = Backbone(features)

    def solve(self) -> None:
        settle_in_parallel(self._backbone, self.solver(), self.instance, self.workers)

    def verdict(self, feature: int) -> Verdict:
        status = self._backbone.status(feature)
        return Verdict(status, doubt="design" if status == "unknown" and self._backbone.proved else None)

    def notes(self) -> list[str]:
        return [] if self._backbone.proved else [_UNPROVED]

    def grounds(self, graph: Graph | None = None) -> Instance:
        return self.instance

    def judge(self, formula: Formula) -> Judgement:
        self.require_consistency()
        solver = self.solver()
        solver.prefer(0)
        witness = self._example(formula)
        solver.prefer(witness.edges if witness else 0)
        counterexample = self._example(~formula)
        status: Status = "unknown" if witness and counterexample else "present" if witness else "absent"
        proved = solver.proved or status != "unknown"
        verdict = Verdict(status, doubt="design" if status == "unknown" and proved else None)
        return Judgement(verdict, witness, counterexample, proved)

    def graphs(self) -> Iterator[tuple[Graph, float | None]]:
        self.require_consistency()
        return ((graph, None) for graph in self.solver().graphs())

    def varied_graphs(self, count: int, random: Random) -> list[Graph]:
        self.require_consistency()
        return [varied_graph(self.solver(), random) for _ in range(count)]

    def with_knowledge(self, statements: Sequence[Statement]) -> Inference:
        solver = self.solver()
        if solver.find(*(statement.formula for statement in statements)) is None:
            raise Contradiction
        for statement in statements:
            solver.require(statement.formula)
        self.instance = replace(self.instance, knowledge=(*self.instance.knowledge, *statements))
        self._backbone.seen_true = self._backbone.seen_false = 0  # What was proved stays so.
        return self

    def _example(self, formula: Formula) -> Graph | None:
        graph = self.solver().find(formula)
        return graph and thinned(graph, self.solver(), formula)

    def new_solver(self) -> Solver:
        if not self.setup.by_paper:
            return super().new_solver()
        run = PaperRun(self.instance, self.setup)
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
