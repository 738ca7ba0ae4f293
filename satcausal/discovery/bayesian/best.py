"""The maximum a posteriori graph, as far as search finds it, on all the rows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from operator import or_

from satcausal.discovery.bayesian.factor_models import FactorModels
from satcausal.discovery.bayesian.graph_tests import GraphTests
from satcausal.discovery.bayesian.hidden_doubts import HiddenDoubts
from satcausal.discovery.bayesian.posterior import Draw, Posterior
from satcausal.discovery.bayesian.support import Support
from satcausal.findings.features import Fit, Overruled
from satcausal.knowledge.formula import Statement
from satcausal.mcmc.bitsets import bits
from satcausal.mcmc.runs import polish

_CANDIDATES, _POLISHED = 64, 4
_OVERRULED_SHOWN = 10
_LIKELY = 0.8


class BestGraph:
    def __init__(self, factor_models: FactorModels, posterior: Posterior, total: float) -> None:
        """`total` is all the dependence in the data, which is the score of the graph with no edges."""
        factor_model, self._factor_models = factor_models.all[0], factor_models
        self.posterior = posterior
        self.factor_model, self._features, self._total = factor_model, posterior.features, total
        self._constraints, hidden = factor_model.sampler.constraints, factor_model.factors.children
        candidates = {
            draw.edges
            for draw in posterior.cooled(_CANDIDATES)
            if draw.hidden == hidden or self._constraints.rules.allow(self._constraints.whole(draw.edges))
        }
        chain, polished = factor_model.chain(hidden), []
        ranked = sorted(
            candidates or factor_model.sampler.starts,
            key=lambda each: (round(factor_model.neg_log_posterior(each), 6), each),
        )
        for edges in ranked[:_POLISHED]:
            chain.jump(edges)
            polished.append(polish(chain, factor_model.sampler.steps))
        _, edges = min(polished)
        chain.jump(edges)
        self.neg_log_posterior, tables = factor_model.neg_log_posterior(edges), chain.tables()
        self.draw = Draw.of(tables, self._constraints.semantics.empty, 0, hidden)
        self.truth = posterior.truth(tables)
        """The value of each feature."""

    @cached_property
    def tests(self) -> GraphTests:
        return GraphTests(
            self.draw.graph.with_edges(self.draw.edges),
            self.factor_model.samples,
            self._constraints,
            self.factor_model.sampler.shifts,
        )

    @cached_property
    def support(self) -> Support:
        factor_models, sigma = self._factor_models, self._constraints.semantics.sigma
        graph, plain = self.tests.graph, factor_models.plain
        doubts = HiddenDoubts.of(
            graph,
            self.draw.hidden,
            graph.with_edges(plain.pilot[1]),
            plain.samples,
            factor_models.shifts,
            sigma,
        )
        return Support(
            self.tests, self._features, self._constraints, doubts, factor_models.as_good, self._unlikely
        )

    @property
    def _unlikely(self) -> int:
        """The doubtful arrows out of targets. Any of many would close a loop, which soaks up weak correlations."""
        shifts, layout = self.factor_model.sampler.shifts, self._features.layout
        moved = reduce(or_, (each.moved for each in shifts.contrasts), 0) if shifts else 0
        is_unlikely = self.posterior.inclusion.probabilities[: layout.square] < _LIKELY
        return self.draw.edges & layout.arrows_between(moved, layout.nodes) & bits(is_unlikely)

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
