"""Finds latent variables by structural EM (Friedman, 1997): their covariances and a DAG are fitted by turns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_, attrgetter, or_

import numpy as np

from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.mcmc.extension import Extension
from satcausal.mcmc.runs import StructureMCMC
from satcausal.models.completion import Weights, given, renumbered, with_latent
from satcausal.models.latents import WIDEST, LatentFit
from satcausal.models.prior import Prior
from satcausal.stats.correlations import Correlations

_AS_ROOT = 1.0
"""In nats, for each parent of a latent node. Or else a search takes some of its indicators for its causes."""
ANNEALING = 0.17, 0.12, 0.08
"""The partial correlations of the weakest arrows that are let in, step by step."""
_MOST_ROUNDS, _SETTLED = 6, 1.0
"""The turns end when one gains less than so many nats."""
_SWEEPS, _SWEEPS_IN_SERIES = 20, 2
"""Of the search over orders. Time has put most of a window in order already."""


@dataclass(frozen=True, eq=False)
class Latents:
    """Some latent nodes, or none, with the DAG that they were fitted in."""

    extension: Extension
    completed: Sequence[Correlations]
    """The samples, with the expected columns of the latent nodes."""
    dag: Graph
    banned: int = 0
    """The edges at hidden nodes that would break the knowledge."""
    offset: float = 0.0
    """The score with no edges, but for the hidden nodes' prior."""
    score: float = math.inf

    @property
    def found(self) -> list[int]:
        """The hidden nodes of the newest slice that have edges."""
        hidden = members(self.extension.hidden & ~self.extension.window.past)
        return [node for node in hidden if self.dag.around()[node][-1]]

    @property
    def own_edges(self) -> int:
        """Those at latent nodes."""
        return self.dag.edges & self.extension.at(self.extension.latent)

    def with_edges(self, edges: int) -> Latents:
        return replace(self, dag=self.dag.with_edges(self.extension.window.repeated(edges)), score=math.inf)

    def with_guess(self, node: int, weights: Weights) -> Latents:
        window, completed = self.extension.window, self.completed
        for step in range(0, window.layout.size, window.period):
            shifted = {(other + step, place): weight for (other, place), weight in weights.items()}
            completed = [with_latent(each, node + step, shifted) for each in completed]
        return replace(
            self,
            completed=[replace(each, design=each.design._replace(past=window.past)) for each in completed],
        )

    def without(self, node: int) -> Latents:
        """The node stays, unrelated to all."""
        at_node = self.extension.at(self.extension.window.copies(1 << node))
        return self.with_guess(node, {}).with_edges(self.dag.edges & ~at_node)

    def resized(self, further: int) -> Latents:
        """With the hidden nodes that have edges, and so many that have none."""
        old, kept = self.extension, [*range(self.extension.base.period), *self.found]
        new = replace(old, size=len(self.found) + further)
        places = {
            node + lag * old.window.period: place + lag * new.window.period
            for place, node in enumerate(kept)
            for lag in range(old.window.slices)
        }
        dag, banned = (
            self.dag.with_edges(each).renumbered(places, new.empty) for each in (self.dag.edges, self.banned)
        )
        completed = [renumbered(each, places, new.window.past) for each in self.completed]
        resized = replace(self, extension=new, completed=completed, dag=dag, banned=banned.edges)
        for node in range(len(kept), new.window.period):
            resized = resized.with_guess(node, {})
        return resized


class StructuralEM:
    def __init__(
        self, sampler: StructureMCMC, samples: Sequence[Correlations], random: np.random.Generator
    ) -> None:
        self.sampler, self.samples, self._random = sampler, samples, random
        self._penalties = [sampler.prior.of_sample(each, samples) for each in samples]
        wide = bitset(node for each in samples for node, span in each.spans.items() if len(span) > WIDEST)
        self._narrow = bitset(node for each in samples for node in each.spans) & ~wide
        self.free = reduce(or_, (each.design.free for each in samples), 0) & ~wide
        """The measured nodes on which a latent one can act."""
        self._samplers: dict[Extension, StructureMCMC] = {}

    def extended(self, extension: Extension) -> StructureMCMC:
        if extension not in self._samplers:
            self._samplers[extension] = self.sampler.extended(extension)
        return self._samplers[extension]

    def prior_for(self, latents: Latents) -> tuple[Prior, float]:
        """With the penalty of the hidden nodes."""
        free, around = latents.extension.nodes(self.free), latents.dag.around()
        counts = {node: (around[node][-1] & free).bit_count() for node in latents.found}
        return self.extended(latents.extension).prior.with_hidden(counts, free.bit_count())

    def refined(self, latents: Latents, rounds: int = _MOST_ROUNDS) -> Latents:
        """Fits the covariances and the DAG by turns."""
        for turn in range(rounds):
            before, latents = latents, self.searched(self._revised(latents))
            is_settled = latents.dag == before.dag or (turn and before.score - latents.score < _SETTLED)
            if is_settled or not latents.extension.latent:
                break
        return latents

    def annealed(self, latents: Latents) -> Latents:
        """The latent nodes keep their edges, and the other arrows are let in by and by, the strongest first."""
        extension, held = latents.extension, latents.own_edges
        for weakest in ANNEALING:
            latents, _ = self.fitted(latents)
            rest = [given(each, extension.latent) for each in latents.completed]
            found = self.searched(replace(latents, completed=rest), weakest)
            latents = latents.with_edges(held | found.dag.edges & ~found.own_edges)
        return latents

    def fits(self, latents: Latents) -> list[LatentFit]:
        dag, extension, fits = latents.dag, latents.extension, []
        parents = [nodes & ~loop for nodes, loop in zip(dag.neighbours()[1], dag.loops(), strict=True)]
        for sample, start in zip(self.samples, latents.completed, strict=True):
            # An unidentified reliability would leave every slope near it unidentified too.
            loose = extension.unpinned(dag, start.design) & ~extension.hidden
            readings = bitset(
                node for node, nodes in enumerate(parents) if nodes.bit_count() == 1 and nodes & loose
            )
            fits.append(LatentFit(sample.matrix, start, parents, extension.window.period, readings))
        return fits

    def fitted(self, latents: Latents) -> tuple[Latents, list[LatentFit]]:
        fits = self.fits(latents) if latents.extension.latent else []
        completed = [each.completed for each in fits] or self.samples
        misfit = sum(each.dependence for each in completed) + sum(each.misfit_of_past for each in fits)
        offset = self.sampler.prior.tempering * misfit
        return replace(latents, completed=completed, offset=offset), fits

    def searched(self, latents: Latents, weakest: float = 0) -> Latents:
        """With the best DAG that a search finds in the completed covariances."""
        sampler, latent = self.extended(latents.extension), latents.extension.latent
        surcharge = sum(rows for rows, _, _ in self._penalties) / 2 * weakest**2
        prior, rarity = self.prior_for(latents)
        arrows = (
            each + surcharge + _AS_ROOT * (latent >> node & 1) for node, each in enumerate(prior.arrows)
        )
        constraints = sampler.constraints.fixing(self.banned(latents))
        sampler = replace(sampler, constraints=constraints, prior=replace(prior, arrows=tuple(arrows)))
        chain = sampler.chain(latents.completed)
        sampler.begin(chain, self._random, _SWEEPS_IN_SERIES if latents.extension.window.past else _SWEEPS)
        outcomes = [(round(chain.neg_log_posterior, 6), True, chain.edges)]
        if latents.dag.is_acyclic() and self.is_lawful(latents):
            chain.jump(latents.dag.edges)
            outcomes.append((round(chain.neg_log_posterior, 6), False, chain.edges))
        score, _, edges = min(outcomes)
        if self.is_lawful(found := latents.with_edges(edges)):
            return replace(found, score=latents.offset + rarity + score)
        if offending := self._offending(found):
            return self.searched(replace(latents, banned=latents.banned | offending), weakest)
        return found

    def banned(self, latents: Latents) -> int:
        """The edges that these nodes may not have, beyond those that the knowledge names."""
        extension, window = latents.extension, latents.extension.window
        idle = extension.hidden & ~window.copies(bitset(latents.found))
        # Nothing would show that a hidden node acts on what the fit cannot use.
        unusable = window.layout.arrows_between(
            extension.hidden, ~(extension.nodes(self._narrow) | extension.latent)
        )
        return window.repeated(latents.banned | unusable) | extension.at(idle)

    def _revised(self, latents: Latents) -> Latents:
        """Completed covariances favour the edges that they were fitted with, so those at latent nodes are tested."""
        latents, fits = self.fitted(latents)
        for may_add in (True, False, False) if fits else ():
            revised = latents.with_edges(self._tested(latents, fits, may_add))
            for node in members(bitset(revised.found) & self._unpinned(revised)):
                revised = revised.without(node)
            if revised.dag == latents.dag:
                break
            latents, fits = self.fitted(revised)
        return latents

    def _unpinned(self, latents: Latents) -> int:
        """The latent nodes that no sample pins down."""
        return reduce(
            and_, (latents.extension.unpinned(latents.dag, each.design) for each in latents.completed)
        )

    def _tested(self, latents: Latents, fits: Sequence[LatentFit], may_add: bool) -> int:
        """The DAG's edges, with the best change to each node's parents that involves a latent node."""
        extension, graph, (prior, _) = latents.extension, latents.dag, self.prior_for(latents)
        window, rules = extension.window, self.extended(extension).constraints.rules
        changeable = window.classes & window.layout.arrows & extension.at(extension.latent)
        changeable &= ~(rules.edges[True] | rules.edges[False] | self.banned(latents))
        changeable &= -1 if may_add else graph.edges
        arrows = [window.layout.ends(each) for each in members(changeable)]
        gains = prior.tempering * sum((each.gains(arrows) for each in fits), np.zeros(len(arrows)))
        gains -= [self._penalty(prior, latents, *each) for each in arrows]
        savings = np.where([graph.neighbours()[1][head] >> tail & 1 for tail, head in arrows], -gains, gains)
        changed = set[int]()
        for place in np.argsort(-savings, kind="stable")[: (savings > 0).sum()]:
            tail, head = arrows[place]
            if head not in changed and not graph.descendants()[head] >> tail & 1:
                other = graph.with_edges(graph.edges ^ window.repeated(1 << window.layout.arrow(tail, head)))
                if rules.allow(other):
                    graph, changed = other, changed | {head}
        return graph.edges

    def _penalty(self, prior: Prior, latents: Latents, tail: int, head: int) -> float:
        """Of an arrow, as in the kernel's score, with what chance would explain."""
        total = prior.arrows[head] - prior.discounts.get(tail, 0) * (head not in prior.discounts)
        for sample, (_, penalty, width_penalty) in zip(latents.completed, self._penalties, strict=True):
            if sample.design.free >> head & 1 and tail in sample.spans:
                slopes = len(sample.spans[head]) * len(sample.spans[tail])
                total += penalty + width_penalty * math.sqrt(slopes) + slopes / 2
        return total

    def is_lawful(self, latents: Latents) -> bool:
        if not self.extended(latents.extension).constraints.rules.allow(latents.dag):
            return False
        return self.sampler.constraints.rules.allow(latents.extension.projected(latents.dag.edges))

    def _offending(self, latents: Latents) -> int:
        """The edges at hidden nodes that, after the stronger ones, would make a forbidden edge of the projection."""
        extension, window = latents.extension, latents.extension.window
        sample, own = max(latents.completed, key=attrgetter("rows")), extension.at(extension.hidden)

        def strength(edge: int) -> float:
            a, b = (sample.columns(1 << end)[:1] for end in window.layout.ends(edge))
            return float(np.abs(sample.matrix[np.ix_(a, b)]).sum())

        kept, offending = latents.dag.edges & ~own, 0
        for edge in sorted(members(latents.dag.edges & own & window.classes), key=strength, reverse=True):
            more = kept | window.repeated(1 << edge)
            if extension.projected(more).edges & self.sampler.constraints.rules.edges[False]:
                offending |= 1 << edge
            else:
                kept = more
        return offending & ~latents.banned
