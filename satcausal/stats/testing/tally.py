"""Counts how the tests on one data set went, to warn of those that said little."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from satcausal.notes import Note
from satcausal.stats.testing.weights import may_be_floor


@dataclass
class Tally:
    asked: int = 0
    skipped: int = 0
    least_p: float = 1.0

    def count(self, p_values: Sequence[float]) -> None:
        given = [p for p in p_values if p == p]
        self.merge(Tally(len(p_values), len(p_values) - len(given), min(given, default=1.0)))

    def merge(self, other: Tally) -> None:
        self.asked += other.asked
        self.skipped += other.skipped
        self.least_p = min(self.least_p, other.least_p)

    def notes(self, data: str, test: str) -> Iterator[Note]:
        if self.skipped:
            reason = "for too few rows or because the given columns determine an end"
            yield Note(
                data, f"{self.skipped:,} of {self.asked:,} tests gave no evidence, {reason}.", "skipped"
            )
        if may_be_floor(self.least_p):
            text = (
                f'the test "{test}" gave no p-value below {self.least_p:.2g}. If that is its floor,'
                " as with few shuffles, strong dependence counts as weak evidence at best. Use more shuffles."
            )
            yield Note(data, text, "floor")
