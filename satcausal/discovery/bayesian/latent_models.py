"""What the runs start from: the candidate models of the latent variables, and the prior that empirical Bayes fits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from satcausal.graphs.bits import bitset, members
from satcausal.knowledge.formula import Confounder, Edge, Statement, on_no_loop
from satcausal.knowledge.temporal import Stationary
from satcausal.mcmc.bitsets import Bitsets, edges_of
from satcausal.mcmc.chain import Chain
from satcausal.mcmc.constraints import Constraints
from satcausal.mcmc.empirical_bayes import learned, suited_to_screen
from satcausal.mcmc.extension import Extension
from satcausal.mcmc.latent_search import with_declared, with_hidden
from satcausal.mcmc.runs import StructureMCMC
from satcausal.mcmc.structural_em import Latents, StructuralEM
from satcausal.models.completion import with_drawn_latents, without
from satcausal.models.heuristics import Heuristics
from satcausal.models.interventions.shifts import Shifts
from satcausal.models.prior import Prior
from satcausal.stats.correlations import Correlations
from satcausal.stats.sufficient import SufficientStatistics

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_COOL, _COLD = 0.5, 0.15
"""Temperatures. The first sheds the edges that only chance put in. At the second, graphs can be compared."""
_AS_GOOD = 2.0
"""In nats. A model fits as well as another if it is behind by less, the prior of its hidden nodes apart."""
_EQUIVALENT = 0.1
"""In nats. Markov equivalent graphs score alike."""
_DOUBLE = 0.9
"""A hidden node that shares so much of its variance with a variable only restates what that variable does."""


@dataclass(frozen=True, eq=False)
class LatentModel:
    """Some latent variables, or none, as fitted to some rows. To the sampler they are nodes like the others."""

    latents: Latents
    em: StructuralEM
    shifts: Shifts | None = None
    """Of the measured nodes."""

    @cached_property
    def correlations(self) -> list[Correlations]:
        """Each sample has the latent nodes that it pins down. To the score, the others are unmeasured."""
        extension, dag = self.latents.extension, self.latents.dag
        return [without(each, extension.unpinned(dag, each.design)) for each in self.latents.completed]

    @cached_property
    def sampler(self) -> StructureMCMC:
        latents, extension, window = self.latents, self.latents.extension, self.latents.extension.window
        sampler, fixed, held = self.em.extended(extension), self.em.banned(latents), 0
        # Only the measured columns can show a new cause of a hidden node, and those were tested.
        for node in latents.found:
            fixed |= window.repeated(window.layout.arrows_between(~latents.dag.around()[node][-1], 1 << node))
        # Knowledge of edges speaks of the projection, which stays lawful if the hidden nodes keep their edges.
        if extension.size and _speaks_of_edges(self.em.sampler.constraints.knowledge):
            fixed |= extension.at(extension.hidden)
            held = latents.dag.edges & extension.at(extension.hidden)
            sampler = self.em.sampler.extended(extension, extension.projected(held).edges)
        starts = (latents.dag.with_edges(each | held) for each in sampler.starts)
        lawful = tuple(each.edges for each in starts if sampler.constraints.rules.allow(each))
        return replace(
            sampler,
            prior=self.em.prior_for(latents)[0],
            constraints=sampler.constraints.fixing(fixed, held),
            starts=lawful or (latents.dag.edges,),
            shifts=self._with_latents(self.shifts),
        )

    @cached_property
    def offset(self) -> float:
        """The score with no edges."""
        pairs = zip(self.latents.completed, self.correlations, strict=True)
        lost = sum(whole.dependence - kept.dependence for whole, kept in pairs if whole is not kept)
        return self.latents.offset + self.em.prior_for(self.latents)[1] - self.sampler.prior.tempering * lost

    @cached_property
    def rarity(self) -> float:
        """The negative log prior of the hidden nodes, and of which variables they act on."""
        (prior, constant), children = self.em.prior_for(self.latents), self.latents.dag.neighbours()[0]
        prices = {node: max(prior.arrows) - discount for node, discount in prior.discounts.items()}
        return constant + sum(price * children[node].bit_count() for node, price in prices.items())

    @property
    def acts_from_lags(self) -> bool:
        """Whether a hidden series acts on a later step. The fit of such a series is only rough."""
        extension, window = self.latents.extension, self.latents.extension.window
        lagged = window.layout.arrows_between(
            extension.hidden & window.past, ~extension.hidden & ~window.past
        )
        return bool(self.latents.dag.edges & lagged)

    def fits_as_well_as(self, simpler: LatentModel) -> bool:
        """Whether it has further hidden nodes, against which only the prior speaks."""
        hidden = self.latents.extension.hidden
        if self.latents.extension.size <= simpler.latents.extension.size or any(
            (each.matrix[np.ix_(each.columns(hidden), each.columns(~hidden))] ** 2 > _DOUBLE).any()
            for each in self.correlations
        ):
            return False
        return self.pilot[0] - self.rarity < simpler.pilot[0] - simpler.rarity + _AS_GOOD

    @cached_property
    def has_acyclic_rival(self) -> bool:
        """Whether a graph with no loop fits nearly as well as the best, and is no equivalent of it.

        The draws may miss it, since a loop has many equivalents and the prior counts them all.
        """
        sampler, own = self.sampler, self.sampler.constraints
        acyclic = on_no_loop(own.semantics.empty.variables)
        constraints = Constraints(own.semantics, (*own.knowledge, acyclic)).fixing(own.fixed, own.held)
        starts = tuple(each for each in sampler.starts if constraints.rules.allow(constraints.whole(each)))
        if not starts:
            return False
        score, _ = replace(sampler, constraints=constraints, starts=starts).pilot(self.correlations)
        behind = self.offset + score - self.pilot[0]
        return abs(behind) > _EQUIVALENT and behind < 2 * _AS_GOOD

    @cached_property
    def scorer(self) -> Chain:
        """A chain that is kept, for work that begins with a jump."""
        return self.sampler.chain(self.correlations)

    @cached_property
    def pilot(self) -> tuple[float, int]:
        """The score and the edges of a good graph."""
        score, edges = self.sampler.pilot(self.correlations)
        return self.offset + score, edges

    def neg_log_posterior(self, edges: int) -> float:
        self.scorer.jump(edges)
        return self.offset + self.scorer.neg_log_posterior

    def annealed(self, graphs: Sequence[int], seed: int) -> int:
        """A draw at a low temperature, near the best of some graphs that were drawn on a resample."""
        constraints, chain = self.sampler.constraints, self.scorer
        steps, cooled = self.sampler.steps // 10, []
        chain.reseed(seed)
        for edges in (each & ~constraints.fixed | constraints.held for each in graphs):
            chain.jump(edges if constraints.rules.allow(constraints.whole(edges)) else self.pilot[1])
            for each in (_COOL, _COLD):
                chain.walk(steps, each)
            cooled.append((round(chain.neg_log_posterior, 6), chain.edges))
        chain.jump(min(cooled)[1])
        chain.walk(steps, _COOL)
        return self._with_weak_loadings(self.latents.with_edges(chain.edges)).dag.edges

    def for_tests(self, samples: Sequence[SufficientStatistics]) -> list[SufficientStatistics]:
        """A test near a latent node has only the information that is left since the node is not measured."""
        latents, dag = self.latents, self.latents.dag
        if not (latent := latents.extension.latent):
            return list(samples)
        near = latent | bitset(node for node, (*_, around) in enumerate(dag.around()) if around & latent)
        tested = []
        for sample, completed, fit in zip(samples, self.correlations, self.em.fits(latents), strict=True):
            shares = dict(sample.discounts)
            for head in members(completed.design.free):
                tails = near if near >> head & 1 else latent
                # That an edge at a latent node is there was tested on the measured columns already.
                tails &= ~(dag.around()[head][-1] & (-1 if latent >> head & 1 else latent))
                asked = members(tails & completed.design.measured & ~dag.descendants()[head] & ~(1 << head))
                for tail, share in zip(asked, fit.observed_shares(head, asked), strict=True):
                    shares[1 << head | 1 << tail] = min(share, shares.get(1 << head | 1 << tail, 1))
            tested.append(replace(with_drawn_latents(sample, completed), discounts=shares))
        return tested

    def _with_weak_loadings(self, latents: Latents) -> Latents:
        """No claim may rest on a hidden node's lack of an arrow that would be hard to see, and that it may well have.

        Those are the arrows to its children's children, and if it is next to most variables, to all the rest.
        """
        free, layout = latents.extension.nodes(self.em.free), latents.dag.layout
        hidden, (children, _, _) = latents.extension.hidden, latents.dag.neighbours()
        for node in latents.found:
            rest = free & ~latents.dag.around()[node][-1]
            if 2 * rest.bit_count() >= free.bit_count():
                rest &= reduce(or_, (children[each] for each in members(children[node] & ~hidden)), 0)
            rest &= ~reduce(or_, (children[each] for each in members(children[node] & hidden)), 0)
            for other in members(rest):
                fuller = latents.with_edges(latents.dag.edges | 1 << layout.arrow(node, other))
                latents = fuller if self.em.is_lawful(fuller) else latents
        return latents

    def _with_latents(self, shifts: Shifts | None) -> Shifts | None:
        if shifts is None or not (latent := self.latents.extension.latent):
            return shifts
        fullest = max(
            self.correlations, key=lambda each: ((each.design.measured & latent).bit_count(), each.rows)
        )
        return shifts.with_latents(fullest, latent, self.latents.dag.neighbours()[1])


def _speaks_of_edges(knowledge: Sequence[Statement]) -> bool:
    formulas = (each.formula for each in knowledge if not isinstance(each.formula, Stationary))
    return any(isinstance(atom, Edge | Confounder) for each in formulas for atom in each.atoms())


def ranked(
    sampler: StructureMCMC, samples: Sequence[Correlations], may_hide: bool = True
) -> list[LatentModel]:
    """The likeliest first."""
    em = StructuralEM(sampler, samples, np.random.default_rng(0))
    found = [LatentModel(with_declared(em), em)]
    for latents in with_hidden(em, found[0].latents) if may_hide and samples else ():
        model, last = LatentModel(latents, em), found[-1]
        if latents.score - model.rarity > last.latents.score - last.rarity + 2 * _AS_GOOD:
            break
        # The search fits DAGs. Loops and confounders may do what a further hidden node does there.
        found.append(model)
        if found[-1].pilot[0] > found[-2].pilot[0]:
            break
    return sorted(found, key=lambda each: each.pilot[0])


class LatentModels:
    def __init__(
        self,
        sampler: StructureMCMC,
        samples: Sequence[SufficientStatistics],
        heuristics: Heuristics,
        shifts: Shifts | None,
    ) -> None:
        """They are ranked by the correlations alone, and then get the shifts."""
        wholes = [each.whole for each in samples]
        found = ranked(sampler, wholes, heuristics.hidden_causes)
        self.plain = next(each for each in found if not each.latents.extension.size)
        """The one with no hidden node, under the prior from before learning."""

        def under(prior: Prior, model: LatentModel, shifts: Shifts | None = None) -> LatentModel:
            em = StructuralEM(replace(sampler, prior=prior), wholes, np.random.default_rng(0))
            return LatentModel(model.latents, em, shifts)

        def fitted(model: LatentModel) -> tuple[LatentModel, list[SufficientStatistics], Prior]:
            prior, tested, constraints = sampler.prior, model.for_tests(samples), sampler.constraints
            if heuristics.learning:
                graph = model.latents.dag.with_edges(model.pilot[1])
                prior = learned(prior, graph, tested, constraints.semantics.sigma, constraints.window.slices)
            return model, tested, prior

        best, tested, prior = fitted(first := found[0])
        if best.latents.extension.size and prior != sampler.prior:
            # A hidden node spares many weak links. That is no gain where weak links turn out to be common.
            # A negative penalty is only a caution against denials, and must not reward a dense graph here.
            even = replace(prior, arrows=tuple(max(each, 0) for each in prior.arrows))
            found = sorted((under(even, each) for each in found), key=lambda each: each.pilot[0])
            is_same = found[0].latents is best.latents
            best, tested, prior = (found[0], tested, prior) if is_same else fitted(found[0])
        self.samples = tested
        """With the latent nodes of the likeliest model."""
        has_weak_links = max(prior.arrows) < max(sampler.prior.arrows) / 2
        self.is_approximate = bool(best.latents.extension.size) and (has_weak_links or best.acts_from_lags)
        """Whether other sets of hidden nodes would fit about as well, and give other arrows."""
        if shifts and shifts.contrasts:
            prior = prior.by_edge(wholes)
        if shifts and shifts.contrasts and heuristics.learning:
            usual = under(prior, best, shifts).sampler
            has_hubs, nonlinear_share = suited_to_screen(usual, best.correlations)
            prior = replace(prior, has_hubs=has_hubs)
            shifts = replace(shifts, nonlinear_share=nonlinear_share)
        self.all = [under(prior, each, shifts) for each in found]
        """The likeliest first."""
        self.sampler = replace(sampler, prior=prior)
        rivals = [each for each in found if each.fits_as_well_as(best)]
        rivals += [first] * (first.latents is not best.latents)
        self.rivals = [(each.latents.extension, each.pilot[1]) for each in rivals]
        """A good graph of each model that only the prior ranks below the likeliest."""
        self._cumulative = np.cumsum(softmax([-each.pilot[0] for each in found]))

    def number_for(self, resample: int) -> int:
        """Drawn by posterior probability, on a low-discrepancy sequence, so that the first few runs are typical."""
        return int(np.searchsorted(self._cumulative[:-1], resample * _GOLDEN_RATIO % 1))


class Resample(NamedTuple):
    samples: list[Correlations]
    seed: tuple[int, int]
    model: int
    latents: Latents
    shifts: Shifts | None
    """With the latent nodes."""


class ChainPair(NamedTuple):
    """Two runs on one resample. Where they differ, the chains have not converged."""

    tables: Bitsets
    """By run and draw, for the projections."""
    wholes: Bitsets
    """The same with the hidden nodes."""
    model: int
    extension: Extension


def run_pair(sampler: StructureMCMC, rows: Resample) -> ChainPair:
    """Latent nodes are fitted afresh, since their completed covariances would overstate what is known."""
    random, extension = np.random.default_rng([*rows.seed, 1]), rows.latents.extension
    own, correlations = sampler, rows.samples
    if extension.latent:
        em = StructuralEM(sampler, rows.samples, random)
        if (latents := em.refined(rows.latents, rounds=1)).score == math.inf:
            latents, _ = em.fitted(rows.latents)
        model = LatentModel(latents, em)
        own, correlations = model.sampler, model.correlations
    own = replace(own, shifts=rows.shifts)
    chain = own.chain(correlations)
    wholes = np.array([own.run(chain, random) for _ in range(2)])
    if not extension.size:
        return ChainPair(wholes, wholes, rows.model, extension)
    tables = sampler.tabulated(extension.projected(edges_of(each)).edges for run in wholes for each in run)
    return ChainPair(np.reshape(tables, (*wholes.shape[:2], *tables[0].shape)), wholes, rows.model, extension)
