"""Bagged MCMC: pairs of short chains, each pair on its own bootstrap resample of the rows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, reduce
from operator import or_
from random import Random

import numpy as np

from satcausal.discovery.bayesian.best import BestGraph
from satcausal.discovery.bayesian.factor_models import FactorModels, Resample, run_pair
from satcausal.discovery.bayesian.identification import Identifier
from satcausal.discovery.bayesian.mending import mend
from satcausal.discovery.bayesian.posterior import Draw, Posterior
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And
from satcausal.mcmc.bitsets import Bitsets, unpacked
from satcausal.mcmc.constraints import Constraints
from satcausal.mcmc.runs import DRAWS, StructureMCMC
from satcausal.models.data_model import DataModel
from satcausal.models.prior import Prior
from satcausal.runtime.clock import current, report, running
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.explain import thinned
from satcausal.sat.engine.solver import Solver

_RUNS = 64
_STARTS = 4
_MOST_RUNS = 4096
_STEPS_PER_VARIABLE = 1000
_UNSTEADY = 0.025
"""A batch of runs is added if this share of the features, for each batch so far, might cross the confidence."""


class Bagging:
    """What the snapshots of one study share. It holds no runs, and keeps only what is dear to work out again."""

    def __init__(
        self,
        model: DataModel,
        constraints: Constraints,
        identifier: Identifier,
        confidence: float,
        seed: int,
        workers: Workers,
    ) -> None:
        self.model, self.constraints, self.identifier = model, constraints, identifier
        self.confidence, self._seed, self.workers = confidence, seed, workers
        # Effort is shared between more runs and longer ones. A high confidence needs enough runs to show it.
        self._scale = math.sqrt(identifier.effort)
        runs = min(max(_RUNS * self._scale, 4 / (1 - confidence)), _MOST_RUNS)
        self.planned = 4 * math.ceil(round(runs, 6) / 4)
        """The runs in a batch."""
        self._best: BestGraph | None = None
        self._identification_draws: list[tuple[Draw, Bitsets]] = []

    @cached_property
    def sampler(self) -> StructureMCMC:
        window, size = self.constraints.window, self.constraints.window.layout.size
        # Each step in a window of time series changes all its slices.
        steps = max(round(_STEPS_PER_VARIABLE * min(size, 2 * window.period) * self._scale), 2 * DRAWS)
        selection = (
            reduce(or_, (each.selection for each in self.model.designs), 0) & ~self.identifier.contexts
        )
        has_order = self.constraints.rules.forbid_cycles and not window.past
        prior = Prior.of(size, has_order, selection, self.model.heuristics.resampling)
        return StructureMCMC(self.constraints, prior, self._starts(), steps)

    @cached_property
    def factor_models(self) -> FactorModels:
        brief, model = replace(self.sampler, steps=0), self.model
        with running(current().unlimited()):  # Here and now, so that workers find the kernel compiled.
            brief.run(brief.chain([]), np.random.default_rng(0))
        report("Looking for hidden causes")
        return FactorModels(self.sampler, model.samples, model.heuristics, model.comparison.shifts)

    def extend(self, posterior: Posterior, runs: int) -> Iterator[Posterior]:
        """The posterior after each further pair of chains, until it has so many runs."""
        sampler = replace(self.sampler, prior=self.factor_models.prior)
        tasks = list(map(self._resample, range(posterior.runs // 2, runs // 2)))
        for pair in self.workers.map("Sampling graphs", run_pair, sampler, tasks):
            posterior = posterior.with_more(pair)
            yield posterior

    def suffices(self, posterior: Posterior) -> bool:
        """Whether its batches are whole, and another would change few claims."""
        return posterior.runs > 0 and not posterior.runs % self.planned and not self._is_unsteady(posterior)

    def identification_draws(self, posterior: Posterior, count: int) -> list[tuple[Draw, Bitsets]]:
        """For the solver, with their tables: the first so many runs' last graphs, as tests would have them."""
        draws = self._identification_draws
        for draw in posterior.cooled(count)[len(draws) :]:
            factor_model = self.factor_models.all[draw.factor_model]
            is_as_fitted = draw.hidden == factor_model.factors.children
            chain = factor_model.scorer if is_as_fitted else factor_model.chain(draw.hidden)
            chain.jump(draw.edges)
            if self.model.heuristics.mending:
                mend(chain, factor_model.samples, self.factor_models.misfits)
            tables = chain.tables()
            draws.append((Draw.of(tables, self.model.empty, draw.factor_model, draw.hidden), tables))
        return draws[: min(count, posterior.runs)]

    def best(self, posterior: Posterior) -> BestGraph:
        if self._best is None or self._best.posterior is not posterior:
            self._best = BestGraph(self.factor_models, posterior, self._total)
        return self._best

    def ranked(self, draws: Iterable[Draw]) -> list[tuple[float, Draw]]:
        """With their negative log posteriors on all the rows. Each graph comes once, the likeliest first."""
        scores = {
            each: round(self.factor_models.all[each.factor_model].neg_log_posterior(each.edges), 6)
            for each in dict.fromkeys(draws)
        }
        likeliest: dict[Graph, Draw] = {}
        for draw in sorted(scores, key=lambda each: (scores[each], each.edges)):
            likeliest.setdefault(draw.graph, draw)
        return [(scores[draw], draw) for draw in likeliest.values()]

    def draw_of(self, graph: Graph, posterior: Posterior) -> Draw:
        """Hidden causes of many cannot be read off a graph, so they are looked up."""
        draws = self.best(posterior).draw, *(draw for draw, _ in self._identification_draws), *posterior.draws
        return next((draw for draw in draws if draw.graph == graph), Draw(graph, graph.edges, 0, ()))

    @cached_property
    def _total(self) -> float:
        return self.sampler.prior.tempering * sum(sample.whole.dependence for sample in self.model.samples)

    def _starts(self) -> tuple[int, ...]:
        """Knowledge such as "this or that" can split the graphs into islands, so runs start from several."""
        rules, knotted = self.constraints.rules, members(self.constraints.knotted)
        least = self.model.empty.with_edges(rules.edges[True])
        if rules.allow(least) and rules.allow_removals:
            return (least.edges,)
        random, starts = Random(self._seed), []
        with Solver(self.identifier.instance, self.identifier.setup) as solver:
            solver.require_consistency()
            for _ in range(_STARTS):
                solver.prefer(bitset(edge for edge in knotted if random.random() < 0.5))
                graph = solver.find()
                assert graph is not None
                starts.append(thinned(graph, solver, And()).edges)
        return tuple(starts)

    def _resample(self, number: int) -> Resample:
        chosen, seed = self.factor_models.number_for(number), self._seed
        factor_model = self.factor_models.all[chosen]
        if shifts := factor_model.sampler.shifts:
            # The runs average over the drift, at quantiles that are spread evenly from the first.
            shifts = shifts.resample(*self.model.resampling(seed, number), (0.5 + number * math.sqrt(2)) % 1)
        return Resample(
            self.model.resample(seed, number), (seed, number), chosen, factor_model.factors, shifts
        )

    def _is_unsteady(self, posterior: Posterior) -> bool:
        inclusion, batches = posterior.inclusion, posterior.runs / self.planned
        crossings = inclusion.chances_to_cross(self.confidence)
        crossings *= unpacked(posterior.features.all, len(crossings))
        allowed = _UNSTEADY * batches * posterior.features.all.bit_count()
        if not self.model.heuristics.extra_runs or crossings.sum() <= allowed:
            return False
        best = self.best(posterior)  # Only the features that this graph supports can become claims.
        agreeing = np.flatnonzero(crossings * (best.truth == (inclusion.probabilities > 0.5))).tolist()
        supported = [each for each in agreeing if best.support.of_feature(each, bool(best.truth[each]))]
        return bool(crossings[supported].sum() > allowed)
