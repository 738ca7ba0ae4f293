"""Reasoning from the data sets themselves, by sampling graphs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from satcausal.dataset import Dataset
from satcausal.discovery.inference import Inference
from satcausal.discovery.reasoner import Reasoner
from satcausal.errors import InputError
from satcausal.findings.features import Setting, Shift
from satcausal.findings.grounds import Assumption, Treatment
from satcausal.graphs.experiment import Experiment
from satcausal.knowledge.semantics import Semantics
from satcausal.models.data_model import DataModel
from satcausal.notes import Note
from satcausal.options import CONFIDENCE, Options
from satcausal.problem.problem import Problem
from satcausal.runtime.blas import one_blas_thread
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Instance

_HIGHEST_CONFIDENCE = 0.999
_ADJACENCIES_BY_SOLVER = 12
"""Past so many variables, they are decided only where one data set observes them all."""


@dataclass(eq=False)
class BayesianReasoner(Reasoner):
    model: DataModel
    semantics: Semantics
    contexts: int
    confidence: float
    effort: float
    seed: int
    latent: tuple[str, ...]
    _is_prepared: bool = field(default=False, init=False)
    """Fitting the model to a wide table takes long. Until that is done, descriptions leave the model out."""

    def prepare(self) -> None:
        with one_blas_thread():
            _ = self.model.samples
        self._is_prepared = True

    @property
    def affords_adjacencies(self) -> bool:
        layout, designs = self.semantics.empty.layout, self.model.designs if self._is_prepared else ()
        return layout.size <= _ADJACENCIES_BY_SOLVER or any(
            design.experiment == Experiment(layout.nodes) for design in designs
        )

    def resampled(self, number: int) -> BayesianReasoner:
        return replace(self, model=self.model.bootstrapped(self.seed, number))

    def treatment(self, data: Dataset) -> Treatment:
        return self.model.treatment(data) if self._is_prepared else Treatment("stopped")

    def assumptions(self) -> list[Assumption]:
        return [Assumption("sparsity"), *(self.model.assumptions() if self._is_prepared else ())]

    def settings(self) -> dict[str, Setting]:
        return {"conflicts": "sample", "confidence": self.confidence}

    def notes(self) -> list[Note | str]:
        return self.model.notes if self._is_prepared else []

    def comparison(self) -> tuple[float | None, Sequence[Shift]]:
        if not self._is_prepared:
            return None, ()
        drift, shifts = self.model.comparison.drift, self.model.comparison.shifts
        described = shifts.all_described(self.semantics.empty.variables) if shifts else ()
        return drift and round(drift, 2), described

    def evidence(self) -> Instance:
        return Instance(self.semantics.empty.variables, sigma=self.semantics.sigma)

    def inference_from(self, instance: Instance, features: Features) -> Inference:
        from satcausal.discovery.bayesian.bagging import Bagging  # These bring numba.
        from satcausal.discovery.bayesian.identification import Identifier
        from satcausal.discovery.bayesian.snapshot import Snapshot
        from satcausal.mcmc.constraints import Constraints

        constraints, shifts = Constraints(self.semantics, instance.knowledge), self.model.comparison.shifts
        identifier = Identifier(
            instance,
            tuple(dict.fromkeys(design.experiment for design in self.model.designs)),
            self.contexts,
            math.log(self.confidence / (1 - self.confidence)),
            self.setup,
            self.effort,
            constraints.window,
            tuple(shifts.contrasts if shifts else ()),
        )
        return Snapshot.first(
            Bagging(
                self.model, constraints, identifier, self.confidence, self.seed, self.workers, self.latent
            ),
            features,
        )


def by_sampling(
    problem: Problem, options: Options, model: DataModel, setup: Setup, workers: Workers
) -> BayesianReasoner:
    confidence = options.confidence or CONFIDENCE
    if confidence > _HIGHEST_CONFIDENCE:
        raise InputError(f"sampled graphs cannot show a --confidence above {_HIGHEST_CONFIDENCE}")
    contexts = problem.semantics.empty.node_set(problem.contexts)
    return BayesianReasoner(
        model,
        problem.knowledge,
        setup,
        workers,
        problem.semantics,
        contexts,
        confidence,
        options.effort,
        options.seed,
        problem.latent,
    )
