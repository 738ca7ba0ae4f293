"""When a probability may become a claim."""

from __future__ import annotations

import math
from typing import NamedTuple

from satcausal.discovery.inference import Verdict
from satcausal.findings.features import Doubt

LIKELY = 0.8
"""Past this, either way, a feature counts as identified only by graphs that settle it that way."""
_LEAST_DRAWS = 3


class Case(NamedTuple):
    """All that is known of one feature."""

    probability: float
    is_forced: bool
    """Hard knowledge settles it alone."""
    asked: int
    present: int
    absent: int
    """How many sampled graphs were put to the solver, and how many would settle it each way."""
    is_unconverged: bool
    in_best_graph: bool
    is_tested: bool
    """Its value in the best graph rests on tests that found something, or could have."""


def verdict_on(case: Case, confidence: float) -> Verdict:
    # It is rounded first, so that a reader of the result comes to the same status.
    probability, is_true = round(case.probability, 5), case.probability > 0.5
    if case.is_forced:
        return Verdict(
            "present" if is_true else "absent",
            math.inf if is_true else -math.inf,
            float(is_true),
            identified=True,
        )
    if case.asked < _LEAST_DRAWS:
        return undecided(probability)
    margin, strength = _log_odds(probability), max(probability, 1 - probability)
    agreeing = case.present if is_true else case.absent
    is_identified = (
        2 * (agreeing if strength >= min(LIKELY, confidence) else case.present + case.absent) >= case.asked
    )
    doubt: Doubt
    if not is_identified:
        doubt = "design"
    elif case.in_best_graph == is_true and not case.is_tested:
        # Left open, so that a lower confidence does not make a claim of it either.
        return Verdict("unknown", margin, probability, "rows")
    elif strength < confidence:
        doubt = "search" if case.is_unconverged else "rows"
        if case.in_best_graph != is_true:  # Nor would a lower confidence make a claim of this.
            return Verdict("unknown", margin, probability, doubt)
    elif case.in_best_graph != is_true:
        return Verdict("unknown", margin, probability, "search")
    else:
        return Verdict("present" if is_true else "absent", margin, probability, identified=True)
    return Verdict("unknown", margin, probability, doubt, identified=is_identified)


def undecided(probability: float) -> Verdict:
    return Verdict("undecided", _log_odds(round(probability, 5)), round(probability, 5))


def _log_odds(probability: float) -> float:
    return round(math.log(probability / (1 - probability)), 3)
