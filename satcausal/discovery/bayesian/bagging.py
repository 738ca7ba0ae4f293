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
from satcausal.discovery.bayesian.disputes import Disputes, open_to_dispute
from satcausal.discovery.bayesian.identification import Identifier
from satcausal.discovery.bayesian.latent_models import LatentModels, Resample, run_pair
from satcausal.discovery.bayesian.posterior import Draw, Posterior
from satcausal.discovery.bayesian.tally import IDENTIFICATION_DRAWS
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And, Statement
from satcausal.mcmc.bitsets import unpacked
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
        latent: tuple[str, ...],
    ) -> None:
        self.latent = latent
        self.model, self.constraints, self.identifier = model, constraints, identifier
        self.confidence, self._seed, self.workers = confidence, seed, workers
        # Effort is shared between more runs and longer ones. A high confidence needs enough runs to show it.
        self._scale = math.sqrt(identifier.effort)
        runs = min(max(_RUNS * self._scale, 4 / (1 - confidence)), _MOST_RUNS)
        self.planned = 4 * math.ceil(round(runs, 6) / 4)
        """The runs in a batch."""
        self._best: BestGraph | None = None
        self._identification_draws: list[Draw] = []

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
    def models(self) -> LatentModels:
        brief, model = replace(self.sampler, steps=0), self.model
        with running(current().unlimited()):  # Here and now, so that workers find the kernel compiled.
            brief.run(brief.chain([]), np.random.default_rng(0))
        report("Looking for hidden causes")
        return LatentModels(self.sampler, model.samples, model.heuristics, model.comparison.shifts)

    @cached_property
    def disputes(self) -> list[tuple[Statement, str]]:
        """They take no runs, so an effect that knowledge settles can have them too."""
        doubted = open_to_dispute(
            self.constraints.knowledge, self.model.empty.names(self.identifier.contexts)
        )
        if not doubted or not self.model.samples:
            return []
        disputes = Disputes(self.models, doubted)
        report("Checking the knowledge against the data")
        return disputes.found()

    def extend(self, posterior: Posterior, runs: int) -> Iterator[Posterior]:
        """The posterior after each further pair of chains, until it has so many runs."""
        tasks = list(map(self._resample, range(posterior.runs // 2, runs // 2)))
        for pair in self.workers.map("Sampling graphs", run_pair, self.models.sampler, tasks):
            posterior = posterior.with_more(pair)
            yield posterior

    def suffices(self, posterior: Posterior) -> bool:
        """Whether its batches are whole, and another would change few claims."""
        return posterior.runs > 0 and not posterior.runs % self.planned and not self._is_unsteady(posterior)

    def identification_draws(self, posterior: Posterior, count: int) -> list[Draw]:
        """One for each of the first chain pairs: the better of its last graphs, once annealed on all the rows.

        The probabilities allow for chance in the rows already, so these are rid of the edges that it put in.
        """
        draws, last = self._identification_draws, posterior.last_draws(2 * count)
        for pair in range(len(draws), len(last) // 2):
            model = self.models.all[number := last[2 * pair].model]
            edges = [each.whole.edges for each in last[2 * pair : 2 * pair + 2]]
            annealed = model.annealed(edges, pair)
            draws.append(Draw.of(annealed, model.latents.extension, number))
        return draws[: len(last) // 2]

    def best(self, posterior: Posterior) -> BestGraph:
        if self._best is None or self._best.posterior is not posterior:
            self._best = BestGraph(
                self.models,
                posterior,
                self.identification_draws(posterior, IDENTIFICATION_DRAWS),
                self._total,
            )
        return self._best

    def ranked(self, draws: Iterable[Draw]) -> list[tuple[float, Draw]]:
        """With their negative log posteriors on all the rows. Each graph comes once, the likeliest first."""
        scores = {
            each: round(self.models.all[each.model].neg_log_posterior(each.whole.edges), 6)
            for each in dict.fromkeys(draws)
        }
        likeliest: dict[Graph, Draw] = {}
        for draw in sorted(scores, key=lambda each: (scores[each], each.whole.edges)):
            likeliest.setdefault(draw.graph, draw)
        return [(scores[draw], draw) for draw in likeliest.values()]

    def draw_of(self, graph: Graph, posterior: Posterior) -> Draw:
        """Hidden nodes cannot be read off a projection, so they are looked up."""
        draws = self.best(posterior).draw, *self._identification_draws, *posterior.draws
        plain = Draw(graph, graph, self.models.plain.latents.extension)
        return next((draw for draw in draws if draw.graph == graph), plain)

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
        chosen, seed = self.models.number_for(number), self._seed
        model = self.models.all[chosen]
        if shifts := model.sampler.shifts:
            # The runs average over the drift, at quantiles that are spread evenly from the first.
            shifts = shifts.resample(*self.model.resampling(seed, number), (0.5 + number * math.sqrt(2)) % 1)
        return Resample(self.model.resample(seed, number), (seed, number), chosen, model.latents, shifts)

    def _is_unsteady(self, posterior: Posterior) -> bool:
        inclusion, batches = posterior.inclusion, posterior.runs / self.planned
        crossings = inclusion.chances_to_cross(self.confidence)
        crossings *= unpacked(posterior.features.all, len(crossings))
        allowed = _UNSTEADY * batches * posterior.features.all.bit_count()
        if not self.model.heuristics.extra_runs or crossings.sum() <= allowed:
            return False
        best = self.best(posterior)  # Only the features that pass the check can become claims.
        passing = best.check.steady_in(best.draw)
        return bool(crossings @ unpacked(passing, len(crossings)) > allowed)
