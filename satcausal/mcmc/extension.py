"""A study's variables with some hidden ones that the data suggest, and the projection back onto the study's own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice

import numpy as np

from satcausal.graphs.bits import bitset, members
from satcausal.graphs.condition import Condition
from satcausal.graphs.graph import Graph
from satcausal.graphs.window import Window
from satcausal.knowledge.formula import (
    Adjacent,
    And,
    Atom,
    Confounder,
    Edge,
    Formula,
    LongLoop,
    Or,
    Path,
    Statement,
    replaced,
)
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.temporal import SeriesPath, Stationary
from satcausal.mcmc.bitsets import bits, unpacked
from satcausal.stats.design import Design

FEWEST_NEIGHBOURS = 4
"""With three, a hidden variable fits any correlations, and so explains nothing."""


@dataclass(frozen=True)
class Extension:
    """The hidden nodes come last in each slice. In a table, the study's nodes therefore keep their numbers."""

    base: Window
    size: int = 0
    """The number of hidden variables."""
    declared: int = 0
    """The study's own latent variables to which knowledge gives a measured child: an indicator."""
    anchored: int = 0
    """Those of them that have two."""

    @cached_property
    def window(self) -> Window:
        labels = (name for number in count(1) if (name := f"H{number}") not in self.base.series)
        return Window((*self.base.series, *islice(labels, self.size)), self.base.slices)

    @cached_property
    def empty(self) -> Graph:
        return _empty(self.window)

    @cached_property
    def places(self) -> list[int]:
        """Those of the study's nodes."""
        return [
            node for node in range(self.window.layout.size) if node % self.window.period < self.base.period
        ]

    @cached_property
    def hidden(self) -> int:
        return self.window.layout.nodes & ~bitset(self.places)

    @cached_property
    def latent(self) -> int:
        """The nodes whose covariances are estimated."""
        return self.hidden | self.window.copies(self.declared)

    def unpinned(self, graph: Graph, design: Design) -> int:
        """The latent nodes of which such rows tell too little.

        One neighbour fewer will do for a series, which has its own past, and where knowledge gives two indicators.
        A series' two effects must come within its step, since the fit sees only the newest step's equations.
        """
        window, seen, unpinned = self.window, design.measured | self.latent, 0
        summary = window.folded(graph) if window.past else graph
        for node in members(self.latent & ~window.past):
            children, neighbours = graph.neighbours()[0][node], summary.around()[node][-1]
            needed = FEWEST_NEIGHBOURS - (self.anchored >> node & 1 or bool(window.past))
            effects = children & seen & ~design.do & ~design.given
            if neighbours and (effects.bit_count() < 2 or (neighbours & seen).bit_count() < needed):
                unpinned |= 1 << node
        return window.copies(unpinned)

    def as_declared(self) -> Extension:
        """The same nodes, as if the hidden ones were the study's own."""
        return Extension(self.window, 0, self.latent & ~self.window.past, self.anchored)

    def at(self, nodes: int) -> int:
        """Every edge that has an end among some nodes."""
        layout = self.window.layout
        arrows = layout.arrows_between(nodes, layout.nodes) | layout.arrows_between(layout.nodes, nodes)
        return arrows | layout.confounders_between(nodes, layout.nodes)

    def nodes(self, nodes: int) -> int:
        return bitset(self.places[node] for node in members(nodes)) if self.base.past else nodes

    def graph(self, graph: Graph) -> Graph:
        """The same edges among more nodes."""
        return graph.renumbered(dict(enumerate(self.places)), self.empty) if self.size else graph

    def projected(self, edges: int) -> Graph:
        """The latent projection: a path through hidden nodes is an arrow, and a fork through them a confounder."""
        if not self.size:
            return self.empty.with_edges(edges)
        size, hidden, places = self.window.layout.size, members(self.hidden), self.places
        arrows, confounders = unpacked(edges, 2 * size * size).reshape(2, size, size).astype(np.float32)
        reached = np.eye(size, dtype=np.float32)[:, places]
        for _ in hidden:
            reached[hidden] = arrows[hidden] @ reached > 0
        confounders += confounders.T
        confounders[hidden, hidden] = 1
        found = bits(np.array([arrows[places] @ reached, reached.T @ confounders @ reached]) > 0)
        return self._base_empty.with_edges(self.base.repeated(found & self.base.layout.edges))

    def knowledge(self, statements: Iterable[Statement], through: int = 0) -> Iterator[Statement]:
        """What they demand of the graph with hidden nodes, at the least.

        `through` has the edges of the study's graph that are taken to run through those, and so to be there.
        """
        if not self.size:
            yield from statements
            return
        semantics = Semantics(self._base_empty.variables)
        implied = self._base_empty.with_edges(through)
        there: set[Atom] = {Edge(*each) for each in implied.directed}
        there |= {Confounder(*ends) for pair in implied.confounded for ends in (pair, pair[::-1])}
        for each in statements:
            if isinstance(each.formula, Stationary):
                yield replace(each, formula=Stationary(self.window))
            else:
                formula = self._replaced(each.formula, lambda atom: And() if atom in there else atom)
                bans = self._bans(Rules(semantics, [each.formula])) if each.weight is None else ()
                yield replace(each, formula=And(formula, *bans), wording=each.text)

    def question(self, formula: Formula) -> Formula:
        """It is true of a graph with hidden nodes just if the formula is true of the projection."""
        hidden, own = self.empty.names(self.hidden), set(self._base_empty.variables)

        def through(a: str, b: str) -> Formula:
            return And() if a == b else Path(a, b, avoiding=own - {a, b})

        def meaning(atom: Atom) -> Formula:
            if isinstance(atom, Edge):
                return through(atom.cause, atom.effect)
            if isinstance(atom, Confounder):
                ends = ((x, y) for x in (atom.a, *hidden) for y in (atom.b, *hidden))
                forks = ((And() if x == y else Confounder(x, y), x, y) for x, y in ends)
                return Or(*(And(fork, through(x, atom.a), through(y, atom.b)) for fork, x, y in forks))
            return atom

        return self._replaced(formula, meaning) if self.size else formula

    @cached_property
    def _base_empty(self) -> Graph:
        return _empty(self.base)

    def _replaced(self, formula: Formula, meaning: Callable[[Atom], Formula]) -> Formula:
        def in_window(atom: Atom) -> Formula:
            return replace(atom, window=self.window) if isinstance(atom, SeriesPath) else meaning(atom)

        return replaced(formula, in_window)

    def _bans(self, rules: Rules) -> Iterator[Formula]:
        """A hidden node has two children or more, so it cannot touch what may have no confounder or no effect."""
        empty, hidden = self._base_empty, self.empty.names(self.hidden)
        children, _, spouses = empty.with_edges(rules.edges[False]).neighbours()
        for node, name in enumerate(empty.variables[: self.base.period] if rules.edges[False] else ()):
            own = bitset(range(node, empty.layout.size, self.base.period))
            others = empty.layout.nodes & ~self.base.past & ~own
            if not others & ~spouses[node]:
                yield from (~kind(each, name) for each in hidden for kind in (Edge, Confounder))
            if not others & ~children[node] and not self.base.past:
                yield from (~Edge(name, each) for each in hidden)
        if rules.forbid_cycles:
            yield from (~Path(each, each) for each in hidden)


def counts_nodes(formula: Formula) -> bool:
    """Whether it speaks of the length of a path or loop, or of all separating sets. Hidden nodes change those."""
    if isinstance(formula, Stationary):
        return False
    lengths = (each for each in formula.atoms() if isinstance(each, Path))
    return any(isinstance(each, Adjacent | LongLoop) for each in formula.atoms()) or any(
        each.min_length > 1 or each.max_length is not None for each in lengths
    )


class ExtendedSemantics(Semantics):
    """An atom that counts nodes is judged in the projection."""

    def __init__(self, base: Semantics, extension: Extension) -> None:
        super().__init__(extension.empty.variables, base.sigma)
        self._extension = extension

    def _interpret(self, atom: Atom) -> Condition:
        condition = super()._interpret(atom)
        return InProjection(condition, self._extension) if counts_nodes(atom) else condition


@dataclass(frozen=True)
class InProjection(Condition):
    """The nodes keep their numbers, and the hidden ones have no edges."""

    condition: Condition
    extension: Extension

    def holds(self, graph: Graph) -> bool:
        return self.condition.holds(self.extension.graph(self.extension.projected(graph.edges)))

    def cuts(self, graph: Graph) -> list[int]:
        return [graph.layout.edges & ~graph.edges]


def _empty(window: Window) -> Graph:
    return Graph(window.variables if window.past else window.series)
