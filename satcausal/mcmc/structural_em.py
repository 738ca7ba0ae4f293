"""Finds latent factors by structural EM (Friedman, 1997): they and a DAG beside them are fitted by turns."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from operator import attrgetter, or_
from typing import NamedTuple

import numpy as np

from satcausal.graphs.bits import members
from satcausal.mcmc.runs import StructureMCMC
from satcausal.models.factors import (
    FEWEST_CHILDREN,
    FactorFit,
    Factors,
    has_enough_children,
    possible_children,
)
from satcausal.stats.correlations import Correlations

_PENALTY = 5.0
"""Of a hidden cause, in nats, beside those of its number of children, of which they are, and of its effects."""
_ANNEALING = 0.17, 0.12, 0.08
"""The partial correlations of the weakest arrows that are let in, step by step."""
_MOST_ROUNDS = 6
_SEVERAL, _PATIENT_STEPS = 3, 100
"""So many hidden series have effects too alike to be tested singly, and need more steps to be fitted."""


class Scored(NamedTuple):
    score: float
    factors: Factors


_score = attrgetter("score")


class HiddenCauseSearch:
    def __init__(
        self, sampler: StructureMCMC, samples: Sequence[Correlations], random: np.random.Generator
    ) -> None:
        self._sampler, self._samples, self._random = sampler, samples, random
        self._possible = reduce(or_, map(possible_children, samples), 0)
        self._penalties = [sampler.prior.of_sample(sample, samples) for sample in samples]
        empty, rules = sampler.constraints.semantics.empty, sampler.constraints.rules
        self._no_children, self._no_parents, self._no_spouses = empty.with_edges(
            rules.edges[False]
        ).neighbours()

    def ladder(self) -> Iterator[tuple[Factors, float]]:
        """One more hidden cause each time, while there is one, with about how many nats it saves."""
        free = (
            node for node in members(self._possible) if self._possible & ~self._no_spouses[node] != 1 << node
        )
        if len(list(free)) < FEWEST_CHILDREN:
            return
        best = Scored(self._graph(Factors())[0], Factors())
        while (larger := min(self._starts(best.factors), key=_score)).score < math.inf:
            count = len(larger.factors.children)
            if count <= len(best.factors.children):
                return
            if count == 1 and larger.score < best.score and (several := self._lasting()).score < larger.score:
                yield several.factors, best.score - several.score
                return
            if larger.score - self.rarity(larger.factors) < best.score:
                larger = min(larger, self._annealed(larger.factors), key=_score)
            if (
                count > 1 and larger.score < best.score
            ):  # The new one may have made a poor earlier one needless.
                fewer = (larger.factors.only(kept) for kept in combinations(range(count), count - 1))
                larger = min(larger, *map(self._annealed, fewer), key=_score)
            yield larger.factors, best.score - larger.score
            best = larger

    def refined(self, factors: Factors, parents: Sequence[int] | None = None) -> Scored:
        """Fits the hidden causes and the graph by turns, until neither changes."""
        if self._are_several_hidden_series(factors):
            return self._refitted(factors)
        score, parents = math.inf, parents or self._graph(factors)[1]
        for _ in range(_MOST_ROUNDS):
            before, factors = (factors.children, parents), self._revised(factors, parents)
            if not factors.children:
                return Scored(math.inf, factors)
            score, parents = self._graph(factors)
            if (factors.children, parents) == before:
                break
        return Scored(score, factors)

    def adapted(self, factors: Factors) -> Factors:
        """For a resample of the rows that they were refined on. Two rounds do, and no score is needed."""
        if self._are_several_hidden_series(factors):
            return self._refitted(factors).factors
        for _ in range(2):
            factors = self._revised(factors, self._graph(factors)[1]) if factors.children else factors
        return factors

    def rarity(self, factors: Factors) -> float:
        """Their negative log prior, which is uniform over the number of children and then over their choice."""
        count = self._possible.bit_count()
        return sum(
            _PENALTY + math.log((count + 1) * math.comb(count, each.bit_count())) for each in factors.children
        )

    def offset(self, factors: Factors) -> float:
        """The score of these hidden causes with no edges: their penalty, and the dependence that they leave."""
        effects = sum(
            self._effect_penalty(child) for children in factors.children for child in members(children)
        )
        left = sum(each.dependence for each in factors.given(self._samples))
        # Each is free to go with the past, and pays twice what chance would explain (Akaike's penalty).
        effects += len(factors.children) * sum(len(each.columns(each.design.past)) for each in self._samples)
        return self.rarity(factors) + effects + self._sampler.prior.tempering * left

    def _starts(self, factors: Factors) -> Iterator[Scored]:
        """Arrows can explain much the same as a hidden cause, so there are many local optima."""
        samples, children = self._samples, self._possible
        yield self.refined(factors.with_another(samples, None, children))
        strong = self._graph(factors, self._surcharge(_ANNEALING[0]))[1]
        yield self._annealed(factors.with_another(samples, strong, children).fitted(samples, strong)[0])
        earlier = [later & ~banned for later, banned in zip(self._no_children, self._no_parents, strict=True)]
        if any(earlier) and not self._sampler.constraints.window.past:
            yield self.refined(factors.with_another(samples, earlier, children), earlier)

    def _revised(self, factors: Factors, parents: Sequence[int]) -> Factors:
        """Children come and go, and a cause that has too few is dropped."""
        fitted, fits = factors.fitted(self._samples, parents)
        children = self._children(fits, len(fitted.children))
        kept = [number for number, each in enumerate(children) if has_enough_children(each, self._samples)]
        factors = fitted._replace(children=children).only(kept)
        if not kept or not self._sampler.beside(factors.children).starts:
            return Factors()
        return factors if factors.children == fitted.children else factors.fitted(self._samples, parents)[0]

    def _are_several_hidden_series(self, factors: Factors) -> bool:
        return bool(self._sampler.constraints.window.past) and len(factors.children) >= _SEVERAL

    def _annealed(self, factors: Factors) -> Scored:
        """Every variable is a child again, and weak arrows are let in only by and by."""
        factors = factors._replace(children=(self._possible,) * len(factors.children))
        for weakest in _ANNEALING:
            factors, _ = factors.fitted(self._samples, self._graph(factors, self._surcharge(weakest))[1])
        return self.refined(factors)

    def _lasting(self) -> Scored:
        """Hidden series that act from several lags. Each lag is a cause, and it takes them all to make arrows needless.

        So causes of every series are added while they pay beside the strong arrows from the past.
        """
        past, samples, children = self._sampler.constraints.window.past, self._samples, self._possible
        best, factors, parents = Scored(math.inf, Factors()), Factors(), [past] * len(self._no_parents)
        if not past or self._lawful(members(children)) != children:
            return best
        for count in range(1, children.bit_count() // 2 + 1):
            factors, _ = factors.with_another(samples, parents, children).fitted(
                samples, parents, _PATIENT_STEPS
            )
            if count < _SEVERAL:
                continue
            for _ in range(2):
                score, strong = self._graph(factors, self._surcharge(_ANNEALING[0]))
                parents = [each & past for each in strong]
                factors, _ = factors.fitted(samples, parents, _PATIENT_STEPS)
            if score >= best.score:
                break
            best = Scored(score, factors)
        return self._refitted(best.factors) if best.factors.children else best

    def _refitted(self, factors: Factors) -> Scored:
        """With the same children. Weak arrows are let in by and by."""
        for weakest in (*_ANNEALING, 0):
            parents = self._graph(factors, self._surcharge(weakest))[1]
            factors, _ = factors.fitted(self._samples, parents, _PATIENT_STEPS)
        return Scored(self._graph(factors)[0], factors)

    def _surcharge(self, correlation: float) -> float:
        return sum(rows for rows, _, _ in self._penalties) / 2 * correlation**2

    def _graph(self, factors: Factors, surcharge: float = 0) -> tuple[float, tuple[int, ...]]:
        """The score and the parents of a good graph beside the hidden causes."""
        prior = self._sampler.prior
        sampler = replace(
            self._sampler, prior=replace(prior, arrows=tuple(each + surcharge for each in prior.arrows))
        )
        chain = sampler.chain(factors.given(self._samples))
        sampler.begin(chain, self._random)
        graph = sampler.constraints.semantics.empty.with_edges(chain.edges)
        parents = (nodes & ~loop for nodes, loop in zip(graph.neighbours()[1], graph.loops(), strict=True))
        return self.offset(factors) + chain.neg_log_posterior, tuple(parents)

    def _children(self, fits: Sequence[FactorFit], count: int) -> tuple[int, ...]:
        gains = [defaultdict[int, float](float) for _ in range(count)]
        for fit in fits:
            for cause, node, found in fit.tests():
                gains[cause][node] += self._sampler.prior.tempering * found.nats
        chosen = []
        for by_node in gains:
            net = {node: gain - self._effect_penalty(node) for node, gain in by_node.items()}
            ranked = sorted(net, key=lambda node: -net[node])
            totals = [
                sum(net[node] for node in ranked[:size]) - math.log(math.comb(len(net), size))
                for size in range(len(net) + 1)
            ]
            chosen.append(self._lawful(ranked[: int(np.argmax(totals))]))
        return tuple(chosen)

    def _effect_penalty(self, child: int) -> float:
        widths = (
            len(sample.spans[child]) if possible_children(sample) >> child & 1 else 0
            for sample in self._samples
        )
        return sum(
            penalty + width_penalty * math.sqrt(width) + width / 2
            for (_, penalty, width_penalty), width in zip(self._penalties, widths, strict=True)
            if width
        )

    def _lawful(self, ranked: Sequence[int]) -> int:
        """Each in turn, unless knowledge says that it shares no hidden cause with one before it."""
        children = 0
        for node in ranked:
            if not self._no_spouses[node] & children:
                children |= 1 << node
        return children
