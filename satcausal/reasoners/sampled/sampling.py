"""Decides how many runs to make, and hands them out."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from satcausal.engine.features import Features
from satcausal.reasoners.sampled.approach import Sampled
from satcausal.reasoners.sampled.best import BestGraph
from satcausal.reasoners.sampled.bitsets import Bitsets
from satcausal.reasoners.sampled.constraints import Constraints
from satcausal.reasoners.sampled.graph_tests import LARGEST_MISSABLE, usual_missable
from satcausal.reasoners.sampled.mending import mended
from satcausal.reasoners.sampled.posterior import Posterior
from satcausal.reasoners.sampled.prior import Prior
from satcausal.reasoners.sampled.runs import DRAWS, Resample, Sampler
from satcausal.runtime.clock import Clock
from satcausal.runtime.workers import Workers

_RUNS = 64
_MOST_RUNS = 4096
_STEPS_PER_VARIABLE = 1000
_UNSTEADY = 0.025
"""A batch of runs is added if this share of the features, for each batch so far, might cross the confidence."""


class Sampling:
    def __init__(
        self,
        approach: Sampled,
        constraints: Constraints,
        starts: tuple[int, ...],
        features: Features,
        clock: Clock,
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
        steps = max(round(_STEPS_PER_VARIABLE * size * scale), 2 * DRAWS)
        selection = reduce(or_, (design.selection for design in self._model.designs), 0) & ~approach.contexts
        prior = Prior.of(size, constraints.rules.forbid_cycles, selection, self._model.heuristics.resampling)
        self.sampler = Sampler(constraints, prior, starts, steps, clock)
        self.posterior = Posterior(self._semantics, features, [])
        self._best: BestGraph | None = None
        self._voters: list[Bitsets] = []

    def load_kernel(self) -> None:
        """Here and now, so that workers find it compiled."""
        brief = replace(self.sampler, steps=0, clock=Clock())
        brief.run(brief.chain([]), np.random.default_rng(0))

    def extend(self, runs: int) -> None:
        """Until there are so many."""
        seed, numbers = self._approach.seed, range(self.posterior.runs // 2, runs // 2)
        tasks = [Resample(self._model.resample(seed, number), (seed, number)) for number in numbers]
        for twins in self._workers.map("Sampling graphs", Sampler.twins, self.sampler, tasks):
            self.posterior = Posterior(self._semantics, self._features, [*self.posterior.twins, twins])
            self._best = None

    def finish(self) -> None:
        while self.posterior.runs % self.planned or not self.posterior.runs or self._is_unsteady():
            self.extend((self.posterior.runs // self.planned + 1) * self.planned)

    def voters(self, count: int) -> list[Bitsets]:
        """Snapshots for the solver: the first so many runs' last, as the data would have them mended."""
        if fresh := self.posterior.last_snapshots(count)[len(self._voters) :]:
            chain = self.sampler.chain([sample.whole for sample in self._model.samples])
            judges, constraints = (
                self._model.samples * self._model.heuristics.mending,
                self.sampler.constraints,
            )
            self._voters.extend(
                mended(self.posterior.graph_of(each), chain, judges, constraints) for each in fresh
            )
        return self._voters[:count]

    @property
    def best(self) -> BestGraph:
        """It ignores the clock, since a run that is stopped needs it too."""
        if self._best is None:
            self._best = BestGraph(replace(self.sampler, clock=Clock()), self._model.samples, self.posterior)
        return self._best

    def _is_unsteady(self) -> bool:
        shares, batches = self.posterior.shares, self.posterior.runs / self.planned
        crossings = shares.chances_to_cross(self._approach.confidence)
        if all(usual_missable(sample.whole.rows) > LARGEST_MISSABLE for sample in self._model.samples):
            crossings = crossings[shares.probabilities > 0.5]  # So few rows show no absence anyway.
        allowed = _UNSTEADY * batches * self._features.all.bit_count()
        return self._model.heuristics.extra_runs and bool(crossings.sum() > allowed)
