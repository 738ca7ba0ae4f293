"""A graph's negative log posterior on one data set, a term for each variable. docs/method/score.md defines it."""

from __future__ import annotations

import numpy as np

from satcausal.mcmc.kernel.compiling import compiled, inlined
from satcausal.mcmc.kernel.nodesets import Nodes, before, just, load, lowest, nothing, store
from satcausal.mcmc.kernel.randomness import hashed, slot_for
from satcausal.mcmc.kernel.regression import family, penalty
from satcausal.mcmc.kernel.state import Record, Regressions
from satcausal.mcmc.kernel.views import blanket, lineage, neighbours


@compiled
def outdate(view: Record, touched: Nodes) -> None:
    """Note whose terms may have changed with the edges at `touched`. `revert` must follow, or `rescore` and `keep`."""
    selecting = nothing()
    for node in load(view.given):
        selecting |= lineage(view, node)
    store(view.old_selecting, load(view.selecting))
    store(view.selecting, selecting)
    rescored = touched
    for node in _rerank(view) | touched:
        record = view.nodes[node]
        rescored |= load(record.watchers)
        # A term that depends only on the parents stays so, wherever the node now comes.
        if load(record.footprint) != just(node) or node in load(record.ancestors) | selecting:
            rescored |= just(node)
    store(view.rescored, rescored & load(view.scored))


@inlined
def rescore(regressions: Regressions, view: Record, among: Nodes) -> float:
    """How much the terms of these nodes have risen."""
    rise = 0.0
    for node in load(view.rescored) & among:
        record = view.nodes[node]
        record.new_term = _term(regressions, view, node)
        rise += record.new_term - record.term
    return rise


@compiled
def keep(view: Record) -> None:
    for node in load(view.rescored):
        record = view.nodes[node]
        record.term = record.new_term
        for other in load(record.footprint) ^ load(record.new_footprint):
            store(view.nodes[other].watchers, load(view.nodes[other].watchers) ^ just(node))
        store(record.footprint, load(record.new_footprint))


@compiled
def revert(view: Record) -> None:
    """Once the edges and the ancestors are back as they were."""
    selecting = load(view.selecting)
    store(view.selecting, load(view.old_selecting))
    store(view.old_selecting, selecting)
    _rerank(view)


@compiled
def _rerank(view: Record) -> Nodes:
    """A node's rank counts its ancestors, so they come before it. Returns the nodes whose place may have changed."""
    selecting = load(view.selecting)
    moved = load(view.up_to_rank[view.size]) if selecting != load(view.old_selecting) else load(view.moved)
    for node in moved:
        record = view.nodes[node]
        rank = len(lineage(view, node) | selecting | load(view.past))
        for passed in range(min(rank, record.rank), max(rank, record.rank)):
            store(view.up_to_rank[passed], load(view.up_to_rank[passed]) ^ just(node))
        record.rank = rank
    return moved


@inlined
def _term(regressions: Regressions, view: Record, node: int) -> float:
    record, columns, always = view.nodes[node], load(view.columns), load(view.given)
    parents, selecting = load(record.parents), load(view.selecting)
    is_tangled = node in load(record.ancestors) | selecting
    if not (is_tangled or load(record.spouses) | (parents - columns - always)):
        store(record.new_footprint, just(node))
        return family(regressions, view, node, parents & columns)
    within = load(view.up_to_rank[record.rank])
    earlier = load(view.up_to_rank[record.rank - 1]) | within & before(node)
    near, footprint = blanket(view, node, earlier & columns | always, within)
    near &= columns
    term = family(regressions, view, node, near)
    apart = near - neighbours(view, node)
    while apart:
        within = lineage(view, node) | lineage(view, lowest(apart)) | selecting
        # In a large loop, many have the same ancestors.
        alike = just(lowest(apart)) if within != lineage(view, node) | selecting else apart & within
        separator, seen = blanket(view, node, (within & columns | always) - just(node), within)
        term += _further(regressions, view, node, separator & columns, alike - separator)
        apart, footprint = apart - alike, footprint | seen
    store(record.new_footprint, footprint)
    return term


@inlined
def _further(regressions: Regressions, view: Record, node: int, separator: Nodes, others: Nodes) -> float:
    """The charge for the independences of `node` from each of `others`, which the graph implies too."""
    if not others:
        return 0.0
    key = hashed(hashed(~np.uint64(view.number << 16 | node), separator), others)
    slot = slot_for(key, regressions.cache)
    if slot.key != key:
        charge, alone = 0.0, family(regressions, view, node, separator)
        for other in others:
            gain = alone - family(regressions, view, node, separator | just(other))
            # Chance explains more beside many regressors, but that must not make a large blanket pay.
            least = -penalty(view, node, other) - view.nodes[node].width * view.nodes[other].width / 2
            charge += max(gain, least)
        slot.key, slot.value = key, charge
    value: float = slot.value
    return value
