"""What every reasoner answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from random import Random
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

from satcausal.findings.features import MOST_TESTS, Doubt, Fit, HiddenCause, Method, Status
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula, Statement
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Contradiction, Instance

if TYPE_CHECKING:
    from satcausal.stats.sufficient import SufficientStatistics


Pace = Literal["full", "draft", "bare"]
"""For sampling. A draft makes do with the runs so far and a few voters. A bare answer has only probabilities."""


class Verdict(NamedTuple):
    """What a reasoner makes of one feature or formula. `Feature` describes the fields."""

    status: Status
    margin: float | None = None
    probability: float | None = None
    doubt: Doubt | None = None
    missable: float | None = None
    identified: bool | None = None


class Judgement(NamedTuple):
    verdict: Verdict
    witness: Graph | None
    """A graph in which the formula is true."""
    counterexample: Graph | None
    proved: bool = True
    support: Graph | None = None
    """A graph whose `grounds` force the verdict, where the best graph's might not."""


class Reasoner(ABC):
    """Keeps one solver of the hard evidence alive, so that each answer builds on the earlier ones."""

    method: ClassVar[Method]

    def __init__(self, instance: Instance, features: Features, setup: Setup, workers: Workers) -> None:
        self.instance, self.features = instance, features
        self.tests = min(instance.count_relations(), MOST_TESTS)
        self._setup, self._workers = setup, workers
        self._live: Solver | None = None
        self._pace: Pace = "full"

    @contextmanager
    def at(self, pace: Pace) -> Iterator[None]:
        self._pace = pace
        try:
            yield
        finally:
            self._pace = "full"

    def begin(self) -> None:  # noqa: B027
        """Gather the least evidence that a draft needs."""

    @abstractmethod
    def solve(self) -> None:
        """Decide every feature. If this is cut short, `verdict` tells what was established."""

    @abstractmethod
    def verdict(self, feature: int) -> Verdict: ...

    @abstractmethod
    def judge(self, formula: Formula) -> Judgement: ...

    @abstractmethod
    def graphs(self) -> Iterator[tuple[Graph, float | None]]:
        """Fitting graphs, each once, with their costs where there are any."""

    @abstractmethod
    def varied_graphs(self, count: int, random: Random) -> list[Graph]:
        """Fitting graphs that could each be the truth. With sampled evidence, they are equally likely."""

    @abstractmethod
    def grounds(self, graph: Graph | None = None) -> Instance:
        """The hard instance from which the conclusions follow, or would if `graph` were the truth."""

    def citable_grounds(self, graph: Graph | None = None) -> Instance:
        """The same, in statements that are worth citing one by one."""
        return self.grounds(graph)

    def foreseen(self, truth: Graph, experiment: Experiment) -> tuple[Statement, ...]:
        """What a further experiment would show, beyond its independences."""
        return ()

    def status(self, feature: int) -> Status:
        return self.verdict(feature).status

    def fit(self) -> Fit | None:
        return None

    def hidden_causes(self) -> list[HiddenCause]:
        """Those of many variables. Their children's `further_links` then have verdicts."""
        return []

    def beyond_hidden_causes(self) -> tuple[Graph, Sequence[SufficientStatistics]] | None:
        """The best graph without them and the samples given them, if the reasoner asks the data model."""
        return None

    def review(self) -> None:  # noqa: B027
        """After `solve`: the further work that `notes` reports on."""

    def notes(self) -> list[str]:
        """Reasons to doubt the result."""
        return []

    def require_consistency(self) -> None:
        solver = self._solver()
        if not solver.witnesses and solver.find() is None:
            raise Contradiction

    def close(self) -> None:
        """Drop the solver. An interrupted one must not be used again; the next question makes another."""
        solver, self._live = self._live, None
        if solver is not None:
            solver.backend.close()

    def _solver(self) -> Solver:
        if self._live is None:
            self._live = self._new_solver()
        return self._live

    def _new_solver(self) -> Solver:
        return Solver(self.instance, self._setup)


def varied_graph(solver: Solver, random: Random) -> Graph:
    """A fitting graph near a random sparse one. Real systems are sparser than most graphs that fit."""
    density = random.uniform(0.1, 0.4)
    solver.prefer(
        bitset(edge for edge in members(solver.backend.possible.edges) if random.random() < density)
    )
    graph = solver.find()
    assert graph is not None
    return graph
