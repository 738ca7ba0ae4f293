"""The edges that an estimate needs to be absent, where only the evidence says that they are."""

from __future__ import annotations

from functools import reduce
from operator import or_

from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.graphs.bits import members
from satcausal.knowledge.formula import Formula
from satcausal.runtime.clock import tick


def absences(formula: Formula, graphs: FittingGraphs) -> list[str]:
    """Those that knowledge allows, and of which any one would make the formula false in its likeliest graph."""
    is_right = graphs.predicate(formula)
    if graphs.basis != "discovery" or (graph := next(filter(is_right, graphs), None)) is None:
        return []
    conditions = map(graphs.semantics.condition, formula.atoms())
    suspects = reduce(
        or_, (cut for each in conditions if not each.holds(graph) for cut in each.cuts(graph)), 0
    )
    found, layout = [], graph.layout
    for edge in members(suspects & graphs.widest.edges):
        tick()
        # Where loops are forbidden, an arrow can only come in place of its opposite.
        opposite = 1 << layout.arrow(*layout.ends(edge)[::-1]) if edge < layout.square else 0
        options = {graph.edges | 1 << edge, graph.edges & ~opposite | 1 << edge}
        if any(not is_right(each) and graphs.rules.allow(each) for each in map(graph.with_edges, options)):
            found.append(str(graph.with_edges(1 << edge)))
    return found
