"""When adjusting for a set fails to give the total effect of a cause on an outcome.

It fails when a walk from the cause to the outcome, which never returns to the cause, is either

- open and not causal: it is connecting, and is more than a chain of arrows through free nodes; or
- causal and blocked: it is a chain of arrows through a node that is given or set.

Without loops this is the adjustment criterion of Shpitser, VanderWeele and Robins (2010), put in terms of walks: a
given descendant of a mediator is a collider on a walk that goes down to it and back. With loops it stays
sufficient, as an open walk from the cause to the outcome's counterfactual twin would be such a walk. That needs
only that separation is sound: d-separation for linear models, and sigma-separation for others.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from satcausal.graphs.bits import members, nodes_of
from satcausal.graphs.condition import Step, Walk
from satcausal.graphs.connection import Connection
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.graph import Graph

_FALLING, _RISING, _CAUSAL, _BLOCKED = range(4)
"""How a walk stands at a node. The first two are those of a `Connection`, once the walk is not causal."""


class _Reach(NamedTuple):
    causal: int
    blocked: int
    astray: int
    """The nodes at the end of an open walk that is not causal."""
    rising: int
    """Those of them that it may leave against an arrowhead, and the cause."""


@dataclass(frozen=True, slots=True)
class Bias(Walk):
    """Adjusting for `given`, in rows where `do` was set, need not give the effect of `cause` on `outcome`.

    A state is `4 * node` plus how the walk stands.

    >>> graph = Graph("xyzm", directed=[("z", "x"), ("z", "y"), ("x", "m"), ("m", "y")])
    >>> [Bias(0, 1, graph.node_set(given)).holds(graph) for given in ("", "z", "zm")]
    [True, False, True]
    """

    cause: int
    outcome: int
    given: int = 0
    do: int = 0
    sigma: bool = False

    @property
    def family(self) -> Hashable:
        return Bias, self.cause, self.given, self.do, self.sigma

    @property
    def start(self) -> int:
        return 4 * self.cause + _CAUSAL

    @property
    def goals(self) -> tuple[int, ...]:
        return tuple(4 * self.outcome + standing for standing in (_FALLING, _RISING, _BLOCKED))

    def steps(self, state: int, graph: Graph) -> Iterator[Step]:
        node, standing = divmod(state, 4)
        if standing in (_CAUSAL, _BLOCKED):
            for child in nodes_of(graph.neighbours()[0][node] & ~(1 << self.cause)):
                is_blocked = standing == _BLOCKED or (self.given | self.do) >> child & 1
                yield graph.layout.arrow(node, child), 4 * child + (_BLOCKED if is_blocked else _CAUSAL), None
        if standing == _BLOCKED:
            return
        may_rise = standing == _RISING or node == self.cause
        for edge, following, proviso in self._connection.steps(2 * node + may_rise, graph):
            other, rises = divmod(following, 2)
            if standing != _CAUSAL or rises or edge != graph.layout.arrow(node, other):
                yield edge, 4 * other + rises, proviso

    def holds(self, graph: Graph) -> bool:
        reach = self._reach(graph)
        return bool((reach.astray | reach.blocked) >> self.outcome & 1)

    def cuts(self, graph: Graph) -> list[int]:
        """Every edge that would take a walk further than it gets in `graph`."""
        causal, blocked, astray, rising = self._reach(graph)
        layout, others = graph.layout, ~(1 << self.cause)
        free, held = others & ~self.do, self.given | self.do
        tails = others & (~self.do | ~self.given if self.sigma else ~self.given)
        exits = (
            layout.arrows_between(causal, others & (~held & ~causal | held & ~blocked))
            | layout.arrows_between(causal, free & self.given & ~astray)
            | layout.arrows_between(blocked, others & ~blocked)
            | layout.arrows_between(astray & tails, free & ~astray)
            | layout.arrows_between(tails & ~rising, rising & ~self.do)
            | layout.confounders_between(rising & ~self.do, free & ~astray)
        )
        # An exit that is already there has a given tail: it opens only if it comes to lie on a cycle.
        for tail, head in map(layout.ends, members(exits & graph.edges)):
            exits |= Ancestry(head, tail, self.do).cuts(graph)[0]
        return [exits & ~graph.edges]

    def _reach(self, graph: Graph) -> _Reach:
        children, start, held = [*graph.neighbours()[0]], 1 << self.cause, self.given | self.do
        causal, below = _spread(start, children, ~held)
        blocked, _ = _spread(below & held & ~start, children, ~start)
        # A walk that is not causal leaves the cause against an arrowhead, or turns at a given node below it.
        turns, children[self.cause] = below & self.given & ~self.do, 0
        astray, rising = self._connection.spread(turns | start, graph, children)
        return _Reach(causal, blocked, astray & ~start, rising)

    @property
    def _connection(self) -> Connection:
        return Connection(self.cause, self.outcome, self.given, self.do, self.sigma)


def _spread(nodes: int, children: list[int], within: int) -> tuple[int, int]:
    """The nodes with all that they reach by arrows inside `within`, and the children of all those."""
    pending, below = nodes, 0
    while pending:
        bit = pending & -pending
        below |= children[bit.bit_length() - 1]
        pending = pending ^ bit | below & within & ~nodes
        nodes |= pending
    return nodes, below
