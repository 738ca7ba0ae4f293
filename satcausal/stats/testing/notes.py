"""Warns where the tests on one data set said little."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from satcausal.notes import Note
from satcausal.stats.testing.weights import may_be_floor


def notes_on(p_values: Sequence[float], data: str, test: str) -> Iterator[Note]:
    if skipped := sum(map(math.isnan, p_values)):
        reason = "for too few rows or because the given columns determine an end"
        yield Note(data, f"{skipped:,} of {len(p_values):,} tests gave no evidence, {reason}.", "skipped")
    if may_be_floor(least := min((p for p in p_values if not math.isnan(p)), default=1)):
        text = (
            f'the test "{test}" gave no p-value below {least:.2g}. If that is its floor,'
            " as with few shuffles, strong dependence counts as weak evidence at best. Use more shuffles."
        )
        yield Note(data, text, "floor")
