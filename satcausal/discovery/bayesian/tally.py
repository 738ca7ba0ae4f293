"""Puts the identification draws to the solver, in batches, and keeps what it finds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from satcausal.discovery.bayesian.identification import Identifier
from satcausal.discovery.bayesian.posterior import Draw
from satcausal.mcmc.bitsets import bits, unpacked
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.identification import Identified

IDENTIFICATION_DRAWS, FIRST_BATCH = 20, 7
"""The sampled graphs whose backbones are computed."""


class IdentificationDraw(NamedTuple):
    draw: Draw
    true: int
    """Its features."""
    minor: int
    """Those whose value in it is too unlikely to become a claim."""
    asked: int = 0
    found: Identified = Identified(0, False)


@dataclass(frozen=True, eq=False)
class IdentificationTally:
    """The draws that were put to the solver, with what it found."""

    features: Features
    forced: int = 0
    """By hard knowledge alone."""
    draws: tuple[IdentificationDraw, ...] = ()

    def counting(
        self, draws: Sequence[IdentificationDraw], identifier: Identifier, workers: Workers
    ) -> IdentificationTally:
        """With those of the draws that it has not counted yet."""
        tally = (
            self
            if self.draws
            else replace(self, forced=identifier.forced(draws[0].draw.graph, self.features))
        )
        for stop in (FIRST_BATCH, IDENTIFICATION_DRAWS):
            if batch := draws[len(tally.draws) : stop]:
                wanted = tally._worth_asking()
                found = workers.map(
                    "Finding what is identified", _settled, (identifier, self.features, wanted), batch
                )
                asked = (
                    each._replace(asked=wanted, found=own) for each, own in zip(batch, found, strict=True)
                )
                tally = replace(tally, draws=(*tally.draws, *asked))
        return tally

    def counts(self, chosen: Callable[[IdentificationDraw], int]) -> np.ndarray:
        """By value and feature, how many of the draws that were asked have it among some chosen features."""
        size = self.features.first_other + len(self.features.others)
        counts = np.zeros((2, size), dtype=np.int8)
        for each in self.draws:
            features = each.asked & chosen(each)
            counts += [unpacked(features & ~each.true, size), unpacked(features & each.true, size)]
        return counts

    def _worth_asking(self) -> int:
        """A feature that most of the first batch leaves open can become no claim."""
        wanted = self.features.all & ~self.forced
        if len(self.draws) < FIRST_BATCH:
            return wanted
        return wanted & bits(2 * self.counts(lambda each: each.found.features).sum(axis=0) > len(self.draws))


def _settled(common: tuple[Identifier, Features, int], asked: IdentificationDraw) -> Identified:
    identifier, features, wanted = common
    return identifier.settled(asked.draw, features, wanted, asked.minor)
