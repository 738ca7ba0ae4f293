"""Decides how many runs to make, and hands them out."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from functools import cached_property, reduce
from operator import or_

import numpy as np

from satcausal.engine.features import Features
from satcausal.reasoners.sampled.best import BestGraph
from satcausal.reasoners.sampled.bitsets import Bitsets
from satcausal.reasoners.sampled.constraints import Constraints
from satcausal.reasoners.sampled.evidence import Evidence
from satcausal.reasoners.sampled.independences import Checker, usual_missable
from satcausal.reasoners.sampled.kernel.compiling import is_compiled
from satcausal.reasoners.sampled.mending import mended
from satcausal.reasoners.sampled.posterior import Posterior
from satcausal.reasoners.sampled.prior import Prior
from satcausal.reasoners.sampled.runs import DRAWS, Sampler, resample
from satcausal.reasoners.sampled.verdicts import LARGEST_MISSABLE
from satcausal.runtime.clock import Clock
from satcausal.runtime.workers import Workers
from satcausal.statistics.arrays import Flags

_RUNS = 64
_MOST_RUNS = 4096
_STEPS_PER_VARIABLE = 1000
_UNSTEADY = 0.025
"""More runs are made while this share of the features might cross the confidence with another seed."""
_MOST_BATCHES = {False: 2, True: 6}
"""By whether the graphs are dense, which is when runs mix slowly."""
_DENSE = 5.5
"""Adjacent variables, for each variable."""
_VARIABLES_TIMES_BATCHES = 72
"""A further bound, since the runs of a large problem are long and few of its features are borderline."""
_CANDIDATES = 64


class Sampling:
    def __init__(
        self,
        evidence: Evidence,
        constraints: Constraints,
        starts: tuple[int, ...],
        features: Features,
        clock: Clock,
        workers: Workers,
    ) -> None:
        self._evidence, self._features, self._workers = evidence, features, workers
        self._semantics, size = constraints.semantics, features.layout.size
        # Effort is shared between more runs and longer ones. A high confidence needs enough runs to show it.
        scale = math.sqrt(evidence.effort)
        runs = min(max(_RUNS * scale, 4 / (1 - evidence.confidence)), _MOST_RUNS)
        self.planned = 4 * math.ceil(round(runs, 6) / 4)
        steps = max(round(_STEPS_PER_VARIABLE * size * scale), 2 * DRAWS)
        frames = tuple(table.frame for table in evidence.tables)
        selection = reduce(or_, (frame.given & ~frame.do for frame in frames), 0)
        selection &= ~self._semantics.empty.node_set(evidence.contexts)
        prior = Prior.of(size, constraints.rules.forbid_cycles, selection)
        self.sampler = Sampler(frames, constraints, prior, starts, steps, clock)
        self.posterior = Posterior(self._semantics, features, [])
        self._correlations = [table.correlations() for table in evidence.tables]
        self._checker = Checker(frames, self._correlations, self._semantics.sigma)
        self._voters: list[Bitsets] = []

    def load_kernel(self) -> None:
        """Here and now, so that workers find it compiled."""
        if not is_compiled():
            logging.getLogger("satcausal").warning(
                "Compiling the sampler. This is done once, in about 15 seconds."
            )
        brief = replace(self.sampler, steps=0, clock=Clock())
        blank = [np.eye(len(each)) for each in self._correlations]
        brief.run(brief.chain(blank), np.random.default_rng(0))

    def extend(self, runs: int) -> None:
        """Until there are so many."""
        evidence = self._evidence
        numbers = range(self.posterior.runs // 2, runs // 2)
        tasks = [resample(evidence.tables, evidence.seed, number) for number in numbers]
        for twins in self._workers.map("Sampling graphs", Sampler.twins, self.sampler, tasks):
            self.posterior = Posterior(self._semantics, self._features, [*self.posterior.twins, twins])
            for outdated in ("best", "in_best_graph"):
                vars(self).pop(outdated, None)

    def finish(self) -> None:
        self.extend(self.planned)
        batches = _MOST_BATCHES[self.posterior.degree(self.planned) > _DENSE]
        most = self.planned * min(batches, _VARIABLES_TIMES_BATCHES // self._features.layout.size)
        while self.posterior.runs % self.planned or (self.posterior.runs < most and self._is_unsteady()):
            self.extend((self.posterior.runs // self.planned + 1) * self.planned)

    def voters(self, count: int) -> list[Bitsets]:
        """Snapshots for the solver: the first so many runs' last, as the data would have them mended."""
        if fresh := self.posterior.last_snapshots(count)[len(self._voters) :]:
            chain = self.sampler.chain(self._correlations)
            self._voters.extend(mended(self.posterior.graph_of(each), chain, self._checker) for each in fresh)
        return self._voters[:count]

    @cached_property
    def best(self) -> BestGraph:
        """It ignores the clock, since a run that is stopped needs it too."""
        candidates = list(map(self.posterior.graph_of, self.posterior.last_snapshots(_CANDIDATES)))
        return BestGraph(replace(self.sampler, clock=Clock()), self._correlations, self._checker, candidates)

    @cached_property
    def in_best_graph(self) -> Flags:
        return self.posterior.truth(self.best.snapshot)

    def _is_unsteady(self) -> bool:
        shares = self.posterior.shares
        crossings = shares.chances_to_cross(self._evidence.confidence)
        if all(usual_missable(frame.rows) > LARGEST_MISSABLE for frame in self.sampler.frames):
            crossings = crossings[shares.probabilities > 0.5]  # So few rows show no absence anyway.
        return bool(crossings.sum() > _UNSTEADY * self._features.all.bit_count())
