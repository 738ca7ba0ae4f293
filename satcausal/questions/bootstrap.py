"""How often each status survives resampling the rows."""

from __future__ import annotations

from dataclasses import dataclass

from satcausal.engine.features import Features
from satcausal.engine.setup import Setup
from satcausal.model.bits import members
from satcausal.model.formula import Statement
from satcausal.reasoners.approach import Approach
from satcausal.reasoners.interface import Reasoner
from satcausal.relations.instance import Contradiction
from satcausal.results.findings import Status
from satcausal.runtime.workers import Workers


@dataclass(frozen=True)
class Bootstrap:
    approach: Approach
    knowledge: tuple[Statement, ...]
    features: Features
    setup: Setup

    def stability(self, original: Reasoner, resamples: int, workers: Workers) -> dict[int, float]:
        statuses = {feature: original.status(feature) for feature in members(self.features.all)}
        runs = list(workers.map("Resampling", Bootstrap._statuses, self, range(resamples)))
        return {
            each: sum(run.get(each) == status for run in runs) / resamples
            for each, status in statuses.items()
        }

    def _statuses(self, number: int) -> dict[int, Status]:
        setup = self.setup.quiet()
        reasoner = self.approach.resampled(number).reasoner(
            self.knowledge, self.features, setup, Workers(setup.clock)
        )
        try:
            reasoner.solve()
        except Contradiction:
            return {}  # Hard tests that conflict support no status.
        finally:
            reasoner.close()
        return {feature: reasoner.status(feature) for feature in members(self.features.all)}
