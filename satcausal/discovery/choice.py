"""The third stage: which reasoner serves a problem."""

from __future__ import annotations

from typing import TYPE_CHECKING

from satcausal.discovery.reasoner import Reasoner
from satcausal.discovery.tested import by_tests
from satcausal.errors import InputError
from satcausal.models.heuristics import Heuristics
from satcausal.options import Options
from satcausal.problem.problem import Problem
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.setup import Setup

if TYPE_CHECKING:
    from satcausal.models.data_model import DataModel


def choose(
    problem: Problem,
    options: Options,
    heuristics: Heuristics,
    setup: Setup,
    workers: Workers,
    model: DataModel | None = None,
) -> Reasoner:
    """`model` is that of an earlier study of the same data sets."""
    if options.bootstrap and not problem.datasets:
        raise InputError("--bootstrap resamples rows, so it needs data")
    reason = options.calls_for_tests or ("a relations table" if problem.relations else None)
    if reason and options.conflicts == "sample":
        raise InputError(f"--conflicts sample cannot use {reason}", hint="use --conflicts weigh")
    if problem.datasets:
        from satcausal.discovery.bayesian.reasoner import by_sampling  # These bring numpy.
        from satcausal.models.data_model import DataModel

        model = model or DataModel(problem.datasets, problem.semantics.empty, heuristics, problem.arms)
        if not reason:
            return by_sampling(problem, options, model, setup, workers)
    if options.confidence is not None:
        why = f"{reason} rules those out" if reason else "there are no data"
        raise InputError(f"--confidence is for graphs sampled from data, and {why}")
    for data in problem.datasets:
        if data.weights is not None or data.groups is not None:
            flag = "--groups" if data.weights is None else "--weights"
            hint = "its tests take rows as equal and independent; leave it out to sample graphs, which allows for that"
            raise InputError(f"{data.name}: {reason} cannot be used with {flag}", hint=hint)
    return by_tests(problem, options, model, setup, workers)
