"""Reasoning from the data sets themselves, by sampling graphs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from satcausal.dataset import Dataset
from satcausal.discovery.approach import Approach
from satcausal.discovery.reasoner import Reasoner
from satcausal.errors import InputError
from satcausal.findings.features import Setting, Shift
from satcausal.graphs.experiment import Experiment
from satcausal.knowledge.formula import Statement
from satcausal.knowledge.semantics import Semantics
from satcausal.models.data_model import DataModel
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


@dataclass(frozen=True)
class Sampled(Approach):
    model: DataModel
    semantics: Semantics
    contexts: int
    confidence: float
    effort: float
    seed: int

    @property
    def threshold(self) -> float:
        """The confidence as log odds."""
        return math.log(self.confidence / (1 - self.confidence))

    @property
    def affords_adjacencies(self) -> bool:
        layout = self.semantics.empty.layout
        return layout.size <= _ADJACENCIES_BY_SOLVER or any(
            design.experiment == Experiment(layout.nodes) for design in self.model.designs
        )

    def prepare(self) -> None:
        with one_blas_thread():
            _ = self.model.samples

    def so_far(self) -> Sampled:
        return (
            self if self.model.is_fitted else replace(self, model=replace(self.model, datasets=(), arms=()))
        )

    def reasoner(
        self, knowledge: tuple[Statement, ...], features: Features, setup: Setup, workers: Workers
    ) -> Reasoner:
        instance = Instance(self.semantics.empty.variables, knowledge=knowledge, sigma=self.semantics.sigma)
        return self._reasoner(instance, features, setup, workers)

    def resampled(self, number: int) -> Sampled:
        return replace(self, model=self.model.bootstrapped(self.seed, number))

    def treatment(self, data: Dataset) -> str:
        return self.model.treatment(data)

    def assumptions(self) -> list[str]:
        prior = (
            "Sparse graphs are likelier than dense ones, and a hidden common cause is rarer than an arrow."
        )
        return [prior, *self.model.assumptions()]

    def settings(self) -> dict[str, Setting]:
        # The last three belong to tests. They stay so that programs that read them go on working.
        chosen: dict[str, Setting] = {"conflicts": "sample", "confidence": self.confidence}
        return chosen | {"exact": False, "max_given": None, "schedule": "all"}

    def notes(self) -> list[str]:
        return self.model.notes

    def comparison(self) -> tuple[float | None, Sequence[Shift]]:
        comparison = self.model.comparison
        drift, shifts = comparison.drift, comparison.shifts
        return drift and round(drift, 2), shifts.all_described(
            self.semantics.empty.variables
        ) if shifts else ()

    def _reasoner(self, instance: Instance, features: Features, setup: Setup, workers: Workers) -> Reasoner:
        from satcausal.discovery.bayesian.reasoner import BayesianReasoner  # It brings numba.

        return BayesianReasoner(instance, features, setup, workers, self)


def by_sampling(problem: Problem, options: Options, model: DataModel) -> Sampled:
    confidence = options.confidence or CONFIDENCE
    if confidence > _HIGHEST_CONFIDENCE:
        raise InputError(f"sampled graphs cannot show a --confidence above {_HIGHEST_CONFIDENCE}")
    contexts = problem.semantics.empty.node_set(problem.contexts)
    return Sampled(model, problem.semantics, contexts, confidence, options.effort, options.seed)
