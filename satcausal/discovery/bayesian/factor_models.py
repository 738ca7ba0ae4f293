"""What the runs start from: the candidate latent factor models, and the prior that empirical Bayes fits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from satcausal.discovery.bayesian.graph_tests import GraphTests
from satcausal.graphs.graph import Graph
from satcausal.mcmc.bitsets import Bitsets
from satcausal.mcmc.chain import Chain
from satcausal.mcmc.empirical_bayes import density_credit, learned, suited_to_screen
from satcausal.mcmc.runs import StructureMCMC
from satcausal.mcmc.structural_em import HiddenCauseSearch
from satcausal.models.factors import Factors
from satcausal.models.heuristics import Heuristics
from satcausal.models.interventions.shifts import Shifts
from satcausal.stats.correlations import Correlations
from satcausal.stats.sufficient import SufficientStatistics

_AS_GOOD = 2.0
"""In nats. A factor model fits as well as another if it is behind by less."""
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True, eq=False)
class FactorModel:
    """Some latent factors, or none, fitted to all the rows."""

    factors: Factors
    samples: list[SufficientStatistics]
    """With the hidden causes held fixed."""
    sampler: StructureMCMC
    offset: float
    """The score with no edges."""
    rarity: float
    """The part of that which is the factors' negative log prior."""

    @classmethod
    def of(
        cls,
        factors: Factors,
        sampler: StructureMCMC,
        samples: Sequence[SufficientStatistics],
        search: HiddenCauseSearch,
    ) -> FactorModel:
        names = hidden_names(sampler.constraints.semantics.empty, len(factors.children))
        given = factors.given_in(samples, tuple(names))
        return cls(
            factors, given, sampler.beside(factors.children), search.offset(factors), search.rarity(factors)
        )

    @cached_property
    def scorer(self) -> Chain:
        """A chain that is kept, for work that begins with a jump and draws no random numbers."""
        return self.chain(self.factors.children)

    def chain(self, hidden: tuple[int, ...]) -> Chain:
        """A fresh one, for these children."""
        return self.sampler.beside(hidden).chain([sample.whole for sample in self.samples])

    @cached_property
    def pilot(self) -> tuple[float, int]:
        """The score and the edges of a good graph, under a prior that is as dense as it is."""
        score, edges = self.sampler.pilot([sample.whole for sample in self.samples])
        count = (edges & self.sampler.constraints.window.classes).bit_count()
        return self.offset + score - density_credit(self.sampler.prior, count), edges

    def misfits(self, edges: int) -> int:
        """Every edge of the pairs that this graph joins only for what the model leaves out."""
        constraints = self.sampler.constraints
        graph = constraints.semantics.empty.with_edges(edges)
        tests = GraphTests(graph, self.samples, constraints)
        return sum(graph.layout.between(*pair) for pair in tests.misfits)

    def beyond(self, shifts: Shifts | None) -> Shifts | None:
        """With the hidden causes held fixed, as the largest sample has them."""
        if shifts is None or not self.factors.children:
            return shifts
        sample, loadings = max(
            zip(self.samples, self.factors.loadings, strict=True), key=lambda pair: pair[0].whole.rows
        )
        ordered = {
            node: loadings[span.start]
            for node, span in sample.whole.spans.items()
            if not sample.nominal >> node & 1
        }
        return replace(shifts, means=shifts.means.given(ordered))

    def neg_log_posterior(self, edges: int) -> float:
        self.scorer.jump(edges)
        return self.offset + self.scorer.neg_log_posterior


def ranked(
    sampler: StructureMCMC, samples: Sequence[SufficientStatistics], may_hide: bool = True
) -> list[FactorModel]:
    """The likeliest first."""
    search = HiddenCauseSearch(sampler, [each.whole for each in samples], np.random.default_rng(0))
    found = [FactorModel.of(Factors(), sampler, samples, search)]
    for factors, saving in search.ladder() if may_hide else ():
        # Loops and pairwise confounders help the factor model with more edges at least as much.
        if saving + search.rarity(factors) - found[-1].rarity < -_AS_GOOD:
            break
        found.append(FactorModel.of(factors, sampler, samples, search))
        if found[-1].pilot[0] > found[-2].pilot[0]:
            break
    return sorted(found, key=lambda each: each.pilot[0])


class FactorModels:
    def __init__(
        self,
        sampler: StructureMCMC,
        samples: Sequence[SufficientStatistics],
        heuristics: Heuristics,
        shifts: Shifts | None,
    ) -> None:
        """They are ranked by the correlations alone, and then get the shifts."""
        found = ranked(sampler, samples, heuristics.hidden_causes)
        best, semantics, self.prior = found[0], sampler.constraints.semantics, sampler.prior
        if heuristics.learning:
            self.prior = learned(
                self.prior,
                semantics.empty.with_edges(best.pilot[1]),
                best.samples,
                semantics.sigma,
                sampler.constraints.window.slices,
            )
        if shifts and shifts.contrasts:
            self.prior = self.prior.by_edge([each.whole for each in samples])
        if shifts and shifts.contrasts and heuristics.learning:
            usual = replace(best.sampler, prior=self.prior, shifts=best.beyond(shifts))
            self.prior, nonlinear_share = suited_to_screen(usual, [each.whole for each in best.samples])
            shifts = replace(shifts, nonlinear_share=nonlinear_share)
        self.shifts = shifts
        self.all = [
            replace(each, sampler=replace(each.sampler, prior=self.prior, shifts=each.beyond(shifts)))
            for each in found
        ]
        """The likeliest first."""
        self.plain = next(each for each in found if not each.factors.children)
        """The one with no hidden causes, under the prior from before learning."""
        self.misfits = best.misfits(best.pilot[1])
        self._cumulative = np.cumsum(softmax([-each.pilot[0] for each in found]))
        self.as_good = [
            (each.factors.children[-1], each.sampler.constraints.whole((full if shifts else each).pilot[1]))
            for each, full in zip(found, self.all, strict=True)
            if not each.factors.has_a_double
            and each.rarity > best.rarity
            and each.pilot[0] - each.rarity < best.pilot[0] - best.rarity + _AS_GOOD
        ]
        """The children and the graph of any further hidden cause against which only the prior speaks."""

    def number_for(self, resample: int) -> int:
        """Drawn by posterior probability, on a low-discrepancy sequence, so that the first few runs are typical."""
        return int(np.searchsorted(self._cumulative[:-1], resample * _GOLDEN_RATIO % 1))


def hidden_names(empty: Graph, wanted: int) -> list[str]:
    return list(
        islice((name for number in count(1) if (name := f"H{number}") not in empty.variables), wanted)
    )


class Resample(NamedTuple):
    samples: list[Correlations]
    seed: tuple[int, int]
    factor_model: int
    factors: Factors
    shifts: Shifts | None


class ChainPair(NamedTuple):
    """Two runs on one resample. Where they differ, the chains have not converged."""

    tables: Bitsets
    """By run and draw."""
    factor_model: int
    hidden: tuple[int, ...]
    """The children of each hidden cause."""


def run_pair(sampler: StructureMCMC, rows: Resample) -> ChainPair:
    """Hidden causes are fitted afresh, since the correlations given them would overstate what is known."""
    random, factors = np.random.default_rng([*rows.seed, 1]), rows.factors
    if factors.children:
        factors = HiddenCauseSearch(sampler, rows.samples, random).adapted(factors)
    sampler = replace(sampler.beside(factors.children), shifts=rows.shifts)
    chain = sampler.chain(factors.given(rows.samples))
    return ChainPair(
        np.array([sampler.run(chain, random) for _ in range(2)]), rows.factor_model, factors.children
    )
