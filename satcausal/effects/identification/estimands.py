"""Ways to get an effect from the evidence at hand, each with the formula that makes it right."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_, or_

from satcausal.dataset import Dataset
from satcausal.effects.identification.adjustment import Target, likeliest_set, valid_sets
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.effects.identification.preference import preferred_set
from satcausal.findings.effects import Strategy
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And, Formula, Path
from satcausal.names import natural_order
from satcausal.problem.problem import Problem

DETOURS_JUDGED = 3
"""How many likely mediators, and how many likely instruments, are judged where that is slow."""


@dataclass(frozen=True)
class DataSource:
    """A data set, or an experiment of an oracle."""

    design: Experiment
    contexts: int = 0
    """Measured nodes that are always adjusted for, as the rows pool their conditions."""
    data: Dataset | None = None

    def target(self, cause: int, outcome: int, sigma: bool) -> Target | None:
        """None if it cannot show the effect: an end is not measured, or the outcome was not left to itself."""
        measured, do, given = self.design.measured, self.design.do, self.design.given | self.contexts
        if not measured >> cause & measured >> outcome & 1 or (do | given) >> outcome & 1:
            return None
        return Target(cause, outcome, Experiment(measured, do, given & ~(1 << cause)), sigma)

    def limited(self, unused: int, selected: int) -> DataSource:
        """As a graph reads it, which lacks some of its variables and may mark selection."""
        design = self.design
        return replace(self, design=Experiment(design.measured & ~unused, design.do, design.given | selected))

    def sets(self, node: int) -> bool:
        return bool((self.design.do | self.contexts) >> node & 1)


@dataclass(frozen=True)
class Regression:
    source: DataSource
    cause: str
    outcome: str
    adjusted: tuple[str, ...]
    formula: Formula
    """It gives the effect in the graphs where this holds."""
    instruments: tuple[str, ...] = ()
    mediators: tuple[str, ...] = ()

    @property
    def chosen(self) -> tuple[str, ...]:
        """What is adjusted for, but for the contexts and set variables, which always are."""
        data = self.source.data
        return tuple(name for name in self.adjusted if not data or name not in (*data.contexts, *data.do))


@dataclass(frozen=True)
class Estimand:
    """The effect is the product of the stages, and each stage pools its regressions. With no stages, it is 0."""

    strategy: Strategy
    stages: tuple[tuple[Regression, ...], ...]
    premise: Formula | None = None

    @property
    def regressions(self) -> list[Regression]:
        return [regression for stage in self.stages for regression in stage]

    @property
    def adjusted(self) -> tuple[str, ...]:
        return natural_order(name for each in self.regressions for name in each.chosen)

    @property
    def formula(self) -> Formula:
        parts = [regression.formula for regression in self.regressions]
        parts = list(dict.fromkeys(parts if self.premise is None else [self.premise, *parts]))
        return parts[0] if len(parts) == 1 else And(*parts)


def sources_of(problem: Problem) -> list[DataSource]:
    """With only knowledge or listed relations, all that is not latent is taken to be observable."""
    empty = problem.semantics.empty
    sources = [DataSource(design) for design in problem.design]
    for data in problem.datasets:
        design = Experiment(*map(empty.node_set, (data.columns, data.do, data.given)))
        sources.append(DataSource(design, empty.node_set(data.contexts), data))
    return sources or [DataSource(problem.vocabulary.as_observed(Experiment(empty.layout.nodes)))]


def passive_target(
    sources: Sequence[DataSource], contexts: int, cause: int, outcome: int, sigma: bool
) -> Target:
    """Observation of all that is measured anywhere, in one condition, and selected as all the sources are."""
    measured = reduce(or_, (source.design.measured for source in sources))
    selected = reduce(and_, (source.design.given & ~source.design.do for source in sources))
    given = (selected | contexts) & ~(1 << cause | 1 << outcome)
    return Target(cause, outcome, Experiment(measured, 0, given), sigma)


class Estimands:
    """Finds estimands for one effect."""

    def __init__(
        self, cause: str, outcome: str, sources: Sequence[DataSource], graphs: FittingGraphs
    ) -> None:
        self.cause, self.outcome, self.sources, self.graphs = cause, outcome, sources, graphs
        self._empty, self._sigma = graphs.semantics.empty, graphs.semantics.sigma
        self._smallest: dict[Target, int | None] = {}
        self._by_graph: dict[Graph, Estimand | None] = {}
        self.contexts = reduce(or_, (source.contexts for source in sources))
        self.no_path = Estimand("no path", (), ~Path(cause, outcome))

    def direct(self) -> Iterator[Estimand]:
        """Those without a detour that are right in every graph that fits, in order of how little they assume."""
        cause, outcome = self.cause, self.outcome
        if stage := self.stage(cause, outcome, by_experiment=True):
            yield Estimand("experiment", (stage,))
        has_no_path = self.graphs.hold(self.no_path.formula)
        # Where the lack of a path was only learned, an adjustment also tells how large an effect could hide.
        is_known = has_no_path and self.graphs.is_certain(self.no_path.formula)
        if not is_known and (stage := self.stage(cause, outcome, by_experiment=False)):
            yield Estimand("adjustment", (stage,))
        if has_no_path:
            yield self.no_path

    def adjustment_in(self, graph: Graph) -> Estimand | None:
        """What one would adjust for if this graph were the truth."""
        if graph not in self._by_graph:
            stage = tuple(
                self.regression(source, target, adjusted)
                for source, target in self.targets(self.cause, self.outcome)
                if (adjusted := target.valid_set(graph)) is not None
            )
            self._by_graph[graph] = Estimand("adjustment", (stage,)) if stage else None
        return self._by_graph[graph]

    def likeliest(self) -> Estimand | None:
        """The adjustment, in one of the sources, that is right in most graphs."""
        found = [
            Estimand("adjustment", ((self.regression(source, target, adjusted),),))
            for source, target in self.targets(self.cause, self.outcome)
            if (adjusted := likeliest_set(target, self.graphs)) is not None
        ]
        return max(
            found, key=lambda each: self.graphs.share(self.graphs.predicate(each.formula)), default=None
        )

    def controlled(self) -> list[Estimand]:
        """For each experiment that set the cause and more: the effect while the rest is held still."""
        return [
            Estimand("experiment", ((self.regression(source, target, 0),),))
            for source, target in self.targets(self.cause, self.outcome)
            if source.design.do >> target.cause & 1
            and source.design.do.bit_count() > 1
            and not source.design.given & ~source.design.do
        ]

    def targets(self, cause: str, outcome: str) -> list[tuple[DataSource, Target]]:
        ends = self._empty.pair(cause, outcome)
        return [(source, target) for source in self.sources if (target := source.target(*ends, self._sigma))]

    def stage(self, cause: str, outcome: str, by_experiment: bool) -> tuple[Regression, ...]:
        """A regression in each source where some set is valid. An experiment is adjusted for no more than it must."""
        regressions = []
        for source, target in self.targets(cause, outcome):
            if source.sets(target.cause) == by_experiment:
                if target not in self._smallest:
                    self._smallest[target] = next(valid_sets(target, self.graphs), None)
                if (adjusted := self._smallest[target]) is not None:
                    if source.data and not by_experiment:
                        adjusted = preferred_set(adjusted, target, source.data, self.graphs)
                    regressions.append(self.regression(source, target, adjusted))
        return tuple(regressions)

    def regression(self, source: DataSource, target: Target, adjusted: int) -> Regression:
        empty, design = self._empty, target.design
        ends = empty.variables[target.cause], empty.variables[target.outcome]
        # What else was set opens no walk. It narrows the interval, and undoes a design that was not balanced.
        always = (design.given | design.do) & design.measured & ~(1 << target.cause)
        columns = empty.names(adjusted | always)
        return Regression(source, *ends, columns, target.formula(adjusted, empty))
