"""A few of a graph's separations that imply all the others. docs/engine.md has the proof.

Each pair is tested given its ancestors. Under d-separation, it is also tested given its ancestors together
with those of each choice of feedback loops that lie next to both of its ends.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest

from satcausal.model.bits import lowest, members, nodes_of
from satcausal.model.connection import Connection
from satcausal.model.graph import Graph
from satcausal.model.packing import Experiment
from satcausal.model.sheet import Sheet

MAX_LOOP_CHOICES = 256
"""The choices can double with each loop. Past this many in one experiment, the basis is incomplete."""


class Basis:
    """One lane for each pair that an experiment measures. A graph supplies the conditioning sets."""

    def __init__(self, design: Sequence[Experiment], size: int, sigma: bool, origin: str) -> None:
        self._design, self._sigma, self._origin = design, sigma, origin
        self._source, self.target = [0] * size, [0] * size
        self._lanes: list[int] = []
        self._width = 0
        self._lanes_by_do: dict[int, int] = {}
        for experiment in design:
            self._add_lanes(experiment)
        self.measured = self._by_node([experiment.measured for experiment in design])
        self._fixed = self._by_node([experiment.given for experiment in design])
        self._do = self._by_node([experiment.do for experiment in design])

    def sheets(self, graph: Graph) -> Iterator[Sheet]:
        """The basis of `graph`, with the answers that `graph` gives. The pairwise part comes first."""
        yield self._sheet(graph, self._fixed)
        choices = (islice(self._loop_choices(graph, each), MAX_LOOP_CHOICES) for each in self._design)
        for loops in zip_longest(*choices, fillvalue=0):
            yield self._sheet(graph, [a | b for a, b in zip(self._fixed, self._by_node(loops), strict=True)])

    def is_complete_for(self, graph: Graph) -> bool:
        choices = (self._loop_choices(graph, experiment) for experiment in self._design)
        return not any(any(islice(each, MAX_LOOP_CHOICES, None)) for each in choices)

    def _add_lanes(self, experiment: Experiment) -> None:
        """Each node is the target of a run of lanes, whose sources are the nodes before it."""
        nodes, first, run_starts = members(experiment.measured), self._width, 0
        for position, node in reversed(list(enumerate(nodes))):
            self._source[node] |= run_starts << position
            start = first + position * (position - 1) // 2
            self.target[node] |= (1 << position) - 1 << start
            run_starts |= 1 << start
        self._width += len(nodes) * (len(nodes) - 1) // 2
        self._lanes.append(lanes := (1 << self._width) - (1 << first))
        self._lanes_by_do[experiment.do] = self._lanes_by_do.get(experiment.do, 0) | lanes

    def _by_node(self, node_sets: Sequence[int]) -> list[int]:
        """For each node, the lanes of the experiments whose node set holds it."""
        by_node = [0] * len(self._source)
        for nodes, lanes in zip(node_sets, self._lanes, strict=True):
            for node in nodes_of(nodes):
                by_node[node] |= lanes
        return by_node

    def _sheet(self, graph: Graph, further: Sequence[int]) -> Sheet:
        """Each pair given the measured ancestors of its ends and of the further nodes."""
        ends = [source | target for source, target in zip(self._source, self.target, strict=True)]
        ancestral = self._with_ancestors(graph, [a | b for a, b in zip(ends, further, strict=True)])
        given = [
            (lanes ^ end) & measured | fixed
            for lanes, end, measured, fixed in zip(ancestral, ends, self.measured, self._fixed, strict=True)
        ]
        sheet = Sheet(self._width, self._source, given, self._do, [], [], [self._origin], self._lanes_by_do)
        sheet.answer(self.target, graph, self._sigma)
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
        if self._sigma:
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
