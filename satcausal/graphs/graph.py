"""Causal graphs with feedback loops and hidden confounders."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from satcausal.errors import InputError, did_you_mean
from satcausal.graphs.bits import bitset, members, nodes_of
from satcausal.names import quoted


class Layout:
    """Gives each possible edge among `size` numbered nodes one bit, so that an edge set is an `int`.

    The bits form two square matrices: arrows by (tail, head), then confounders above the diagonal.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.square = size * size
        self.nodes = (1 << size) - 1
        self.arrows = sum((self.nodes ^ 1 << tail) << tail * size for tail in range(size))
        self.confounders = sum(self.nodes >> a + 1 << a + 1 << a * size for a in range(size)) << self.square
        self.edges = self.arrows | self.confounders
        # A band of eight rows fills `size` whole bytes. There is a mask for each choice among its rows.
        self._row_masks = [
            sum(self.nodes << row * size for row in members(kept)).to_bytes(size, "little")
            for kept in range(256)
        ]
        self._band_count, self._band_column = (size + 7) // 8, bitset(row * size for row in range(8))

    def arrow(self, tail: int, head: int) -> int:
        return tail * self.size + head

    def confounder(self, a: int, b: int) -> int:
        return self.square + (a * self.size + b if a < b else b * self.size + a)

    def ends(self, edge: int) -> tuple[int, int]:
        return divmod(edge % self.square, self.size)

    def arrows_between(self, tails: int, heads: int) -> int:
        """Every arrow from one node set into another."""
        return self._block(tails, heads) & self.arrows

    def confounders_between(self, some: int, others: int) -> int:
        return (self._block(some, others) | self._block(others, some)) << self.square & self.confounders

    def between(self, a: int, b: int, do: int = 0) -> int:
        """The edges that join two nodes once the nodes in `do` are set from outside."""
        a_is_free, b_is_free = not do >> a & 1, not do >> b & 1
        return (
            b_is_free << self.arrow(a, b)
            | a_is_free << self.arrow(b, a)
            | (a_is_free and b_is_free) << self.confounder(a, b)
        )

    def each_between(self, a: int, b: int, do: int = 0) -> list[int]:
        """The members of `between`. For all pairs of a large graph, these are much quicker than its sets."""
        arrows = [self.arrow(tail, head) for tail, head in ((a, b), (b, a)) if not do >> head & 1]
        return [*arrows, self.confounder(a, b)] if len(arrows) == 2 else arrows

    def matrix(self, rows: Sequence[int]) -> int:
        """A square from one node set for each node."""
        if (half := len(rows) // 2) > 16:  # The loop below copies all the rows so far for each.
            return self.matrix(rows[:half]) | self.matrix(rows[half:]) << half * self.size
        bits = 0
        for nodes in reversed(rows):
            bits = bits << self.size | nodes
        return bits

    def _block(self, rows: int, columns: int) -> int:
        kept = (rows & self.nodes).to_bytes(self._band_count, "little")
        whole_rows = b"".join(map(self._row_masks.__getitem__, kept))
        band = ((columns & self.nodes) * self._band_column).to_bytes(self.size, "little")
        return int.from_bytes(whole_rows, "little") & int.from_bytes(band * self._band_count, "little")


layout_for = cache(Layout)
Around = tuple[Sequence[int], Sequence[int], Sequence[int], int]


class Graph:
    """An immutable directed mixed graph. Any pair may have `a -> b`, `b -> a` and `a <-> b` at once.

    >>> print(Graph("abc", directed=[("a", "b"), ("b", "a")], confounded=[("b", "c")]))
    a -> b, b -> a, b <-> c
    """

    __slots__ = ("_around", "_descendants", "_loops", "_neighbours", "edges", "layout", "variables")

    variables: tuple[str, ...]
    layout: Layout
    edges: int
    _neighbours: tuple[list[int], list[int], list[int]] | None
    _around: list[Around] | None
    _descendants: dict[int, list[int]]
    _loops: dict[int, list[int]]

    def __init__(
        self,
        variables: Iterable[str],
        directed: Iterable[tuple[str, str]] = (),
        confounded: Iterable[tuple[str, str]] = (),
    ) -> None:
        self.variables = tuple(map(str, variables))
        if len(set(self.variables)) < len(self.variables):
            twice = next(name for name in self.variables if self.variables.count(name) > 1)
            raise InputError(f'the variable "{twice}" is listed twice')
        self.layout = layout_for(len(self.variables))
        self.edges = bitset(self.layout.arrow(*self.pair(*ends)) for ends in directed)
        self.edges |= bitset(self.layout.confounder(*self.pair(*ends)) for ends in confounded)
        self._neighbours, self._around, self._descendants, self._loops = None, None, {}, {}

    def with_edges(self, edges: int) -> Graph:
        """A graph on the same variables, from a set of `Layout` bits."""
        graph = object.__new__(Graph)
        graph.variables, graph.layout, graph.edges = self.variables, self.layout, edges
        graph._neighbours, graph._around, graph._descendants, graph._loops = None, None, {}, {}
        return graph

    def renumbered(self, places: Mapping[int, int], other: Graph) -> Graph:
        """Its edges, on the variables of another graph. Those at a node that has no place there are lost."""
        edges, layout = 0, other.layout
        for edge in members(self.edges):
            a, b = self.layout.ends(edge)
            if a in places and b in places:
                edges |= 1 << (layout.arrow if edge < self.layout.square else layout.confounder)(
                    places[a], places[b]
                )
        return other.with_edges(edges)

    @property
    def directed(self) -> list[tuple[str, str]]:
        """The (cause, effect) pairs."""
        return self._named(self.edges & self.layout.arrows)

    @property
    def confounded(self) -> list[tuple[str, str]]:
        """The pairs that share a hidden common cause."""
        return self._named(self.edges & self.layout.confounders)

    def node(self, name: str) -> int:
        if (name := str(name)) not in self.variables:
            raise InputError(f'unknown variable "{name}"', hint=did_you_mean(name, self.variables))
        return self.variables.index(name)

    def node_set(self, names: Iterable[str]) -> int:
        return bitset(map(self.node, names))

    def pair(self, a: str, b: str) -> tuple[int, int]:
        if str(a) == str(b):
            raise InputError(f'"{a}" cannot be related to itself')
        return self.node(a), self.node(b)

    def names(self, nodes: int) -> tuple[str, ...]:
        return tuple(self.variables[node] for node in members(nodes))

    def neighbours(self) -> tuple[list[int], list[int], list[int]]:
        """The children, parents and confounded spouses of each node, as node sets."""
        if self._neighbours is None:
            size, square = self.layout.size, self.layout.square
            children, parents, spouses = [0] * size, [0] * size, [0] * size
            for edge in members(self.edges):
                if edge < square:
                    tail, head = divmod(edge, size)
                    children[tail] |= 1 << head
                    parents[head] |= 1 << tail
                else:
                    a, b = divmod(edge - square, size)
                    spouses[a] |= 1 << b
                    spouses[b] |= 1 << a
            self._neighbours = children, parents, spouses
        return self._neighbours

    def joins(self, a: int, b: int, do: int = 0) -> bool:
        """Whether it has an edge of `Layout.between`."""
        children, parents, spouses = self.neighbours()
        into_a = 0 if do >> a & 1 else parents[a] | spouses[a] & ~do
        return bool((into_a | children[a] & ~do) >> b & 1)

    def around(self) -> list[Around]:
        """`neighbours` by node and as lists, with the set of all three."""
        if self._around is None:
            self._around = [
                (nodes_of(children), nodes_of(parents), nodes_of(spouses), children | parents | spouses)
                for children, parents, spouses in zip(*self.neighbours(), strict=True)
            ]
        return self._around

    def descendants(self, do: int = 0) -> list[int]:
        """What each node reaches by one or more arrows, when arrows into `do` are cut."""
        if do not in self._descendants:
            reach = [children & ~do for children in self.neighbours()[0]]
            for node, pending in enumerate(reach):
                seen = pending
                # For earlier nodes `reach` is complete, and later ones still have just children.
                while pending:
                    bit = pending & -pending
                    onward = reach[other := bit.bit_length() - 1]
                    pending = (pending & ~onward if other < node else pending | onward & ~seen) & ~bit
                    seen |= onward
                reach[node] = seen
            self._descendants[do] = reach
        return self._descendants[do]

    def loops(self, do: int = 0) -> list[int]:
        """For each node, the nodes that share a directed cycle with it."""
        if do not in self._loops:
            reach = self.descendants(do)
            alike: dict[int, int] = {}  # Nodes on cycles share one just when they reach the same nodes.
            for node, below in enumerate(reach):
                alike[below] = alike.get(below, 0) | below & 1 << node
            self._loops[do] = [alike[below] if below >> node & 1 else 0 for node, below in enumerate(reach)]
        return self._loops[do]

    def ancestry(self) -> int:
        """The (ancestor, descendant) pairs, laid out like arrows. The diagonal marks nodes on cycles."""
        return self.layout.matrix(self.descendants())

    def is_acyclic(self) -> bool:
        return not any(below >> node & 1 for node, below in enumerate(self.descendants()))

    def _named(self, edges: int) -> list[tuple[str, str]]:
        return [(self.variables[a], self.variables[b]) for a, b in map(self.layout.ends, members(edges))]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and (self.variables, self.edges) == (other.variables, other.edges)

    def __hash__(self) -> int:
        return hash((self.variables, self.edges))

    def __reduce__(self) -> tuple[type[Graph], tuple[object, ...]]:
        return Graph, (self.variables, self.directed, self.confounded)

    def __repr__(self) -> str:
        return f"Graph({self.variables}, directed={self.directed}, confounded={self.confounded})"

    def __str__(self) -> str:
        kinds = ("->", self.directed), ("<->", self.confounded)
        edges = (f"{quoted(a)} {arrow} {quoted(b)}" for arrow, pairs in kinds for a, b in pairs)
        return ", ".join(edges) or "no edges"
