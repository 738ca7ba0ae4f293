"""How often each status survives resampling the rows."""

from __future__ import annotations

from dataclasses import dataclass

from satcausal.discovery.approach import Approach
from satcausal.discovery.reasoner import Reasoner
from satcausal.findings.features import Status
from satcausal.graphs.bits import members
from satcausal.knowledge.formula import Statement
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Contradiction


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
        reasoner = self.approach.resampled(number).reasoner(
            self.knowledge, self.features, self.setup, Workers()
        )
        try:
            reasoner.solve()
        except Contradiction:
            return {}  # Hard tests that conflict support no status.
        finally:
            reasoner.close()
        return {feature: reasoner.status(feature) for feature in members(self.features.all)}
