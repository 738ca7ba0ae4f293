"""Counts the identification draws that settle a feature and pass the predictive check, and applies the rule."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from satcausal.discovery.bayesian.posterior import InclusionProbabilities
from satcausal.discovery.bayesian.predictive_check import PredictiveCheck
from satcausal.discovery.bayesian.tally import IdentificationDraw, IdentificationTally
from satcausal.discovery.claims import Votes, forced, undecided, verdict_on
from satcausal.discovery.inference import Verdict
from satcausal.findings.features import Doubt
from satcausal.graphs.bits import Lookup

FEWEST_DRAWS = 3


class Verdicts:
    def __init__(self, tally: IdentificationTally, check: PredictiveCheck, confidence: float) -> None:
        """The tally is of the run's own features, or of one formula."""
        self._tally, self._check, self._confidence = tally, check, confidence
        self._is_forced = Lookup(tally.forced)
        self._in_first_draw = Lookup(tally.draws[0].true if tally.draws else 0)

    def on(self, number: int, inclusion: InclusionProbabilities, feature: int | None) -> Verdict:
        """`number` is its place in the tally. If it is a `feature` of the run, that is its place in `inclusion`."""
        probability, check = float(inclusion.probabilities[feature or 0]), self._check
        if number in self._is_forced:
            return forced(number in self._in_first_draw)
        if len(self._tally.draws) < FEWEST_DRAWS:
            return undecided(probability)
        asked, identified, settled = self._counts[:, :, number].tolist()
        for value in (False, True) if feature is not None else ():
            if identified[value] and (is_shown := check.own_test(feature or 0, value)) is not None:
                settled[value] = identified[value] * is_shown
        doubt: Doubt = "search" if inclusion.not_converged[feature or 0] else "rows"
        if 2 * sum(settled) < sum(identified):
            doubt = check.doubt(self._tally.features.formula(number))
        votes = Votes(sum(asked), sum(identified), present=settled[True], absent=settled[False])
        return verdict_on(probability, votes, self._confidence, doubt)

    @cached_property
    def _counts(self) -> np.ndarray:
        """The draws that were asked, that identify, and that also pass: each by value and feature."""
        choices: list[Callable[[IdentificationDraw], int]] = [
            lambda _: -1,
            lambda each: each.found.features,
            self._passing,
        ]
        return np.array([self._tally.counts(each) for each in choices])

    def _passing(self, each: IdentificationDraw) -> int:
        features, found = self._tally.features, each.found.features
        if features.monotone:
            return found & self._check.steady_in(each.draw)
        return found if found and self._check.passes(features.others[0], each.draw) else 0
