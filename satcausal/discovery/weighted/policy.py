"""How much evidence a claim needs, and how hard to look for it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from satcausal.graphs.experiment import Experiment


@dataclass(frozen=True)
class Policy:
    threshold: float
    exact: bool = False
    effort: float = 1.0
    seed: int = 0
    may_prove: bool = True
    """False where search alone must do, as for each of many resamples."""


def default_threshold(design: Sequence[Experiment], max_given: int | None) -> float:
    """The margin that tests on data must exceed. With no data, weights are the user's own and it is 0.

    Tests of one pair share their rows, so one fluke sways many at once, and chance margins grow with their
    number.
    """
    if not design:
        return 0.0
    tests_per_pair = max(each.count_tests(max_given) / max(1, each.count_tests(0)) for each in design)
    return round(tests_per_pair / 2, 1)
