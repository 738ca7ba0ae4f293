"""What a graph beside hidden causes of many cannot vouch for. They are fitted as roots, and may be none."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.models.factors import FEWEST_CHILDREN
from satcausal.models.interventions.shifts import Shifts
from satcausal.runtime.clock import tick
from satcausal.stats.association import LEVEL, combined_p_value
from satcausal.stats.separations import direct_test
from satcausal.stats.sufficient import SufficientStatistics


class HiddenDoubts(NamedTuple):
    """Each is a set of edges."""

    loose: int = 0
    """Between siblings of which one has too few unlinked ones to tell an edge from a loading."""
    separated: int = 0
    """Between siblings, or a child and its parent, that measured variables seem to separate."""
    mediated: int = 0
    """The arrows to all its children, from what may be a cause of a hidden cause."""
    shifted: int = 0
    """The arrows from targets to what they moved, perhaps through a hidden cause. Holding that fixed would hide it."""

    @classmethod
    def of(
        cls,
        graph: Graph,
        hidden: Sequence[int],
        without: Graph,
        samples: Sequence[SufficientStatistics],
        shifts: Shifts | None,
        sigma: bool,
    ) -> HiddenDoubts:
        """`without` is a good graph with no such causes, and the samples and shifts do not hold them fixed."""
        layout, loose, separated, mediated = graph.layout, 0, 0, 0
        parents, neighbours = graph.neighbours()[1], [nodes for *_, nodes in graph.around()]
        shifted = _shifted(graph, shifts) if hidden and shifts else graph.with_edges(0)
        for children in hidden:
            tied = bitset(
                node
                for node in members(children)
                if (children & ~neighbours[node]).bit_count() < FEWEST_CHILDREN
            )
            loose |= layout.confounders_between(tied, children)
            loose |= layout.arrows_between(tied, children) | layout.arrows_between(children, tied)
            causes = tied  # Each may stand in for the hidden cause, so that its parents are that one's.
            for node in members(children):
                causes |= parents[node] if tied >> node & 1 else parents[node] & ~children
            outside = ((a, b) for b in members(children) for a in members(parents[b] & ~children))
            for a, b in (*combinations(members(children), 2), *map(sorted, outside)):
                tick()
                if any(_p_value(a, b, each, samples, sigma) >= LEVEL**2 for each in (graph, without)):
                    separated |= layout.between(a, b)
                    # Two causes of a hidden variable look linked once it is held fixed.
                    if graph.joins(a, b) and children >> a & children >> b & 1:
                        causes |= 1 << a | 1 << b
            causes |= bitset(
                target
                for target, moved in enumerate(shifted.neighbours()[0])
                if 2 * (moved & children).bit_count() >= (children & ~(1 << target)).bit_count()
            )
            mediated |= layout.arrows_between(causes, children)
        return cls(loose, separated, mediated, shifted.edges)


def _shifted(graph: Graph, shifts: Shifts) -> Graph:
    """With an arrow from each target to what its experiments moved. Among several targets, any may be the cause."""
    is_involved, arrows = shifts.means.is_involved & ~shifts.means.is_control[:, None], 0
    for target, node in product(np.flatnonzero(is_involved.any(axis=0)).tolist(), range(graph.layout.size)):
        tick()
        if numbers := np.flatnonzero(is_involved[:, target] & ~is_involved[:, node]).tolist():
            alone, together = shifts.total(target, node), [shifts.test(each, node) for each in numbers]
            if min(combined_p_value(alone), combined_p_value(together)) < LEVEL:
                arrows |= 1 << graph.layout.arrow(target, node)
    return graph.with_edges(arrows)


def _p_value(a: int, b: int, graph: Graph, samples: Sequence[SufficientStatistics], sigma: bool) -> float:
    tests = [
        direct_test(each, graph, a, b, sigma, level=0)[0] for each in samples if each.design.has_pair(a, b)
    ]
    return combined_p_value([each.association for each in tests]) if tests else 0
