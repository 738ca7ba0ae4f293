"""The third stage: which reasoner serves a problem."""

from __future__ import annotations

from collections.abc import Iterator

from satcausal.model.errors import InputError
from satcausal.problem.problem import Problem
from satcausal.reasoners.approach import Approach
from satcausal.reasoners.tested import by_tests
from satcausal.runtime.options import Options


def choose(problem: Problem, options: Options) -> Approach:
    if options.bootstrap and not problem.datasets:
        raise InputError("--bootstrap resamples rows, so it needs data")
    if options.conflicts == "sample" and (reason := next(_calls_for_tests(problem, options), None)):
        raise InputError(f"--conflicts sample cannot use {reason}", hint="use --conflicts weigh")
    return by_tests(problem, options)


def _calls_for_tests(problem: Problem, options: Options) -> Iterator[str]:
    """What only makes sense where relations are tested one by one."""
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
