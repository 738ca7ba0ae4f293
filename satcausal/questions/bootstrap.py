"""How often each status survives resampling the rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

from satcausal.engine.features import Features
from satcausal.engine.setup import Setup
from satcausal.evidence.plan import Plan
from satcausal.model.bits import members
from satcausal.model.findings import Status
from satcausal.model.formula import Statement
from satcausal.model.instance import Contradiction
from satcausal.reasoners.exact import ExactReasoner
from satcausal.reasoners.interface import Reasoner
from satcausal.reasoners.weighed.policy import Policy
from satcausal.reasoners.weighed.reasoner import WeighedReasoner
from satcausal.runtime.workers import Workers


@dataclass(frozen=True)
class Bootstrap:
    plan: Plan
    knowledge: tuple[Statement, ...]
    features: Features
    setup: Setup
    policy: Policy

    def stability(self, original: Reasoner, resamples: int, workers: Workers) -> dict[int, float]:
        statuses = {feature: original.status(feature) for feature in members(self.features.all)}
        runs = list(workers.map("Resampling", Bootstrap._statuses, self, range(resamples)))
        return {
            each: sum(run.get(each) == status for run in runs) / resamples
            for each, status in statuses.items()
        }

    def _statuses(self, number: int) -> dict[int, Status]:
        setup = self.setup.quiet()
        workers = Workers(setup.clock)
        samples = [sample.resampled(self.policy.seed, number) for sample in self.plan.samples]
        instance = replace(
            replace(self.plan, samples=samples).run(setup.clock, workers), knowledge=self.knowledge
        )
        reasoner = (
            WeighedReasoner(
                instance, self.features, setup, workers, replace(self.policy, exact=False, may_prove=False)
            )
            if instance.is_weighted
            else ExactReasoner(instance, self.features, setup, workers)
        )
        try:
            reasoner.solve()
        except Contradiction:
            return {}  # Hard tests that conflict support no status.
        finally:
            reasoner.close()
        return {feature: reasoner.status(feature) for feature in members(self.features.all)}
