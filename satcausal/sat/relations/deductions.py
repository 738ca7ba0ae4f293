"""What a known graph's separations say outright about every graph that shares them.

A solver would find all this by itself, a failed candidate at a time.

- If, given a set, x is connected to u and not to v, there is no arrow from u to v.
- If a set separates x and y, and both are connected to u, there is no arrow from u into the set.
- A separated pair has no two edges that would connect it through a third node.
- A member of a minimal separator is an ancestor of an end, or of what is always given.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import combinations, product
from operator import and_, or_

from satcausal.graphs.bits import Lookup, members, nodes_of
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.sat.relations.basis import BasisSet
from satcausal.sat.relations.sheet import Sheet


class Deductions:
    """Each method takes the edges that are still possible, and says the more the fewer those are."""

    def __init__(self, basis: BasisSet, truth: Graph, pairwise: Sheet, minimal: Sheet) -> None:
        self._basis, self._truth, self._pairwise, self._minimal = basis, truth, pairwise, minimal
        self._separated = reduce(or_, pairwise.independent)

    def clashes(self, possible: Graph) -> Iterator[tuple[int, int]]:
        """Pairs of edges that would connect two separated nodes through a third."""
        for x, middle, y, experiment, is_given in self._triples(possible):
            (x_in, x_out), (y_in, y_out) = (_edges_at(middle, end, possible, experiment.do) for end in (x, y))
            if is_given:
                yield from product(x_in, y_in)
            else:
                yield from product(x_in + x_out, y_out)
                yield from product(x_out, y_in)

    def causes(self, possible: Graph) -> set[tuple[int, int]]:
        """Nodes, each with a set of which it is an ancestor of some member.

        A member of a minimal separator is an ancestor of one of the pair, or of what selected the rows.
        """
        return {
            (node, (1 << x | 1 << y | experiment.given) & possible.descendants(experiment.do)[node])
            for x, y, given, experiment in self.minimal_separations()
            for node in nodes_of(given & experiment.measured)
        }

    def minimal_separations(self) -> Iterator[tuple[int, int, int, Experiment]]:
        """Each separable pair, with a separating set of which no part would do."""
        given = dict.fromkeys(members(self._separated), 0)
        for node, lanes in enumerate(self._minimal.given):
            for lane in members(lanes & self._separated):
                given[lane] |= 1 << node
        for lane, nodes in given.items():
            x, y, experiment = self._basis.pairs[lane]
            yield x, y, nodes, experiment

    def ruled_out(self, possible: Graph) -> int:
        """Arrows that would take a walk from a node that it is known to reach to one that it is known not to."""
        basis, sheet, edges = self._basis, self._pairwise, 0
        tested = reduce(or_, sheet.dependent, self._separated)
        measured = [lanes & tested for lanes in basis.measured]
        from_x, from_y = (
            list(map(and_, side.connected(self._truth, basis.sigma), measured))
            for side in (sheet, replace(sheet, source=basis.target))
        )
        for head, (_, tails, _, _) in enumerate(possible.around()):
            free = ~sheet.do[head]
            is_open = measured[head] & free & ~sheet.given[head]
            beyond_x, beyond_y = is_open & ~from_x[head], is_open & ~from_y[head]
            joining = sheet.given[head] & free & self._separated  # Walks from both ends would meet here.
            for tail in tails:
                if (
                    from_x[tail] & beyond_x
                    or from_y[tail] & beyond_y
                    or from_x[tail] & from_y[tail] & joining
                ):
                    edges |= 1 << possible.layout.arrow(tail, head)
        return edges

    def _triples(self, possible: Graph) -> Iterator[tuple[int, int, int, Experiment, bool]]:
        """Separated pairs around a possible neighbour of both that is not hidden, and whether that is given."""
        separated = Lookup(self._separated)
        for middle, (*_, neighbours) in enumerate(possible.around()):
            given = self._pairwise.given[middle]
            for x, y in combinations(nodes_of(neighbours), 2):
                for lane, experiment in self._basis.lanes_of(x, y):
                    if lane in separated and (experiment.measured | experiment.given) >> middle & 1:
                        yield x, middle, y, experiment, bool(given >> lane & 1)


def _edges_at(node: int, other: int, possible: Graph, do: int) -> tuple[list[int], list[int]]:
    """The possible edges to another node that have an arrowhead at `node`, and those that have a tail."""
    children, parents, spouses = (nodes[node] >> other & 1 for nodes in possible.neighbours())
    layout, is_free, other_is_free = possible.layout, not do >> node & 1, not do >> other & 1
    into = [layout.arrow(other, node)] if parents and is_free else []
    into += [layout.confounder(other, node)] if spouses and is_free and other_is_free else []
    return into, [layout.arrow(node, other)] if children and other_is_free else []
