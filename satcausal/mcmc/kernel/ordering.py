"""A good graph to start from: an order of the variables, and the best parents for each among the earlier ones."""

from __future__ import annotations

import math

import numpy as np

from satcausal.mcmc.kernel.between import between
from satcausal.mcmc.kernel.compiling import compiled, entry, inlined
from satcausal.mcmc.kernel.nodesets import Nodes, just, load, nothing, store
from satcausal.mcmc.kernel.randomness import hashed, slot_for, uniform
from satcausal.mcmc.kernel.regression import family
from satcausal.mcmc.kernel.state import Array, Between, Record, Regressions, State
from satcausal.mcmc.kernel.views import prior_of_parents

_LEAST_GAIN = 1e-6
_FEW_SETS = 20
"""Where a parent comes later, the means of more data sets would draw in many others in its place."""


@entry
def improve_order(
    state: State, order: Array, turns: Array, candidates: Array, parents: Array, useless: Array
) -> bool:
    """Move each node of `turns` to its best place in `order`. Returns whether any move was a gain.

    Only `candidates` count as parents while moving. Those found in the end are in `parents`, and join them.
    Nodes that were found `useless` beside some parents are not tried again while those stay the same.
    The past of time series is in no order, and comes before all of it.
    """
    regressions, means, views, cursor = state.regressions, state.between, state.views, state.cursor[0]
    gain = 0.0
    for node in turns:
        place = 0
        while order[place] != node:
            place += 1
        for later in range(place + 1, len(order)):
            order[later - 1] = order[later]
        best_place, saving = _best_place(regressions, means, views, cursor, order, candidates, node, place)
        for later in range(len(order) - 1, best_place, -1):
            order[later] = order[later - 1]
        order[best_place] = node
        gain += saving
    earlier = load(views[0].past)
    for node in order:
        possible = earlier & load(state.rules[node].possible_parents)
        chosen, score = _best_parents(
            regressions, means, views, node, earlier & load(candidates[node]), nothing(), 0.0
        )
        tried = nothing() if chosen != load(parents[node]) else load(useless[node])
        better, _ = _best_parents(regressions, means, views, node, possible - tried, chosen, score)
        if better != chosen and tried:  # Beside a new parent, a useless one may pay.
            better, _ = _best_parents(regressions, means, views, node, possible, chosen, score)
        store(useless[node], nothing() if better != chosen else tried | possible)
        chosen = better
        store(parents[node], chosen)
        store(candidates[node], load(candidates[node]) | chosen)
        for parent in chosen:
            turned = (chosen | just(node)) & load(state.rules[parent].possible_parents)
            store(candidates[parent], load(candidates[parent]) | turned)
        earlier |= just(node)
    return gain > _LEAST_GAIN * len(order)


@compiled
def _best_place(
    regressions: Regressions,
    means: Between,
    views: Array,
    cursor: Record,
    order: Array,
    candidates: Array,
    node: int,
    was: int,
) -> tuple[int, float]:
    """With what it saves. `order` lacks `node`, and its last item is void.

    Ties are broken at random: such moves gain nothing, but they clear the way for others that do.
    """
    earlier, mine = load(views[0].past), load(candidates[node])
    own, others, present, best, best_place, ties = 0.0, 0.0, 0.0, math.inf, was, 0
    for place in range(len(order)):
        score = own + others
        if place == was:
            present = score
        if score < best - _LEAST_GAIN:
            best, ties = score, 0
        if score < best + _LEAST_GAIN:
            ties += 1
            if uniform(cursor) * ties < 1:
                best_place = place
        if place + 1 == len(order):
            break
        passed = order[place]
        theirs = load(candidates[passed])
        if node in theirs:
            others += _least_score(regressions, means, views, passed, earlier & theirs)
            others -= _least_score(regressions, means, views, passed, (earlier | just(node)) & theirs)
        earlier |= just(passed)
        if passed in mine:
            own = _least_score(regressions, means, views, node, earlier & mine)
    return best_place, present - best


@inlined
def _least_score(regressions: Regressions, means: Between, views: Array, node: int, among: Nodes) -> float:
    """Orders change little from sweep to sweep, so this is cached, as if for one more view."""
    key = hashed(np.uint64(len(views) << 16 | node), among)
    slot = slot_for(key, regressions.cache)
    if slot.key != key:
        slot.value = _best_parents(regressions, means, views, node, among, nothing(), 0.0)[1]
        slot.key = key
    score: float = slot.value
    return score


@compiled
def _best_parents(
    regressions: Regressions,
    means: Between,
    views: Array,
    node: int,
    among: Nodes,
    chosen: Nodes,
    score: float,
) -> tuple[Nodes, float]:
    """From those `chosen` at some `score`, add the best parent while that pays, then drop the worst while that does."""
    for is_growing in (True, False):
        while True:
            change = nothing()
            for other in among - chosen if is_growing else chosen:
                trial = chosen ^ just(other)
                trial_score = prior_of_parents(views[0], node, trial)
                if 0 < len(means.sets) <= _FEW_SETS:
                    trial_score += between(means, views[0], node, trial)
                for number in range(len(views)):
                    view = views[number]
                    if node in load(view.scored) - load(view.do):
                        trial_score += family(regressions, view, node, trial & load(view.columns))
                if trial_score < score - _LEAST_GAIN:
                    change, score = just(other), trial_score
            if not change:
                break
            chosen ^= change
    return chosen, score
