"""Ranks experiments by what they would settle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from satcausal.engine.backbone import Backbone, settle
from satcausal.engine.features import Features
from satcausal.engine.setup import Setup
from satcausal.engine.solver import Solver
from satcausal.engine.workers import Workers
from satcausal.model.graph import Graph
from satcausal.model.packing import Experiment, tabulate
from satcausal.model.problem import Problem


@dataclass(frozen=True)
class Forecast:
    candidates: Sequence[Experiment]
    features: Features
    wanted: int
    """The features that are open now."""
    max_given: int | None
    setup: Setup

    def gains(self, scenarios: Sequence[tuple[Graph, Problem]], workers: Workers) -> list[list[int]]:
        """For each candidate, and each graph taken as the truth, how many features it would settle."""
        by_scenario = workers.map("Trying experiments", Forecast._gains_if_true, self, scenarios)
        return [list(gains) for gains in zip(*by_scenario, strict=True)]

    def _gains_if_true(self, scenario: tuple[Graph, Problem]) -> list[int]:
        truth, problem = scenario
        unknown = self._unknown(problem, truth, self.wanted)
        gains = []
        for candidate in self.candidates:
            outcome = tabulate(truth, [candidate], self.max_given, problem.sigma, "", self.setup.clock.tick)
            after = replace(problem, hard=(*outcome, *problem.hard))
            gains.append((unknown & ~self._unknown(after, truth, unknown)).bit_count())
        return gains

    def _unknown(self, problem: Problem, truth: Graph, among: int) -> int:
        backbone = Backbone(self.features)
        with Solver(problem, self.setup.quiet()) as solver:
            solver.witnesses.append(truth)
            settle(backbone, solver, among)
        return backbone.seen_true & backbone.seen_false & among
