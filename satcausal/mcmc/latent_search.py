"""Where structural EM starts. Arrows can stand in for a hidden variable, so there are many local optima."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from itertools import chain
from operator import attrgetter, or_

import numpy as np

from satcausal.graphs.bits import bitset, members
from satcausal.mcmc.extension import FEWEST_NEIGHBOURS, Extension
from satcausal.mcmc.structural_em import ANNEALING, Latents, StructuralEM
from satcausal.models.completion import Weights, principal_component, varimax

_NOISY_COLUMNS, _MOST_FACTORS = 3, 10
_SALIENT = 0.15
"""The least loading that a start has. With more, arrows would take the place of the cross-loadings."""

_DECISIVE = 300.0
"""In nats. A start that gains so much is taken without trying the rest."""

_score = attrgetter("score")


def with_declared(em: StructuralEM) -> Latents:
    """With no hidden node. One that knowledge declares starts as the first principal component of its indicators."""
    constraints = em.sampler.constraints
    window, empty = constraints.window, constraints.semantics.empty
    measured = bitset(node for each in em.samples for node in each.spans)
    required = empty.with_edges(constraints.rules.edges[True]).neighbours()[0]
    indicators = {node: required[node] & em.free for node in range(window.period) if not measured >> node & 1}
    declared, anchored = (
        bitset(node for node, each in indicators.items() if each.bit_count() > fewest) for fewest in (0, 1)
    )
    declared = anchored if window.past else declared
    latents = Latents(
        Extension(window, 0, declared, anchored), em.samples, empty.with_edges(em.sampler.starts[0])
    )
    for node in members(declared):
        latents = latents.with_guess(node, _component(latents.with_edges(0), indicators[node]))
    for weakest in ANNEALING if declared else ():
        latents, _ = em.fitted(em.searched(latents, weakest))
    return em.refined(latents)


def with_hidden(em: StructuralEM, best: Latents) -> Iterator[Latents]:
    """More hidden variables each time, until that has not paid."""
    while True:
        tried: list[Latents] = []
        for start in chain(_rotated_factors(em, best), _with_another(em, best)):
            if len((found := em.refined(start)).found) > len(best.found) and found.score < math.inf:
                tried.append(found)
                if found.score < best.score - _DECISIVE:
                    break
        if not tried:
            return
        larger = min(tried, key=_score)
        larger = min([larger, *map(em.refined, _rerouted(em, larger))], key=_score)
        # While each node gains so much, more are to come, and it is too early to polish.
        if best.score - _DECISIVE < larger.score < best.score:
            larger = _polished(em, larger)
        if larger.found:
            yield larger.resized(0)
        if larger.score >= best.score or not larger.found:
            return
        best = larger


def _polished(em: StructuralEM, latents: Latents) -> Latents:
    """Each hidden node is started afresh, and then left out: a later one may have made it needless."""
    for node in latents.found:
        latents = min(latents, em.refined(_as_common_cause(em, latents, node)), key=_score)
    for node in latents.found if len(latents.found) > 1 else ():
        latents = min(latents, em.refined(latents.without(node)), key=_score)
    return latents


def _with_another(em: StructuralEM, latents: Latents) -> Iterator[Latents]:
    """A new node is a cause of everything, or the true value behind a column."""
    latents = latents.resized(1)
    extension, layout, node = latents.extension, latents.dag.layout, latents.extension.window.period - 1
    if (children := _possible_children(em, latents, node)).bit_count() < 2:
        return
    strong = em.searched(latents, ANNEALING[0])
    for start in (latents.with_edges(latents.own_edges), strong):
        yield _as_common_cause(em, start.with_guess(node, _component(start, children)), node)
    signs = Counter[int]()
    for fit in em.fits(strong):
        signs.update(fit.signs_of_noise())
    below, above, _ = strong.dag.neighbours()
    for noisy in [each for each, sign in signs.most_common() if children >> each & 1 and sign > 1][
        :_NOISY_COLUMNS
    ]:
        edges = strong.dag.edges & ~extension.at(1 << noisy) | layout.arrows_between(above[noisy], 1 << node)
        edges |= layout.arrows_between(1 << node, below[noisy] & children | 1 << noisy)
        yield _rewired(em, latents.with_guess(node, {(noisy, 0): 1}), edges, node)


def _rotated_factors(em: StructuralEM, latents: Latents) -> Iterator[Latents]:
    """Several at once, as in exploratory factor analysis. Added one by one, each would be a blend of all."""
    if len(latents.found) > 1 or latents.extension.window.past:
        return
    sample, wider = max(em.samples, key=attrgetter("rows")), latents.resized(1)
    items = members(_possible_children(em, wider, wider.extension.window.period - 1) & sample.design.free)
    lines = [sample.spans[item].start for item in items]
    sizes, axes = np.linalg.eigh(sample.matrix[np.ix_(lines, lines)])
    by_chance = (1 + math.sqrt(len(items) / sample.rows)) ** 2
    if (count := min(int((sizes > by_chance).sum()), len(items) // FEWEST_NEIGHBOURS, _MOST_FACTORS)) < 2:
        return
    latents = latents.with_edges(latents.own_edges).resized(count)
    layout, rotated = latents.dag.layout, varimax(axes[:, -count:] * np.sqrt(sizes[-count:]))
    for node, loadings in enumerate(rotated.T, layout.size - count):
        weights = {
            (item, 0): each for item, each in zip(items, loadings, strict=True) if abs(each) > _SALIENT
        }
        children = bitset(item for item, _ in weights) | bitset(latents.found)
        edges = latents.dag.edges | layout.arrows_between(1 << node, children)
        latents = _rewired(em, latents.with_guess(node, weights), edges, node)
    yield em.annealed(latents)


def _as_common_cause(em: StructuralEM, latents: Latents, node: int) -> Latents:
    """With the node acting on all that it may."""
    extension = latents.extension
    others = latents.dag.edges & ~extension.at(extension.window.copies(1 << node))
    loadings = latents.dag.layout.arrows_between(1 << node, _possible_children(em, latents, node))
    return em.annealed(_rewired(em, latents, others | loadings, node))


def _rerouted(em: StructuralEM, latents: Latents) -> Iterator[Latents]:
    """What acts on most of a hidden node's children may act on that node. If it is a child, its parents may."""
    layout, (children, parents, _) = latents.dag.layout, latents.dag.neighbours()
    for node in latents.found:
        own, below = children[node], latents.dag.descendants()[node] | 1 << node
        wide = bitset(
            each for each, nodes in enumerate(children) if 2 * (nodes & own).bit_count() > own.bit_count()
        )
        causes = reduce(or_, (parents[each] for each in members(wide & own)), wide) & ~below
        if wide & own | causes:
            edges = latents.dag.edges & ~layout.arrows_between(causes | wide & own, own)
            yield _rewired(em, latents, edges | layout.arrows_between(causes, 1 << node), node)


def _rewired(em: StructuralEM, latents: Latents, edges: int, node: int) -> Latents:
    """With those of the edges that knowledge allows. A hidden series is taken to last."""
    window, rules = latents.extension.window, em.extended(latents.extension).constraints.rules
    lasting = 1 << window.layout.arrow(node + window.period, node) if window.past else 0
    return latents.with_edges((edges | lasting) & ~rules.edges[False] | rules.edges[True])


def _possible_children(em: StructuralEM, latents: Latents, node: int) -> int:
    forbidden = latents.dag.with_edges(em.extended(latents.extension).constraints.rules.edges[False])
    return latents.extension.nodes(em.free) & ~forbidden.neighbours()[0][node]


def _component(latents: Latents, nodes: int) -> Weights:
    sample = max(latents.completed, key=lambda each: each.rows * (nodes & each.design.free).bit_count() ** 2)
    return principal_component(sample, nodes, latents.dag.neighbours()[1])
