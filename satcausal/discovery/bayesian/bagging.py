"""Decides how many runs to make, and hands them out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, reduce
from operator import or_

import numpy as np

from satcausal.discovery.bayesian.approach import Sampled
from satcausal.discovery.bayesian.best import BestGraph
from satcausal.discovery.bayesian.factor_models import FactorModels, Resample, chain_pair
from satcausal.discovery.bayesian.mending import mend
from satcausal.discovery.bayesian.posterior import Draw, Posterior
from satcausal.graphs.graph import Graph
from satcausal.mcmc.bitsets import Bitsets, unpacked
from satcausal.mcmc.constraints import Constraints
from satcausal.mcmc.runs import DRAWS, Sampler
from satcausal.models.prior import Prior
from satcausal.runtime.clock import report
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features

_RUNS = 64
_MOST_RUNS = 4096
_STEPS_PER_VARIABLE = 1000
_UNSTEADY = 0.025
"""A batch of runs is added if this share of the features, for each batch so far, might cross the confidence."""


class Bagging:
    def __init__(
        self,
        approach: Sampled,
        constraints: Constraints,
        starts: tuple[int, ...],
        features: Features,
        workers: Workers,
    ) -> None:
        self._approach, self._model, self._features, self._workers = (
            approach,
            approach.model,
            features,
            workers,
        )
        self._semantics, size = constraints.semantics, features.layout.size
        # Effort is shared between more runs and longer ones. A high confidence needs enough runs to show it.
        scale = math.sqrt(approach.effort)
        runs = min(max(_RUNS * scale, 4 / (1 - approach.confidence)), _MOST_RUNS)
        self.planned = 4 * math.ceil(round(runs, 6) / 4)
        # Each step in a window of time series changes all its slices.
        steps = max(round(_STEPS_PER_VARIABLE * min(size, 2 * constraints.window.period) * scale), 2 * DRAWS)
        selection = reduce(or_, (design.selection for design in self._model.designs), 0) & ~approach.contexts
        has_order = constraints.rules.forbid_cycles and not constraints.window.past
        prior = Prior.of(size, has_order, selection, self._model.heuristics.resampling)
        self.sampler = Sampler(constraints, prior, starts, steps)
        self.posterior = Posterior(self._semantics, features, [], [])
        self._best: BestGraph | None = None
        self._voters: list[tuple[Draw, Bitsets]] = []

    @cached_property
    def factor_models(self) -> FactorModels:
        brief = replace(self.sampler, steps=0)
        brief.run(
            brief.chain([]), np.random.default_rng(0)
        )  # Here and now, so that workers find it compiled.
        report("Looking for hidden causes")
        return FactorModels(
            self.sampler, self._model.samples, self._model.heuristics, self._model.comparison.shifts
        )

    def extend(self, runs: int) -> None:
        """Until there are so many."""
        sampler = replace(self.sampler, prior=self.factor_models.prior)
        tasks = list(map(self._resample, range(self.posterior.runs // 2, runs // 2)))
        for done in self._workers.map("Sampling graphs", chain_pair, sampler, tasks):
            self.posterior = self.posterior.with_more(done)
            self._best = None

    def finish(self) -> None:
        while self.posterior.runs % self.planned or not self.posterior.runs or self._is_unsteady():
            self.extend((self.posterior.runs // self.planned + 1) * self.planned)

    def voters(self, count: int) -> list[tuple[Draw, Bitsets]]:
        """For the solver, with their snapshots: the first so many runs' last graphs, as tests would have them."""
        for draw in self.posterior.cooled(count)[len(self._voters) :]:
            factor_model, empty = self.factor_models.all[draw.factor_model], self._semantics.empty
            chain = (
                factor_model.pricing
                if draw.hidden == factor_model.factors.children
                else factor_model.chain(draw.hidden)
            )
            chain.jump(draw.edges)
            if self._model.heuristics.mending:
                mend(chain, factor_model.samples, self.factor_models.misfits)
            snapshot = chain.snapshot()
            self._voters.append((Draw.of(snapshot, empty, draw.factor_model, draw.hidden), snapshot))
        return self._voters[:count]

    @property
    def best(self) -> BestGraph:
        if self._best is None:
            self._best = BestGraph(self.factor_models, self.posterior, self._total)
        return self._best

    def priced(self, draws: Iterable[Draw]) -> list[tuple[float, Draw]]:
        """By their cost on all the rows. Each graph comes once, the cheapest first."""
        costs = {
            each: round(self.factor_models.all[each.factor_model].cost(each.edges), 6)
            for each in dict.fromkeys(draws)
        }
        cheapest: dict[Graph, Draw] = {}
        for draw in sorted(costs, key=lambda each: (costs[each], each.edges)):
            cheapest.setdefault(draw.graph, draw)
        return [(costs[draw], draw) for draw in cheapest.values()]

    def draw_of(self, graph: Graph) -> Draw:
        """Hidden causes of many cannot be read off a graph, so they are looked up."""
        draws = self.best.draw, *(draw for draw, _ in self._voters), *self.posterior.draws
        return next((draw for draw in draws if draw.graph == graph), Draw(graph, graph.edges, 0, ()))

    @cached_property
    def _total(self) -> float:
        return self.sampler.prior.tempering * sum(sample.whole.dependence for sample in self._model.samples)

    def _resample(self, number: int) -> Resample:
        chosen, seed = self.factor_models.number_for(number), self._approach.seed
        factor_model = self.factor_models.all[chosen]
        if shifts := factor_model.sampler.shifts:
            # The runs average over the drift, at quantiles that are spread evenly from the first.
            shifts = shifts.resample(
                *self._model.bootstrap_weight(seed, number), (0.5 + number * math.sqrt(2)) % 1
            )
        return Resample(
            self._model.resample(seed, number), (seed, number), chosen, factor_model.factors, shifts
        )

    def _is_unsteady(self) -> bool:
        shares, batches = self.posterior.shares, self.posterior.runs / self.planned
        crossings = shares.chances_to_cross(self._approach.confidence)
        crossings *= unpacked(self._features.all, len(crossings))
        allowed = _UNSTEADY * batches * self._features.all.bit_count()
        if not self._model.heuristics.extra_runs or crossings.sum() <= allowed:
            return False
        best = self.best  # Only the features that this graph supports can become claims.
        agreeing = np.flatnonzero(crossings * (best.truth == (shares.probabilities > 0.5))).tolist()
        supported = [each for each in agreeing if best.support.of_feature(each, bool(best.truth[each]))]
        return bool(crossings[supported].sum() > allowed)
