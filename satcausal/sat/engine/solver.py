"""Finds graphs that fit, encoding only what a candidate graph gets wrong.

What matters most for speed is that with a closure come the other known relations of its source. What is known to be
reached then may not point at what is known to be separated, by unit propagation, which spares most cuts. A known graph
that is observed whole is quicker without them.

These did not help: exact path variables for connections, single witness clauses in place of closures, growing each
candidate to a maximal graph, holding the edges of a graph that fits as assumptions, flipping single edges with the
checker alone, starting from the largest conditioning set, cuts or hints from one end only, hints around a dependence
that is often missed, calling for a cycle by its closure, and shrinking a known graph's sets before they are taught.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count, islice
from random import Random

from satcausal.encodings.gates import TRUE
from satcausal.errors import BackendError
from satcausal.graphs.bits import bitset, members, nodes_of
from satcausal.graphs.connection import Connection
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula, Statement, conjuncts, link
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.temporal import Stationary
from satcausal.runtime.clock import tick
from satcausal.sat.engine.circuit import Circuit
from satcausal.sat.engine.guesses import sparse_guess
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.basis import inseparable_pairs
from satcausal.sat.relations.instance import Contradiction, Instance
from satcausal.sat.relations.known import KnownGraph
from satcausal.sat.relations.sheet import Relation, Sheet, Violation

_PATHS_TAUGHT = 10
"""For one candidate. A sparse one breaks hundreds in a screen."""
_CANDIDATES_BEFORE_GUESSING = 5


class Solver:
    """The hard part of a problem in a backend. Each graph it returns obeys all of it."""

    def __init__(self, instance: Instance, setup: Setup, edges: int = -1) -> None:
        """Graphs may have only the given edges."""
        self.setup = setup
        self.semantics = Semantics(instance.variables, instance.sigma)
        self.rules = Rules(self.semantics, [statement.formula for statement in instance.facts])
        self.instance = instance
        self.witnesses: list[Graph] = []
        """The fitting graphs found so far."""
        self.proved = True
        """False once a graph was taken to fit a known graph after a check that is not complete."""
        empty = self.semantics.empty
        self.unreachable = self.rules.unreachable()
        possible = empty.layout.edges & edges & ~self.rules.edges[False] & ~self.unreachable
        for sheet in instance.sheets:
            tick()
            possible &= ~sheet.ruled_out(empty)
        self._deductions = [known.deductions for known in instance.known if known.deductions]
        for deductions in self._deductions:
            possible &= ~deductions.ruled_out(empty.with_edges(possible))
        possible &= self.rules.window.repeated(possible) | self.rules.window.inherited
        self.backend = setup.backend(empty.with_edges(possible), tick, setup.solver)
        self.backend.add_clause([TRUE])
        for deductions in self._deductions:
            for clash in deductions.clashes(self.backend.possible):
                self.backend.add_clause([-self.backend.edge_literal(edge) for edge in clash])
        self.circuit = Circuit(self.backend, self.semantics, instance)
        self._hinted: set[tuple[int, int, int]] = set()
        for statement in instance.facts:
            self.learn(statement.formula)
        if self.has_only_knowledge:
            self.prefer(sparse_guess(self.rules, self.backend.possible, Random(0)))
        self.witnesses += filter(self.fits, (known.graph for known in instance.known))

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self.backend.close()

    @property
    def has_only_knowledge(self) -> bool:
        """Whether no relations narrow the edges, so that encodings are large. The paper's strategy adds some later."""
        return not (self.instance.sheets or self.instance.soft or self.setup.by_paper)

    def find(self, *assumed: Formula, guard: int = TRUE, also: Sequence[int] = ()) -> Graph | None:
        """A fitting graph in which the assumed formulas are true, or None if there is none."""
        literals = [*map(self.circuit.literal, assumed), guard, *also]
        self.circuit.join_ancestors([*(each.formula for each in self.instance.facts), *assumed])
        refused = None
        for model in self._models(literals, assumed):
            if model == refused:
                raise BackendError(
                    f"{type(self.backend).__name__} returned a model that it was told to exclude"
                )
            refused = model
            graph = self.graph_of(model)
            broken = [formula for formula in assumed if not self.semantics.holds(formula, graph)]
            for formula in broken:
                self.circuit.correct(formula, graph, model)
            if self.accepts(graph, model, check_relations=not broken):
                self.witnesses.append(graph)
                return graph
        return None

    def _models(self, literals: Sequence[int], assumed: Sequence[Formula]) -> Iterator[Sequence[int]]:
        """The caller must rule each one out. If many fail, the edges of a guess are held until a core blames them."""
        held: list[int] = []
        for number in count():
            tick()
            if number == _CANDIDATES_BEFORE_GUESSING:
                held = list(map(self.backend.edge_literal, members(self.helpful_edges(*assumed))))
            if (model := self.backend.solve([*literals, *held])) is not None:
                yield model
            elif held and (blamed := set(held).intersection(self.backend.core([*literals, *held]))):
                held = [edge for edge in held if edge not in blamed]
            else:
                return

    def helpful_edges(self, *assumed: Formula) -> int:
        """With only knowledge, a guess at a sparse graph that obeys it and the assumed formulas."""
        if not self.has_only_knowledge:
            return 0
        rules = Rules(self.semantics, (*(statement.formula for statement in self.instance.facts), *assumed))
        return sparse_guess(rules, self.backend.possible, Random(len(self.witnesses)))

    def outside_ancestry(self, source: int, target: int) -> list[int]:
        """Literals to assume in a search for a graph in which one node is no ancestor of another."""
        return [self._ancestral_set[target], -self._ancestral_set[source]]

    def harmless_links(self, spared: tuple[int, int] | None) -> list[int]:
        """Literals to assume in a search that cares only for ancestry, or for the edges of the spared pair.

        Under sigma-separation, an inseparable pair can always be given an edge that changes no ancestry and no
        passive separation. Within a large loop, a solver is slow to make pairs inseparable in any other way.
        """
        if not self._inseparable_links or not self.rules.allow_shortcuts:
            return []
        return [
            literal
            for pair, literal in self._inseparable_links.items()
            if pair != spared and pair[::-1] != spared
        ]

    @cached_property
    def _inseparable_links(self) -> dict[tuple[int, int], int]:
        instance, everything = self.instance, [Experiment(self.semantics.empty.layout.nodes)]
        if not instance.sigma or instance.hard or len(instance.known) != 1:
            return {}
        (known,) = instance.known
        if list(known.design) != everything or known.max_given is not None:
            return {}
        pairs, names = sorted(inseparable_pairs(known.graph, sigma=True)), instance.variables
        return {(x, y): self.circuit.literal(link(names[x], names[y])) for x, y in pairs}

    @cached_property
    def _ancestral_set(self) -> list[int]:
        """Variables for a set that holds the ancestors of its members. What one search learns of it serves all."""
        backend, possible = self.backend, self.backend.possible
        among = [backend.new_variable() for _ in possible.variables]
        for arrow in members(possible.edges & possible.layout.arrows):
            tail, head = possible.layout.ends(arrow)
            backend.add_clause([-backend.edge_literal(arrow), -among[head], among[tail]])
        for deductions in self._deductions:
            for cause, effects in deductions.causes(possible):
                backend.add_clause([among[cause], *(-among[effect] for effect in nodes_of(effects))])
        return among

    def graph_of(self, model: Sequence[int]) -> Graph:
        values = zip(self.backend.edge_variables, model[TRUE:], strict=False)
        return self.semantics.empty.with_edges(bitset([edge for edge, value in values if value > 0]))

    def accepts(self, graph: Graph, model: Sequence[int], check_relations: bool = True) -> bool:
        """Whether a candidate fits. If not, the backend is taught something that it got wrong."""
        for formula in islice(self.rules.broken_ancestry(graph), _PATHS_TAUGHT):
            self.circuit.correct(formula, graph, model)
            check_relations = False
        if not check_relations:
            return False
        if found := self._first_violated(graph):
            for relation in found[0].samples(found[1]):
                self._teach(relation, graph)
            return False
        broken = list(self.rules.broken_formulas(graph))
        for formula in broken:
            self.circuit.correct(formula, graph, model)
        return not broken

    def fits(self, graph: Graph) -> bool:
        return self.rules.allow(graph) and self._first_violated(graph) is None

    def core(self, assumed: Sequence[Formula]) -> list[Formula]:
        """After `find` failed: those of its assumed formulas that were enough for that."""
        literals = list(map(self.circuit.literal, assumed))
        core = set(self.backend.core([*literals, TRUE]))
        return [formula for formula, literal in zip(assumed, literals, strict=True) if literal in core]

    def require_consistency(self) -> None:
        if not self.witnesses and self.find() is None:
            raise Contradiction

    def prefer(self, edges: int) -> None:
        """Look first among graphs that have these edges and no others."""
        self.backend.prefer(self.backend.graph_literals(edges))

    def require(self, formula: Formula) -> None:
        """Take on more hard knowledge."""
        self.rules.add(formula)
        self.instance = replace(self.instance, knowledge=(*self.instance.knowledge, Statement(formula)))
        self.unreachable = self.rules.unreachable()
        self.learn(formula)
        self.rule_out(self.rules.edges[False] | self.unreachable)
        self.witnesses = [graph for graph in self.witnesses if self.semantics.holds(formula, graph)]

    def learn(self, formula: Formula) -> None:
        """Tell the backend something that is true of every fitting graph."""
        if isinstance(formula, Stationary):
            for a, b in formula.window.ties(self.backend.possible.edges):
                self.backend.add_clause([-self.backend.edge_literal(a), self.backend.edge_literal(b)])
            return
        for part, value in conjuncts(formula):
            literal = self.circuit.literal(part)
            self.backend.add_clause([literal if value else -literal])

    def rule_out(self, edges: int) -> None:
        """Forbid edges that no fitting graph has, and leave them out of further encodings."""
        possible = self.backend.possible
        if possible.edges & edges:
            for edge in members(possible.edges & edges):
                self.backend.add_clause([-self.backend.edge_literal(edge)])
            self.backend.possible = possible.with_edges(possible.edges & ~edges)

    def encode_by_paper(self, relation: Relation) -> None:
        literal = self.backend.paper_literal(relation.connection(sigma=False))
        self.backend.add_clause([-literal if relation.independent else literal])

    def graphs(self) -> Iterator[Graph]:
        """Every fitting graph, once each, sparse ones early."""
        guard = self.backend.new_variable()
        while True:
            self.prefer(0)
            graph = self.find(guard=guard)
            if graph is None:
                return
            yield graph
            self.backend.add_clause(
                [-guard, *(-literal for literal in self.backend.graph_literals(graph.edges))]
            )

    def _first_violated(self, graph: Graph) -> Violation | None:
        found = next(self.instance.violations(graph), None)
        if found is None:
            self.proved &= all(known.vouches_for(graph) for known in self.instance.known)
        return found

    def _teach(self, relation: Relation, graph: Graph) -> None:
        connection = relation.connection(self.semantics.sigma)
        if self.setup.by_paper:
            self.encode_by_paper(relation)
        elif relation.independent:
            self.backend.make_sufficient(connection, -TRUE, graph)
            self._hint_around(connection)
        else:
            self.backend.make_necessary(connection, TRUE, graph)

    def _hint_around(self, connection: Connection) -> None:
        """Pass on what else is known about either end under the same two sets."""
        if any(known.deductions and known.shows_adjacencies(0) for known in self.instance.known):
            return  # With the whole skeleton known, the closures of hints cost more than they spare.
        given, do = connection.given, connection.do
        ends = [end for end in (connection.x, connection.y) if (end, given, do) not in self._hinted]
        self._hinted.update((end, given, do) for end in ends)
        sources: list[Sheet | KnownGraph] = [*self.instance.hard, *self.instance.known]
        for source in sources if ends else ():
            for end, other, independent in source.known_of(bitset(ends), given, do):
                known = Connection(end, other, given, do, connection.sigma)
                self.backend.hint(known, -TRUE if independent else TRUE)
