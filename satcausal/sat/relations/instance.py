"""What a solver is given: relations and formulas over one list of variables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from satcausal.errors import SatcausalError, printable
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.condition import Condition
from satcausal.graphs.experiment import Experiment, count_tests
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Edge, Statement, conjuncts
from satcausal.notes import Note
from satcausal.sat.relations.known import KnownGraph
from satcausal.sat.relations.sheet import Relation, Sheet, Violation, violations


@dataclass(frozen=True)
class Oracle:
    """Relations that cost something to learn, and so are asked for one at a time."""

    design: tuple[Experiment, ...]
    max_given: int | None
    ask: Callable[[int, int, int, int], Relation]
    """Takes x, y, the conditioning set and the intervention set."""

    def tests(self, size: int | None = None) -> Iterator[tuple[int, int, int, int]]:
        """What may be asked, or that part of it whose conditioning sets have one size."""
        for experiment in self.design:
            for chosen in range(experiment.largest_given(self.max_given) + 1):
                for x, y in combinations(members(experiment.measured), 2) if size in (None, chosen) else ():
                    for given in combinations(members(experiment.measured & ~bitset((x, y))), chosen):
                        yield x, y, bitset(given) | experiment.given, experiment.do


@dataclass(frozen=True)
class Instance:
    """A graph *fits* when it meets the hard relations and statements. Its *cost* weighs the soft ones."""

    variables: tuple[str, ...]
    hard: tuple[Sheet, ...] = ()
    soft: tuple[Sheet, ...] = ()
    knowledge: tuple[Statement, ...] = ()
    sigma: bool = False
    oracle: Oracle | None = None
    """For the paper's strategy, which chooses its own tests."""
    known: tuple[KnownGraph, ...] = ()
    """Further hard relations, too many to list."""
    notes: tuple[Note, ...] = ()
    """On how the relations were obtained."""

    @property
    def sheets(self) -> list[Sheet]:
        """The hard relations at hand."""
        return [*self.hard, *(sheet for known in self.known for sheet in known.sheets)]

    def count_relations(self) -> int:
        listed = sum(map(len, (*self.hard, *self.soft)))
        return listed + sum(count_tests(known.design, known.max_given) for known in self.known)

    def violations(self, graph: Graph) -> Iterator[Violation]:
        """Some of the hard relations that `graph` gets wrong, if it gets any wrong."""
        yield from violations(self.hard, graph, self.sigma)
        for known in self.known:
            yield from known.violations(graph)

    def entails(self, condition: Condition) -> bool | None:
        """The value of a condition in every graph that fits, if a known graph tells it outright."""
        values = (known.entails(condition) for known in self.known)
        return next((value for value in values if value is not None), None)

    def shrunk(self, relation: Relation, graph: Graph) -> Relation:
        """A relation that `graph` gets wrong, with a smaller set if a known graph has one."""
        for known in self.known:
            relation = known.shrunk(relation, graph)
        return relation

    @property
    def facts(self) -> list[Statement]:
        return [statement for statement in self.knowledge if statement.weight is None]

    @property
    def beliefs(self) -> list[Statement]:
        return [statement for statement in self.knowledge if statement.weight is not None]

    @property
    def is_weighted(self) -> bool:
        return bool(self.soft or self.beliefs)


class Contradiction(SatcausalError):
    """No graph fits. `reasons` cannot hold together; if `minimal`, they can once any one is dropped."""

    def __init__(self, reasons: Sequence[Statement] = (), minimal: bool = True) -> None:
        super().__init__(reasons, minimal)
        self.reasons, self.minimal = tuple(reasons), minimal

    def __str__(self) -> str:
        if not self.reasons:
            return "contradiction: no graph fits the input, and the run stopped before finding out why"
        if len(self.reasons) == 1:
            headline = "contradiction: no graph satisfies this"
        elif self.minimal:
            headline = "contradiction: these cannot all hold, though any one fewer of them can"
        else:
            headline = "contradiction: these cannot all hold (the search stopped before the list was minimal)"
        lines = [headline, *(f"  {reason}" for reason in self.reasons)]
        claims = [claim for reason in self.reasons for claim in conjuncts(reason.formula)]
        forbidden = {part for part, holds in claims if not holds and isinstance(part, Edge)}
        # Words such as `measures` stand for many edges, and do not show which is at issue.
        clashes = (str(part) for part, holds in claims if holds and part in forbidden)
        if (edge := next(clashes, None)) and not any(edge in line for line in lines):
            lines.append(f"The edge {edge} is both required and forbidden.")
        return "\n".join(map(printable, lines))
