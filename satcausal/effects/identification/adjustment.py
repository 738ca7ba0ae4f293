"""Finds the sets that are valid to adjust for: in one graph, and in all that fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.graphs.bias import Bias
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.graphs.separators import ancestors
from satcausal.knowledge.formula import Formula, valid_adjustment

_GRAPHS_CHECKED_PER_SIZE = 4000
"""Bounds how many sets of one size are tried: fewer where there are many graphs to try them on."""
_STARTS = 12
_REFUSALS = 8
"""Where evidence is uncertain, judging a set is slow. The search ends once so many have been turned down."""


@dataclass(frozen=True)
class Target:
    """An effect, and the kind of rows from which it is to be had."""

    cause: int
    outcome: int
    design: Experiment
    sigma: bool

    @property
    def choices(self) -> int:
        return self.design.measured & ~self.design.given & ~bitset((self.cause, self.outcome))

    def bias(self, adjusted: int) -> Bias:
        return Bias(self.cause, self.outcome, adjusted | self.design.given, self.design.do, self.sigma)

    def formula(self, adjusted: int, empty: Graph) -> Formula:
        given, do = empty.names(adjusted | self.design.given), empty.names(self.design.do)
        return valid_adjustment(empty.variables[self.cause], empty.variables[self.outcome], given, do)

    def is_valid(self, adjusted: int, graph: Graph) -> bool:
        return not self.bias(adjusted).holds(graph)

    def may_grow_valid(self, adjusted: int, graph: Graph) -> bool:
        return self.is_valid(self.fullest(adjusted, graph), graph)

    def valid_set(self, graph: Graph) -> int | None:
        """A set that is valid in one graph, and of which no member can be dropped."""
        adjusted = self.fullest(0, graph)
        if not self.is_valid(adjusted, graph):
            return None
        # What causes the outcome is kept longest: it narrows the interval, where a cause of the cause widens it.
        near_outcome = ancestors(graph, 1 << self.outcome, self.design.do | 1 << self.cause)
        parents = graph.neighbours()[1][self.outcome]
        for node in sorted(
            members(adjusted), key=lambda node: (near_outcome >> node & 1, parents >> node & 1)
        ):
            if self.is_valid(adjusted ^ 1 << node, graph):
                adjusted ^= 1 << node
        return adjusted

    def blockers(self, adjusted: int, graph: Graph) -> int:
        """One of these must join an invalid set to make it valid: the tails of arrows on a walk that biases it."""
        arrows = self.bias(adjusted).witness(graph) & graph.layout.arrows
        return bitset(graph.layout.ends(arrow)[0] for arrow in members(arrows)) & self.choices & ~adjusted

    def fullest(self, adjusted: int, graph: Graph) -> int:
        """If any superset is valid, this one is (van der Zander, Liśkiewicz and Textor, 2019)."""
        cause, outcome, design = 1 << self.cause, 1 << self.outcome, self.design
        mediators = graph.descendants(cause)[self.cause] & ancestors(graph, outcome, cause)
        forbidden, below = mediators, graph.descendants(cause | design.do)
        for node in members(mediators):
            forbidden |= below[node]
        relevant = ancestors(graph, cause | outcome | adjusted | design.given, design.do)
        return adjusted | relevant & self.choices & ~forbidden


def mediators_in(graph: Graph, cause: int, outcome: int) -> int:
    """The nodes strictly inside its causal paths."""
    below = graph.descendants(1 << cause)[cause]
    return below & ancestors(graph, 1 << outcome, 1 << cause) & ~(1 << outcome)


def valid_sets(target: Target, graphs: FittingGraphs) -> Iterator[int]:
    """The sets that are valid in every graph that fits, smallest first, and none within another.

    A set that fails grows by a node that blocks its bias in a graph where it fails. Where that gives too many, those
    that block most often are kept.
    """
    empty, found, refusals = graphs.semantics.empty, list[int](), 0
    level, width = [0], _GRAPHS_CHECKED_PER_SIZE // len(graphs.draws)
    while level:
        grown: Counter[int] = Counter()
        for adjusted in level:
            if any(earlier & adjusted == earlier for earlier in found):
                continue
            is_valid = partial(target.is_valid, adjusted)
            if not graphs.refuting(is_valid):
                if graphs.hold(target.formula(adjusted, empty)):
                    found.append(_thinned(adjusted, target, graphs))
                    yield found[-1]
                    continue
                refusals += not graphs.is_exact
                if refusals == _REFUSALS:
                    return
            if not graphs.refuting(partial(target.may_grow_valid, adjusted)):
                for graph in graphs.refuting(is_valid) or (each for each in graphs if not is_valid(each)):
                    grown.update(adjusted | 1 << node for node in members(target.blockers(adjusted, graph)))
        level = [adjusted for adjusted, _ in grown.most_common(width)]


def likeliest_set(target: Target, graphs: FittingGraphs) -> int | None:
    """A set that is valid in many of the graphs. It starts from those in which the cause has an effect."""

    def share(adjusted: int) -> float:
        return graphs.share(partial(target.is_valid, adjusted))

    acting = [graph for graph in graphs if graph.descendants()[target.cause] >> target.outcome & 1]
    found = (target.valid_set(graph) for graph in acting or graphs)
    starts = dict.fromkeys(islice((each for each in found if each is not None), _STARTS))
    best = max(starts, key=share, default=None)
    while best is not None:
        failing = (graph for graph in graphs.draws if not target.is_valid(best, graph))
        blockers = Counter(node for graph in failing for node in members(target.blockers(best, graph)))
        options = [best, *(best | 1 << node for node, _ in blockers.most_common(_STARTS))]
        if (better := max(options, key=share)) == best:
            break
        best = better
    return best


def _thinned(adjusted: int, target: Target, graphs: FittingGraphs) -> int:
    for node in members(adjusted):
        if graphs.hold(target.formula(adjusted ^ 1 << node, graphs.semantics.empty)):
            return _thinned(adjusted ^ 1 << node, target, graphs)
    return adjusted
