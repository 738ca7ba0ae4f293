"""The third stage: which reasoner serves a problem."""

from __future__ import annotations

from collections.abc import Iterator

from satcausal.model.errors import InputError
from satcausal.problem.problem import Problem
from satcausal.reasoners.approach import Approach
from satcausal.reasoners.tested import by_tests
from satcausal.runtime.heuristics import Heuristics
from satcausal.runtime.options import Options


def choose(problem: Problem, options: Options, heuristics: Heuristics) -> Approach:
    if options.bootstrap and not problem.datasets:
        raise InputError("--bootstrap resamples rows, so it needs data")
    reason = next(_calls_for_tests(problem, options), None)
    if reason and options.conflicts == "sample":
        raise InputError(f"--conflicts sample cannot use {reason}", hint="use --conflicts weigh")
    model = None
    if problem.datasets:
        from satcausal.reasoners.sampled.approach import by_sampling  # These bring numpy.
        from satcausal.statistics.data_model import DataModel

        model = DataModel(problem.datasets, problem.semantics.empty, heuristics)
        if not reason:
            return by_sampling(problem, options, model)
    if options.confidence is not None:
        why = f"{reason} rules those out" if reason else "there are no data"
        raise InputError(f"--confidence is for graphs sampled from data, and {why}")
    return by_tests(problem, options, model)


def _calls_for_tests(problem: Problem, options: Options) -> Iterator[str]:
    """What only makes sense where relations are tested one by one."""
    if options.conflicts in ("weigh", "fail"):
        yield f"--conflicts {options.conflicts}"
    for name in ("threshold", "max_given", "schedule"):
        if name in options.explicit:
            yield f"--{name.replace('_', '-')}"
    if options.exact:
        yield "--exact"
    if options.strategy == "paper":
        yield "--strategy paper"
    if options.test is not None:
        yield "--test"
    if problem.relations:
        yield "a relations table"
