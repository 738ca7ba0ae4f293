"""Checks a graph against knowledge and beliefs."""

from __future__ import annotations

import math

from satcausal.mcmc.kernel.compiling import compiled, inlined
from satcausal.mcmc.kernel.nodesets import Nodes, load
from satcausal.mcmc.kernel.state import (
    BACKWARD,
    BY_COUNT,
    CONFOUNDED,
    FORWARD,
    IS_ANCESTOR,
    IS_BIASED,
    IS_EDGE,
    IS_INSEPARABLE,
    IS_LONG_LOOP,
    IS_ROUTE,
    IS_SUMMARY_PATH,
    Array,
    Gates,
    Record,
)
from satcausal.mcmc.kernel.views import edges_between
from satcausal.mcmc.kernel.walks import (
    has_long_loop,
    has_route,
    has_summary_path,
    is_biased,
    is_connected,
    is_inseparable,
    project,
)


@compiled
def may_flip(rules: Array, cursor: Record) -> bool:
    for number in range(cursor.edit_count):
        edit = cursor.edits[number]
        fixed = (edit.a in load(rules[edit.b].fixed_parents)) * FORWARD
        fixed |= (edit.b in load(rules[edit.a].fixed_parents)) * BACKWARD
        fixed |= (edit.b in load(rules[edit.a].fixed_spouses)) * CONFOUNDED
        if edit.flips & fixed:
            return False
    return True


@compiled
def obeys_rules(rules: Array, view: Record, heads: Nodes) -> bool:
    """After the arrows into `heads` have changed."""
    for node in heads:
        if len(load(view.nodes[node].parents)) > rules[node].most_parents:
            return False
    for node in load(view.moved):
        ancestors = load(view.nodes[node].ancestors)
        if ancestors & load(rules[node].banned_ancestors) | (load(rules[node].needed_ancestors) - ancestors):
            return False
    return True


@compiled
def disbelief(circuit: Gates, view: Record) -> float:
    """The weight of the false formulas. The rest of a count's parts are skipped once it is decided."""
    weight, number = 0.0, 0
    while number < len(circuit.gates) and weight < math.inf:
        gate = circuit.gates[number]
        number += 1
        if gate.kind == BY_COUNT:
            value, gate.tally = gate.fewest <= gate.tally <= gate.most, 0
        elif gate.kind == IS_EDGE:
            value = edges_between(view, gate.a, gate.b) & gate.edge != 0
        elif gate.kind == IS_ANCESTOR:
            value = gate.a in load(view.nodes[gate.b].ancestors)
        else:
            value = _has_walk(circuit, view, gate)
        value ^= gate.is_negated != 0
        if gate.whole < 0:
            weight += 0.0 if value else gate.weight
            continue
        count = circuit.gates[gate.whole]
        count.tally += value
        least, most = count.tally, count.tally + gate.later_parts
        if most < count.fewest or least > count.most or (count.fewest <= least and most <= count.most):
            number = gate.whole
    return weight


@inlined
def _has_walk(circuit: Gates, view: Record, gate: Record) -> bool:
    graph, given, do = view, load(gate.given), load(gate.do)
    if do or load(gate.hidden) or gate.kind == IS_BIASED:
        graph = circuit.scratch[0]
        project(view, load(gate.hidden), do, graph)
    if gate.kind == IS_ROUTE:
        return has_route(graph, gate, circuit.stops, circuit.trail)
    if gate.kind == IS_LONG_LOOP:
        return has_long_loop(graph, gate.a, circuit.trail)
    if gate.kind == IS_SUMMARY_PATH:
        return has_summary_path(graph, gate.a, gate.b)
    if gate.kind == IS_BIASED:
        return is_biased(view, graph, gate.a, gate.b, given, do)
    if gate.kind == IS_INSEPARABLE:
        return is_inseparable(graph, gate.a, gate.b, given)
    return is_connected(graph, gate.a, gate.b, given)
