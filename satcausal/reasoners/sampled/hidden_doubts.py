"""What a graph beside hidden causes of many cannot vouch for. They are fitted as roots, and may be none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

from satcausal.model.bits import bitset, members
from satcausal.model.graph import Graph
from satcausal.reasoners.sampled.bitsets import bits
from satcausal.statistics.association import LEVEL, combined_p_value
from satcausal.statistics.factors import FEWEST_CHILDREN
from satcausal.statistics.sample import Sample
from satcausal.statistics.separations import direct_test
from satcausal.statistics.shifts import Shifts


class HiddenDoubts(NamedTuple):
    """Each is a set of edges."""

    loose: int = 0
    """Between siblings of which one has too few unlinked ones to tell an edge from a loading."""
    separated: int = 0
    """Between siblings, or a child and its parent, that measured variables seem to separate."""
    mediated: int = 0
    """The arrows to all its children, from what may be a cause of a hidden cause."""

    @classmethod
    def of(
        cls,
        graph: Graph,
        hidden: Sequence[int],
        without: Graph,
        samples: Sequence[Sample],
        shifts: Shifts | None,
        sigma: bool,
        tick: Callable[[], None],
    ) -> HiddenDoubts:
        """`without` is a good graph with no such causes, and the samples and shifts do not hold them fixed."""
        layout, loose, separated, mediated = graph.layout, 0, 0, 0
        parents, neighbours = graph.neighbours()[1], [nodes for *_, nodes in graph.around()]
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
            mediated |= layout.arrows_between(causes | _movers(children, shifts), children)
        return cls(loose, separated, mediated)


def _movers(children: int, shifts: Shifts | None) -> int:
    """The targets of the experiments that clearly moved most of these."""
    if shifts is None:
        return 0
    is_most = shifts.is_clear(LEVEL)[:, members(children)].mean(axis=1) >= 0.5
    return bits(shifts.is_moved[is_most].any(axis=0))


def _p_value(a: int, b: int, graph: Graph, samples: Sequence[Sample], sigma: bool) -> float:
    tests = [
        direct_test(each, graph, a, b, sigma, level=0)[0] for each in samples if each.design.has_pair(a, b)
    ]
    return combined_p_value([each.association for each in tests]) if tests else 0
