"""A few of a graph's separations that imply all the others. docs/method/logic.md defines them.

Each pair is tested given its ancestors. Under d-separation, it is also tested given its ancestors together
with those of each choice of feedback loops that lie next to both of its ends.

Proof. Suppose that the separations in the basis of T hold in G. We show that all of T's do.

Call a set A of measured nodes closed if it holds the measured ancestors in T of itself and of S. Call two of its
nodes joined in a graph if they are connected there given S and the rest of A. In T, separation of x and y given Z is
plain separation among the joins of the smallest closed set that holds x, y and Z. That is the moral graph criterion,
which holds with loops too. Separation in G is a graphoid, so it obeys any undirected graph whose missing edges it
obeys. It is therefore enough that, in every closed set, each pair joined in G is joined in T.

Take a smallest closed set A in which that fails. In G, with everything outside A and S projected out, the pair is
joined by a path of colliders. Choose the pair x, y whose path is shortest. Let K be a strongly connected component of
T in A that has no other descendant in A, and is no ancestor of x, y or S.

- The path passes through some c in K, or else A without K would be a smaller failing set.
- Its two halves are shorter, so T joins c to x and to y.
- If c is the only measured node of K, everything joined to c in T is joined to each other, by way of c as a collider.
  Under sigma-separation that is so for any K, because the members of a loop act as one node. But T does not join x
  and y.

So under sigma-separation, or without loops, there is no such K, and A is the set of the first kind. Otherwise the
components K form a choice of loops, and A is a set of the second kind. Either way the basis has the failing test.

With no loops, or under sigma-separation, both graphs have a MAG. If G also has T's adjacencies, it has T's colliders on
unshielded triples and discriminating paths, since a separating set tells those. Then the two are equivalent.

One loop at a time would not do. `tests/sat/test_known_graph.py` has two graphs of ten nodes that differ only given
nodes of two loops at once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice, pairwise, zip_longest
from math import comb
from operator import and_, or_

from satcausal.graphs.bits import lowest, members, nodes_of
from satcausal.graphs.connection import Connection
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.sat.relations.sheet import Sheet

MAX_LOOP_CHOICES = 256
"""The choices can double with each loop. Past this many in one experiment, the basis is incomplete."""

Pair = tuple[int, int, Experiment]
"""The source, the target and the experiment of a lane."""


class BasisSet:
    """One lane for each pair that an experiment measures. A graph supplies the conditioning sets."""

    def __init__(
        self,
        design: Sequence[Experiment],
        size: int,
        sigma: bool,
        origin: str,
        only: Sequence[Pair] | None = None,
    ) -> None:
        """With `only` some of its pairs, it no longer implies the other separations."""
        self.design, self.sigma, self._origin = design, sigma, origin
        self.pairs: list[Pair] = []
        self._source, self.target = [0] * size, [0] * size
        self._lanes: list[int] = []
        self._lanes_by_do: dict[int, int] = {}
        for experiment in design:
            first = len(self.pairs)
            if only is None:
                self._add_all_pairs(experiment)
            else:
                self._add_pairs(pair for pair in only if pair[2] is experiment)
            self._lanes.append(lanes := (1 << len(self.pairs)) - (1 << first))
            self._lanes_by_do[experiment.do] = self._lanes_by_do.get(experiment.do, 0) | lanes
        self.measured = self._by_node([experiment.measured for experiment in design])
        self._fixed = self._by_node([experiment.given for experiment in design])
        self._do = self._by_node([experiment.do for experiment in design])

    def sheets(self, graph: Graph) -> Iterator[Sheet]:
        """The basis of `graph`, with the answers that `graph` gives. The pairwise part comes first."""
        yield self._sheet(graph, self._fixed)
        choices = (islice(self._loop_choices(graph, each), MAX_LOOP_CHOICES) for each in self.design)
        for loops in zip_longest(*choices, fillvalue=0):
            yield self._sheet(graph, list(map(or_, self._fixed, self._by_node(loops))))

    def minimal(self, separations: Sheet, graph: Graph, max_given: int | None) -> Sheet:
        """The separations of `graph`'s pairwise sheet, each by a subset of which no part would do.

        Those whose set is still too large are left out.
        """
        sheet = separations
        for other_end in (self.target, self._source):
            given = list(map(or_, sheet.touched(graph, self.sigma), self._fixed))
            sheet = replace(sheet, source=other_end, given=given)
        too_large = 0 if max_given is None else _in_more_than(max_given, map(and_, given, self.measured))
        independent = [lanes & ~too_large for lanes in separations.independent]
        return replace(sheet, dependent=[0] * len(given), independent=independent)

    def lanes_of(self, x: int, y: int) -> Iterator[tuple[int, Experiment]]:
        """Of a pair, lower node first, in a basis that has all pairs."""
        first = 0
        for experiment in self.design:
            measured = experiment.measured
            if measured >> x & measured >> y & 1:
                before_x, before_y = ((measured & (1 << end) - 1).bit_count() for end in (x, y))
                yield first + comb(before_y, 2) + before_x, experiment
            first += comb(measured.bit_count(), 2)

    def among_dependent(self, pairwise: Sheet) -> BasisSet:
        """For the few pairs that a pairwise sheet shows to be inseparable."""
        pairs = [self.pairs[lane] for lane in members(reduce(or_, pairwise.dependent))]
        return BasisSet(self.design, len(self.target), self.sigma, self._origin, pairs)

    def is_complete_for(self, graph: Graph) -> bool:
        choices = (self._loop_choices(graph, experiment) for experiment in self.design)
        return not any(any(islice(each, MAX_LOOP_CHOICES, None)) for each in choices)

    def _add_all_pairs(self, experiment: Experiment) -> None:
        """Each node is the target of a run of lanes, whose sources are the nodes before it."""
        nodes, first, run_starts = members(experiment.measured), len(self.pairs), 0
        self.pairs += [(x, y, experiment) for position, y in enumerate(nodes) for x in nodes[:position]]
        for position, node in reversed(list(enumerate(nodes))):
            self._source[node] |= run_starts << position
            start = first + position * (position - 1) // 2
            self.target[node] |= (1 << position) - 1 << start
            run_starts |= 1 << start

    def _add_pairs(self, pairs: Iterable[Pair]) -> None:
        for pair in pairs:
            self._source[pair[0]] |= 1 << len(self.pairs)
            self.target[pair[1]] |= 1 << len(self.pairs)
            self.pairs.append(pair)

    def _by_node(self, node_sets: Sequence[int]) -> list[int]:
        """For each node, the lanes of the experiments whose node set holds it."""
        by_node = [0] * len(self._source)
        for nodes, lanes in zip(node_sets, self._lanes, strict=True):
            for node in nodes_of(nodes):
                by_node[node] |= lanes
        return by_node

    def _sheet(self, graph: Graph, further: Sequence[int]) -> Sheet:
        """Each pair given the measured ancestors of its ends and of the further nodes."""
        ends = list(map(or_, self._source, self.target))
        ancestral = self._with_ancestors(graph, list(map(or_, ends, further)))
        given = [
            (lanes ^ end) & measured | fixed
            for lanes, end, measured, fixed in zip(ancestral, ends, self.measured, self._fixed, strict=True)
        ]
        width = len(self.pairs)
        sheet = Sheet(width, self._source, given, [], [], [self._origin], self._lanes_by_do)
        sheet.answer(self.target, graph, self.sigma)
        return sheet

    def _with_ancestors(self, graph: Graph, lanes: list[int]) -> list[int]:
        around, pending = graph.around(), graph.layout.nodes
        while pending:
            node = lowest(pending)
            pending ^= 1 << node
            passed_up = lanes[node] ^ lanes[node] & self._do[node]
            for parent in around[node][1]:
                if (grown := lanes[parent] | passed_up) != lanes[parent]:
                    lanes[parent] = grown
                    pending |= 1 << parent
        return lanes

    def _loop_choices(self, graph: Graph, experiment: Experiment) -> Iterator[int]:
        """Unions of loops, of which none leads to another, that have two neighbours in common."""
        if self.sigma:
            return
        below = graph.descendants(experiment.do)
        loops = [
            loop
            for loop in dict.fromkeys(graph.loops(experiment.do))
            if (loop & experiment.measured).bit_count() > 1 and not below[lowest(loop)] & experiment.given
        ]
        beside = {loop: _beside(loop, graph, experiment) & ~below[lowest(loop)] for loop in loops}
        choices = [(0, 0, experiment.measured, 0)]
        for chosen, reached, common, start in choices:
            for following, loop in enumerate(loops[start:], start + 1):
                shared, onward = common & beside[loop], below[lowest(loop)]
                if shared.bit_count() > 1 and not (loop & reached or onward & chosen):
                    choices.append((chosen | loop, reached | onward, shared, following))
                    yield chosen | loop


def inseparable_pairs(graph: Graph, sigma: bool, given: int = 0) -> set[tuple[int, int]]:
    """The pairs, lower node first, that no set separates which holds the given nodes."""
    basis = BasisSet([Experiment(graph.layout.nodes ^ given, 0, given)], graph.layout.size, sigma, "")
    return {basis.pairs[lane][:2] for lane in members(reduce(or_, next(basis.sheets(graph)).dependent))}


def _in_more_than(bound: int, lane_sets: Iterable[int]) -> int:
    """The lanes that more than so many of the sets hold."""
    at_least = [-1] + [0] * (bound + 1)
    for lanes in lane_sets:
        at_least[1:] = [more | fewer & lanes for fewer, more in pairwise(at_least)]
    return at_least[-1]


def _beside(loop: int, graph: Graph, experiment: Experiment) -> int:
    """The nodes that are connected to a member of the loop given all else that is measured."""
    parents, known = graph.neighbours()[1], experiment.measured | experiment.given
    beside = 0
    for node in members(loop & experiment.measured):
        reached, rising = Connection(node, node, known ^ 1 << node, experiment.do).reach(node, graph)
        beside |= reached
        for head in nodes_of(rising & ~experiment.do):
            beside |= parents[head]
    return beside
