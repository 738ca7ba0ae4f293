"""What follows from the evidence so far, in the same terms for every reasoner."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from random import Random
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

from satcausal.findings.features import MOST_TESTS, Doubt, Fit, HiddenCause, Method, Status
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula, Statement
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.identification import identified
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance

if TYPE_CHECKING:
    from satcausal.models.interventions.shifts import Shifts
    from satcausal.stats.sufficient import SufficientStatistics


Stage = Literal["partial", "draft", "final"]
"""A draft is worth an answer, though a better one will follow. A partial one is only the way to the next."""


class Verdict(NamedTuple):
    """What an inference makes of one feature or formula. `Feature` describes the fields."""

    status: Status
    margin: float | None = None
    probability: float | None = None
    doubt: Doubt | None = None
    missable: float | None = None
    identified: bool | None = None
    lower: float | None = None
    upper: float | None = None


class Judgement(NamedTuple):
    verdict: Verdict
    witness: Graph | None
    """A graph in which the formula is true."""
    counterexample: Graph | None
    proved: bool = True
    support: Graph | None = None
    """A graph whose `grounds` force the verdict, where the best graph's might not."""


class Proof(NamedTuple):
    """Some evidence from which, with the knowledge, some claims follow."""

    claims: int
    without: Callable[[Sequence[Statement], int], int]
    """Given statements to drop and some of the claims, those that still follow."""

    @classmethod
    def from_instance(
        cls, instance: Instance, graph: Graph, features: Features, claims: int, setup: Setup, effort: float
    ) -> Proof:
        """The graph fits the instance."""

        def without(dropped: Sequence[Statement], wanted: int) -> int:
            return identified(
                graph, (), without_statements(instance, dropped), features, wanted, setup, effort
            ).features

        return cls(claims, without)


def without_statements(instance: Instance, dropped: Sequence[Statement]) -> Instance:
    """They are known by their formulas, which stay the same objects where a belief is taken as certain."""
    formulas = {id(each.formula) for each in dropped}
    return replace(
        instance, knowledge=tuple(each for each in instance.knowledge if id(each.formula) not in formulas)
    )


class Inference(ABC):
    """Everything that is asked of the graphs that fit is asked of one of these."""

    method: ClassVar[Method]
    instance: Instance
    features: Features
    tests: int
    stage: Stage

    @abstractmethod
    def improvements(self, decide: bool) -> Iterator[Inference]:
        """Ever better ones, and the final one last. Only with `decide` will they have a `verdict` on each feature."""

    @abstractmethod
    def verdict(self, feature: int) -> Verdict: ...

    @abstractmethod
    def judge(self, formula: Formula) -> Judgement: ...

    def verdict_on(self, formula: Formula) -> Verdict:
        """That of `judge`, with no search for examples."""
        return self.judge(formula).verdict

    @abstractmethod
    def proofs(self) -> Iterator[Proof]:
        """Between them they have all the claims. The more telling come first."""

    def disputes(self) -> Sequence[tuple[Statement, str]]:
        """The hard statements that the evidence speaks against, each with that evidence in words."""
        return ()

    @abstractmethod
    def graphs(self) -> Iterator[tuple[Graph, float | None]]:
        """Fitting graphs, each once, with their costs where there are any."""

    @abstractmethod
    def varied_graphs(self, count: int, random: Random) -> list[Graph]:
        """Fitting graphs that could each be the truth. With sampled evidence, they are equally likely."""

    @abstractmethod
    def grounds(self, graph: Graph | None = None) -> Instance:
        """The hard instance from which the conclusions follow, or would if `graph` were the truth."""

    def refutation(self, formula: Formula, judgement: Judgement) -> tuple[Instance, Formula]:
        """Grounds that are worth citing one by one, and in their terms a formula that they rule out."""
        return self.grounds(judgement.support), formula

    def foreseen(self, truth: Graph, experiment: Experiment) -> tuple[Statement, ...]:
        """What a further experiment would show, beyond its independences."""
        return ()

    def status(self, feature: int) -> Status:
        return self.verdict(feature).status

    def fit(self) -> Fit | None:
        return None

    def hidden_causes(self) -> list[HiddenCause]:
        return []

    def further_links(self) -> Iterator[tuple[int, int, Verdict]]:
        """For each pair that hidden causes relate, whether it stays adjacent when those are given."""
        return iter(())

    def with_latents(self) -> tuple[Graph, Sequence[SufficientStatistics], Shifts | None] | None:
        """The best graph and the data, both with the latent nodes, if the inference asks the data model."""
        return None

    def at_once(self) -> Inference:
        """The part of it that can be read with no further work."""
        return self

    def notes(self) -> list[str]:
        """Reasons to doubt the result."""
        return []

    @abstractmethod
    def require_consistency(self) -> None:
        """Raise `Contradiction` if no graph fits the hard evidence."""

    def close(self) -> None:  # noqa: B027
        """Let go of any solver."""


class SolverInference(Inference):
    """Keeps one solver of the hard evidence alive, so that each answer builds on the earlier ones."""

    stage: Stage = "final"

    def __init__(self, instance: Instance, features: Features, setup: Setup, workers: Workers) -> None:
        self.instance, self.features = instance, features
        self.tests = min(instance.count_relations(), MOST_TESTS)
        self.setup, self.workers = setup, workers
        self._live: Solver | None = None

    @abstractmethod
    def solve(self) -> None:
        """Decide every feature. If this is cut short, `verdict` tells what was established."""

    def improvements(self, decide: bool) -> Iterator[Inference]:
        if decide:
            self.solve()
        yield self

    def proofs(self) -> Iterator[Proof]:
        fit = self.fit()
        graph = fit.graph if fit else self.varied_graphs(1, Random(0))[0]
        yield Proof.from_instance(
            self.grounds(), graph, self.features, self.features.all, self.setup, math.inf
        )

    def require_consistency(self) -> None:
        self.solver().require_consistency()

    def close(self) -> None:
        """An interrupted solver must not be used again; the next question makes another."""
        solver, self._live = self._live, None
        if solver is not None:
            solver.backend.close()

    def solver(self) -> Solver:
        if self._live is None:
            self._live = self.new_solver()
        return self._live

    def new_solver(self) -> Solver:
        return Solver(self.instance, self.setup)


def varied_graph(solver: Solver, random: Random) -> Graph:
    """A fitting graph near a random sparse one. Real systems are sparser than most graphs that fit."""
    density = random.uniform(0.1, 0.4)
    solver.prefer(
        bitset(edge for edge in members(solver.backend.possible.edges) if random.random() < density)
    )
    graph = solver.find()
    assert graph is not None
    return graph
