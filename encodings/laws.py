"""Laws that hold among the connections and ancestral relations of any graph, under either criterion.

They add nothing that the path rules do not imply. But most conflicts between tests break one of them, and a
solver then sees the conflict by propagation, without trying any graphs.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import product

from satcausal.graphs.bits import members, nodes_of
from satcausal.graphs.condition import Condition, HasEdge
from satcausal.graphs.connection import Connection
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.graph import Layout

Law = tuple[Sequence[Condition], Sequence[Condition]]
"""If all of the first hold, then one of the second does."""


def laws(connections: Collection[Connection], layout: Layout) -> Iterator[Law]:
    """Those that speak of no other connections than these, each of which has x < y."""
    for do in sorted({connection.do for connection in connections}):
        yield from of_ancestry(layout, do, [layout.nodes] * layout.size)
    known = set(connections)
    for connection in connections:
        yield from of_paths(connection)
        for third in members(layout.nodes & ~connection.given & ~(1 << connection.x | 1 << connection.y)):
            for premises, options in _of_three_nodes(connection, third):
                if all(each in known for each in (*premises, *options) if isinstance(each, Connection)):
                    yield premises, options


def of_ancestry(layout: Layout, do: int, near: Sequence[int]) -> Iterator[Law]:
    """A path is extended only by way of the nodes that are near one of its ends."""
    nodes = members(layout.nodes)
    for a, b in product(nodes, repeat=2):
        if do >> b & 1:
            yield [Ancestry(a, b, do)], []
        elif a != b:
            yield [HasEdge(layout.arrow(a, b))], [Ancestry(a, b, do)]
            for c in nodes if near[a] >> b & 1 else nodes_of(near[b]):
                if c != b:
                    yield [Ancestry(a, b, do), Ancestry(b, c, do)], [Ancestry(a, c, do)]
            if do:
                yield [Ancestry(a, b, do)], [Ancestry(a, b)]


def of_paths(pair: Connection) -> Iterator[Law]:
    """A directed path connects its ends, unless it runs into a given node."""
    for cause, effect in ((pair.x, pair.y), (pair.y, pair.x)):
        blocked = (Ancestry(cause, node, pair.do) for node in members(pair.given))
        yield [Ancestry(cause, effect, pair.do)], [pair, *blocked]


def _of_three_nodes(pair: Connection, third: int) -> Iterator[Law]:
    def connected(a: int, b: int, also: int | None = None) -> Connection:
        given = pair.given if also is None else pair.given | 1 << also
        return Connection(min(a, b), max(a, b), given, pair.do, pair.sigma)

    x, y = pair.x, pair.y
    given_third = connected(x, y, third)
    # The gaussoid axioms: contraction with weak union, intersection, composition, and weak transitivity.
    for end, other in ((x, y), (y, x)):
        plain, given_other = connected(end, third), connected(end, third, other)
        yield [plain], [pair, given_other]
        yield [given_third], [pair, given_other]
        yield [pair], [given_third, given_other]
        yield [given_third], [pair, plain]
    yield [connected(x, third), connected(y, third)], [pair, given_third]
    yield from of_one_more_given(pair, third)


def of_one_more_given(pair: Connection, third: int) -> Iterator[Law]:
    """A node that closes a walk is an ancestor of an end or of a given node. One that opens a walk is not."""
    given_third = Connection(pair.x, pair.y, pair.given | 1 << third, pair.do, pair.sigma)
    leads_on = [Ancestry(third, node, pair.do) for node in (pair.x, pair.y, *members(pair.given))]
    yield [pair], [given_third, *leads_on]
    yield from (([given_third, ancestry], [pair]) for ancestry in leads_on)
