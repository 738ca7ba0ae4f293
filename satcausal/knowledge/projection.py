"""What stays true of a graph when all but some nodes are hidden.

Hiding nodes turns paths through them into arrows, and their forks into confounders. It changes no ancestral
relation and no separation among the rest, under either criterion.
"""

from __future__ import annotations

from satcausal.graphs.bits import bitset
from satcausal.graphs.condition import Condition, HasEdge
from satcausal.graphs.connection import Connection
from satcausal.graphs.directed import Ancestry
from satcausal.knowledge.formula import Atom, Formula, conjuncts
from satcausal.knowledge.semantics import Semantics


def nodes_named(formula: Formula, semantics: Semantics) -> int:
    """The nodes that its edges, ancestral relations and dependences name."""
    nodes = 0
    for atom in formula.atoms():
        nodes |= _nodes(semantics.condition(atom), semantics)
    return nodes


def survives(formula: Formula, kept: int, semantics: Semantics) -> bool:
    """Whether a true formula surely stays so when the other nodes are hidden, and left without edges."""
    for part, value in conjuncts(formula):
        condition = semantics.condition(part) if isinstance(part, Atom) else None
        is_inside = condition is not None and not _nodes(condition, semantics) & ~kept
        match condition:
            case HasEdge() if value == is_inside:
                pass
            case Ancestry(source, target) if not value or (is_inside and source != target):
                pass
            case Connection() if is_inside:
                pass
            case _:
                return False
    return True


def _nodes(condition: Condition, semantics: Semantics) -> int:
    match condition:
        case HasEdge(edge):
            return bitset(semantics.empty.layout.ends(edge))
        case Ancestry(source, target):
            return 1 << source | 1 << target
        case Connection(x, y, given, do):
            return 1 << x | 1 << y | given | do
    return 0
