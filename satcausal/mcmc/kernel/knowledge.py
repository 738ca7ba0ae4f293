"""Checks a graph against knowledge and beliefs."""

from __future__ import annotations

from satcausal.mcmc.kernel.compiling import compiled
from satcausal.mcmc.kernel.nodesets import Nodes, load, store
from satcausal.mcmc.kernel.state import (
    BACKWARD,
    BY_COUNT,
    CHILDREN,
    CONFOUNDED,
    FORWARD,
    IS_ANCESTOR,
    IS_EDGE,
    SPOUSES,
    Array,
    Gates,
    Record,
)
from satcausal.mcmc.kernel.views import edges_between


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
def disbelief(circuit: Gates, view: Record, cursor: Record) -> float:
    """The weight of the false formulas. If lemmas do not decide some gate, `cursor.wanted` names it."""
    weight = 0.0
    for number in range(len(circuit.gates)):
        gate = circuit.gates[number]
        if gate.kind == IS_EDGE:
            gate.value = edges_between(view, gate.a, gate.b) & gate.edge != 0
        elif gate.kind == IS_ANCESTOR:
            gate.value = gate.a in load(view.nodes[gate.b].ancestors)
        elif gate.kind == BY_COUNT:
            count = 0
            for place in range(gate.a, gate.b):
                source = circuit.inputs[place]
                count += circuit.gates[source].value if source >= 0 else 1 - circuit.gates[~source].value
            gate.value = gate.fewest <= count <= gate.most
        elif not _decide_by_lemma(circuit, view, gate):
            cursor.wanted = number
            for node in range(view.size):
                store(circuit.candidate[CHILDREN, node], load(view.nodes[node].children))
                store(circuit.candidate[SPOUSES, node], load(view.nodes[node].spouses))
            break
        if not gate.value:
            weight += gate.weight
    return weight


@compiled
def _decide_by_lemma(circuit: Gates, view: Record, gate: Record) -> bool:
    """`gate.a` is the atom. `gate.b` is the slot that served last, which is the likeliest to serve again."""
    slots = circuit.verdicts.shape[1]
    for offset in range(slots):
        slot = (gate.b + offset) % slots
        verdict: int = circuit.verdicts[gate.a, slot]
        for node in range(view.size if verdict else 0):
            arrows = load(circuit.lemmas[gate.a, slot, CHILDREN, node])
            confounders = load(circuit.lemmas[gate.a, slot, SPOUSES, node])
            children, spouses = load(view.nodes[node].children), load(view.nodes[node].spouses)
            lacking, shared = (
                (arrows - children) | (confounders - spouses),
                arrows & children | confounders & spouses,
            )
            if lacking if verdict > 0 else shared:
                verdict = 0
                break
        if verdict:
            gate.b, gate.value = slot, verdict > 0
            return True
    return False
