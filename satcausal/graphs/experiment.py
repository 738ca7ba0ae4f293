"""What one study measured and set, and so which independences it can test."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Experiment:
    """The node sets that one study measured and set from outside. What it set, it also measured."""

    measured: int
    do: int = 0
    given: int = 0
    """Nodes outside `measured` that each relation is given: knock-outs, and those that selected the rows."""

    def largest_given(self, max_given: int | None) -> int:
        others = self.measured.bit_count() - 2
        return others if max_given is None else min(max_given, others)

    def count_tests(self, max_given: int | None) -> int:
        size = self.measured.bit_count()
        sets = sum(math.comb(size - 2, given) for given in range(self.largest_given(max_given) + 1))
        return math.comb(size, 2) * sets

    def testable(self, given: int, max_given: int | None = None) -> int:
        """The nodes of which it can test each pair given just this set."""
        chosen = given ^ self.given
        if chosen & ~self.measured or chosen.bit_count() > self.largest_given(max_given):
            return 0
        return self.measured & ~given


def count_tests(design: Iterable[Experiment], max_given: int | None) -> int:
    return sum(experiment.count_tests(max_given) for experiment in design)


def largest_given_within(design: Sequence[Experiment], tests: int, at_most: int) -> int:
    """The largest size of set, up to a bound, at which the design has no more than so many tests."""
    return next((size for size in range(at_most) if count_tests(design, size + 1) > tests), at_most)
