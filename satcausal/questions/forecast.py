"""Ranks experiments by what they would settle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from satcausal.engine.backbone import Backbone, settle
from satcausal.engine.features import Features
from satcausal.engine.setup import Setup
from satcausal.engine.solver import Solver
from satcausal.model.graph import Graph
from satcausal.model.instance import Instance
from satcausal.model.packing import Experiment, tabulate
from satcausal.runtime.workers import Workers


@dataclass(frozen=True)
class Forecast:
    candidates: Sequence[Experiment]
    features: Features
    wanted: int
    """The features that are open now."""
    max_given: int | None
    setup: Setup

    def gains(self, scenarios: Sequence[tuple[Graph, Instance]], workers: Workers) -> list[list[int]]:
        """For each candidate, and each graph taken as the truth, how many features it would settle."""
        by_scenario = workers.map("Trying experiments", Forecast._gains_if_true, self, scenarios)
        return [list(gains) for gains in zip(*by_scenario, strict=True)]

    def _gains_if_true(self, scenario: tuple[Graph, Instance]) -> list[int]:
        truth, instance = scenario
        unknown = self._unknown(instance, truth, self.wanted)
        gains = []
        for candidate in self.candidates:
            outcome = tabulate(truth, [candidate], self.max_given, instance.sigma, "", self.setup.clock.tick)
            after = replace(instance, hard=(*outcome, *instance.hard))
            gains.append((unknown & ~self._unknown(after, truth, unknown)).bit_count())
        return gains

    def _unknown(self, instance: Instance, truth: Graph, among: int) -> int:
        backbone = Backbone(self.features)
        with Solver(instance, self.setup.quiet()) as solver:
            solver.witnesses.append(truth)
            settle(backbone, solver, among)
        return backbone.seen_true & backbone.seen_false & among
