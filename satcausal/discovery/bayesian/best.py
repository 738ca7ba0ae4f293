"""The maximum a posteriori graph, as far as search finds it, on all the rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from satcausal.discovery.bayesian.graph_tests import GraphTests
from satcausal.discovery.bayesian.latent_models import LatentModels
from satcausal.discovery.bayesian.posterior import Draw, Posterior
from satcausal.discovery.bayesian.predictive_check import PredictiveCheck
from satcausal.findings.features import Fit, Overruled
from satcausal.knowledge.formula import Statement
from satcausal.mcmc.runs import polish

_POLISHED = 4
_OVERRULED_SHOWN = 10


class BestGraph:
    def __init__(
        self, models: LatentModels, posterior: Posterior, draws: Sequence[Draw], total: float
    ) -> None:
        """`total` is all the dependence in the data, which is the score of the graph with no edges."""
        self.model, self.posterior, self._models, self._total = models.all[0], posterior, models, total
        model, sampler = self.model, self.model.sampler
        self._constraints = models.sampler.constraints
        candidates = {each.whole.edges for each in draws if not each.model} | {model.pilot[1]}
        ranked = sorted(candidates, key=lambda each: (round(model.neg_log_posterior(each), 6), each))
        chain, polished = sampler.chain(model.correlations), []
        for edges in ranked[:_POLISHED]:
            chain.jump(edges)
            polished.append(polish(chain, sampler.steps))
        _, edges = min(polished)
        self.neg_log_posterior, self.draw = (
            model.neg_log_posterior(edges),
            Draw.of(edges, model.latents.extension),
        )

    @cached_property
    def tests(self) -> GraphTests:
        sampler = self.model.sampler
        return GraphTests(self.draw.whole, self._models.samples, sampler.constraints, sampler.shifts)

    @cached_property
    def check(self) -> PredictiveCheck:
        return PredictiveCheck(
            self.tests, self.draw.extension, self._constraints, self.posterior, self._models
        )

    def fit(self, threshold: float, beliefs: Sequence[Statement]) -> Fit:
        """It overrules the independences that it implies and the data reject, and the beliefs that it breaks."""
        graph, tests = self.draw.graph, self.tests
        broken = [each for each in beliefs if not self._constraints.semantics.holds(each.formula, graph)]
        overruled = [
            Overruled(tests.statement(each), round(each.association.nats, 1)) for each in tests.rejected
        ]
        overruled += [Overruled(str(each), each.weight or 0) for each in broken]
        shown = tuple(sorted(overruled, key=lambda each: -each.weight)[:_OVERRULED_SHOWN])
        cost, total = round(self.neg_log_posterior, 1), round(self._total, 1)
        return Fit(graph, cost, total, threshold, overruled=shown, overruled_count=len(overruled))
