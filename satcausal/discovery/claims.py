"""The one rule for a claim: a feature's lower and upper probabilities, against the confidence (Kitagawa, 2012)."""

from __future__ import annotations

import math
from typing import NamedTuple

from satcausal.discovery.inference import Verdict
from satcausal.findings.features import Doubt, Status, status_at


class Votes(NamedTuple):
    """What the identification draws say of one feature."""

    asked: int
    identified: int
    """Those whose independences force its value, either way."""
    present: int
    absent: int
    """Those of them that give it each value, and pass the predictive check."""


def verdict_on(probability: float, votes: Votes, confidence: float, doubt: Doubt) -> Verdict:
    """Annealed draws are too alike, so the probability caps their shares. `doubt` is for an identified feature."""
    # They are rounded first, so that a reader of the result comes to the same status.
    lower = round(min(probability, votes.present / votes.asked), 5)
    upper = round(max(probability, 1 - votes.absent / votes.asked), 5)
    status, is_identified = status_at(lower, upper, confidence), 2 * votes.identified >= votes.asked
    return undecided(probability)._replace(
        status=status,
        doubt=None if status != "unknown" else doubt if is_identified else "design",
        identified=is_identified,
        lower=lower,
        upper=upper,
    )


def forced(value: bool) -> Verdict:
    """By hard knowledge alone."""
    sure = float(value)
    margin = math.inf if value else -math.inf
    return Verdict("present" if value else "absent", margin, sure, identified=True, lower=sure, upper=sure)


def undecided(probability: float) -> Verdict:
    probability = round(probability, 5)
    return Verdict("undecided", round(math.log(probability / (1 - probability)), 3), probability)


def negated(verdict: Verdict) -> Verdict:
    assert verdict.margin is not None
    opposites: dict[Status, Status] = {"present": "absent", "absent": "present"}
    chances = verdict.lower, verdict.probability, verdict.upper
    upper, probability, lower = (None if each is None else round(1 - each, 5) for each in chances)
    status, margin = opposites.get(verdict.status, verdict.status), -verdict.margin + 0.0
    return verdict._replace(status=status, margin=margin, probability=probability, lower=lower, upper=upper)
