"""Takes or refuses moves, and records the graphs met."""

from __future__ import annotations

import math

from satcausal.mcmc.kernel.between import between_near, score_of_sourceless
from satcausal.mcmc.kernel.compiling import compiled, entry, inlined
from satcausal.mcmc.kernel.knowledge import disbelief, may_flip, obeys_rules
from satcausal.mcmc.kernel.moves import propose
from satcausal.mcmc.kernel.nodesets import Nodes, just, load, nothing, store
from satcausal.mcmc.kernel.randomness import uniform
from satcausal.mcmc.kernel.score import keep, outdate, rescore, revert
from satcausal.mcmc.kernel.state import (
    ADJACENT,
    ANCESTORS,
    CHILDREN,
    SPOUSES,
    Array,
    Record,
    State,
)
from satcausal.mcmc.kernel.views import (
    blanket,
    flip,
    lineage,
    neighbours,
    prior_of_parents,
    restore_ancestors,
    trace_ancestors,
)

_EARLY_SHARE = 0.25
"""With all of the rise, moves that trade the fit of the means against that of the correlations would be stuck."""


@entry
def advance(
    state: State, script: Array, steps: int, temperature: float, limit: float, is_rough: bool, rises: Array
) -> None:
    """Go on until `cursor.step` is `steps`.

    With no `script` these are Metropolis steps, on the score divided by `temperature`. With one, each of its
    edits is taken if the score rises by at most `limit`, and `rises` gets the amounts. Under an infinite limit,
    knowledge is not checked. A rough rise leaves out the terms of all but the edited nodes.
    """
    cursor = state.cursor[0]
    while cursor.step < steps:
        allowance, slack = limit, math.inf
        if len(script):
            edit, wanted = cursor.edits[0], script[cursor.step]
            edit.a, edit.b, edit.flips, cursor.edit_count = wanted.a, wanted.b, wanted.flips, 1
        else:
            odds = propose(cursor, state.views[0], state.proposals)
            if odds == -math.inf or not cursor.edit_count:
                cursor.step += 1
                continue
            slack = -temperature * math.log1p(-uniform(cursor))
            allowance = temperature * odds + slack
        rise = _attempt(state, cursor, allowance, slack, temperature * cursor.highest_barrier, is_rough)
        if len(script):
            rises[cursor.step] = rise
        cursor.step += 1


@inlined
def _attempt(
    state: State, cursor: Record, allowance: float, slack: float, cap: float, is_rough: bool
) -> float:
    """Keep the cursor's edits if the score rises by at most `allowance`. Returns the rise.

    In a screen, acceptance is delayed (Christen and Fox, 2005): a share of the rise so far may refuse a move, if it
    exceeds `slack`, the random part of the allowance. The way back is made as much harder. That is checked after
    the means, and up to `cap` after the terms of the edited nodes.
    """
    views, graph, is_checked = state.views, state.views[0], allowance < math.inf
    if is_checked and not may_flip(state.rules, cursor):
        return math.inf
    touched, has_means = _touched(graph, cursor), len(state.between.sets) > 0
    share = _EARLY_SHARE if has_means and slack < math.inf else 0.0
    sparsity = -_prior(graph, cursor, touched)
    misfit = -between_near(state.between, graph, touched) if has_means else 0.0
    heads = flip(graph, cursor)
    trace_ancestors(graph, heads)
    is_lawful = not is_checked or obeys_rules(state.rules, graph, heads)
    if has_means and is_lawful:
        misfit += between_near(state.between, graph, touched)
    if not is_lawful or share * misfit > slack:
        flip(graph, cursor)
        restore_ancestors(graph)
        return math.inf
    first_barrier = share * misfit
    sparsity += _prior(graph, cursor, touched) + cursor.depth_penalty * _deepening(graph)
    for number in range(len(views)):
        if number:
            trace_ancestors(views[number], flip(views[number], cursor))
        outdate(views[number], touched)
    for is_early in (True, False):  # A loop, so that `rescore` is compiled once.
        among = touched if is_early else load(graph.up_to_rank[graph.size]) - touched
        for number in range(len(views)):
            misfit += rescore(state.regressions, views[number], among)
        if is_early:
            barrier = min(max(share * (misfit + sparsity), -cap), cap)
            if barrier > slack:
                _take_back(views, cursor)
                return math.inf
            allowance += min(first_barrier, barrier, 0.0)
            if is_rough:
                break
    sourceless, weight = cursor.sourceless, cursor.disbelief
    may_pay = misfit + sparsity - sourceless - weight <= max(allowance, 0)
    is_only_tried = allowance == -math.inf
    if heads and (may_pay or (is_only_tried and not is_rough)):
        sourceless = score_of_sourceless(state.between.sets, graph)
    misfit += sourceless - cursor.sourceless
    rise: float = misfit + sparsity
    if is_checked and len(state.circuit.gates) and rise - weight <= allowance:
        weight = disbelief(state.circuit, graph)
        rise += weight - cursor.disbelief
    if rise <= allowance:
        for number in range(len(views)):
            keep(views[number])
        cursor.misfit += misfit
        cursor.sparsity += sparsity
        cursor.sourceless, cursor.disbelief = sourceless, weight
    else:
        _take_back(views, cursor)
    return rise


@inlined
def _touched(graph: Record, cursor: Record) -> Nodes:
    touched = nothing()
    for number in range(cursor.edit_count):
        a, b = cursor.edits[number].a, cursor.edits[number].b
        while max(a, b) < graph.size:
            touched |= just(a) | just(b)
            a, b = a + graph.period, b + graph.period
    return touched


@compiled
def _take_back(views: Array, cursor: Record) -> None:
    for number in range(len(views)):
        flip(views[number], cursor)
        restore_ancestors(views[number])
        revert(views[number])


@compiled
def _prior(graph: Record, cursor: Record, nodes: Nodes) -> float:
    penalty, past = 0.0, load(graph.past)
    for node in nodes - past:  # A class of edges is paid for once, in the newest slice.
        record = graph.nodes[node]
        penalty += prior_of_parents(graph, node, load(record.parents))
        penalty += graph.hub_penalties[len(load(record.children))]
        penalty += (
            (len(load(record.spouses)) + len(load(record.spouses) & past)) * cursor.confounder_penalty / 2
        )
    return penalty


@compiled
def _deepening(graph: Record) -> float:
    """How much the log of the size of each node's lineage has grown, summed."""
    growth, logs = 1.0, 0.0
    for node in load(graph.moved):
        growth *= len(lineage(graph, node)) / len(load(graph.nodes[node].old_ancestors) | just(node))
        if not 1e-200 < growth < 1e200:  # Logs are slow, but hundreds of factors can overflow.
            growth, logs = 1.0, logs + math.log(growth)
    return logs + math.log(growth)


@entry
def tabulate(views: Array, tables: Array) -> None:
    """`ADJACENT` has at least the later nodes that no set separates from each. For time series, only neighbours."""
    graph = views[0]
    for node in range(graph.size):
        record, adjacent = graph.nodes[node], neighbours(graph, node)
        store(tables[CHILDREN, node], load(record.children))
        store(tables[SPOUSES, node], load(record.spouses))
        store(tables[ANCESTORS, node], load(record.ancestors))
        for other in range(node + 1, 0 if load(graph.past) else graph.size):
            within = lineage(graph, node) | lineage(graph, other)
            if other not in adjacent and other in blanket(graph, node, within - just(node), within)[0]:
                adjacent |= just(other)
        store(tables[ADJACENT, node], adjacent)
