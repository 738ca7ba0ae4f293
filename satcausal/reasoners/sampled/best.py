"""The best graph met, judged on all the rows: how it fits, and what knowledge costs it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from satcausal.model.formula import Confounder, Edge, Statement, conjuncts
from satcausal.model.graph import Graph
from satcausal.reasoners.sampled.constraints import Constraints
from satcausal.reasoners.sampled.graph_tests import GraphTests
from satcausal.reasoners.sampled.posterior import Posterior
from satcausal.reasoners.sampled.runs import Sampler, polish
from satcausal.reasoners.sampled.support import Support
from satcausal.results.findings import Fit, Overruled
from satcausal.statistics.sample import Sample

_CANDIDATES, _POLISHED = 64, 4
_OVERRULED_SHOWN = 10
_COST_TO_DISPUTE = 10.0
"""In nats. It is well above the price of an edge, so the data dispute nothing that they merely cannot see."""
_MOST_SUSPECTS, _PARTS_SHOWN = 6, 3


class BestGraph:
    def __init__(
        self,
        sampler: Sampler,
        samples: Sequence[Sample],
        posterior: Posterior,
    ) -> None:
        self._sampler, self._samples, self._wholes = sampler, samples, [sample.whole for sample in samples]
        self._semantics = sampler.constraints.semantics
        self._chain = sampler.chain(self._wholes)
        self.total = sampler.prior.row * sum(whole.dependence for whole in self._wholes)
        """All the dependence in the data, which is what the graph with no edges costs."""
        polished, candidates = [], list(map(posterior.graph_of, posterior.last_snapshots(_CANDIDATES)))
        for _, graph in self.priced(candidates)[:_POLISHED]:
            self._chain.jump(graph.edges)
            polished.append(polish(self._chain, sampler.steps))
        cost, edges = min(polished)
        self.cost, self.graph = self.total + cost, self._semantics.empty.with_edges(edges)
        self._chain.jump(edges)
        self._features = posterior.features
        self.truth = posterior.truth(self._chain.snapshot())
        """The value of each feature."""

    def priced(self, graphs: Sequence[Graph]) -> list[tuple[float, Graph]]:
        """Each once, the cheapest first."""
        costs = {}
        for graph in dict.fromkeys(graphs):
            self._chain.jump(graph.edges)
            costs[graph] = round(self.total + self._chain.cost, 6)
        return [
            (costs[graph], graph) for graph in sorted(costs, key=lambda graph: (costs[graph], graph.edges))
        ]

    @cached_property
    def tests(self) -> GraphTests:
        return GraphTests(self.graph, self._samples, self._sampler.constraints)

    @cached_property
    def support(self) -> Support:
        return Support(self.tests, self._features, self._semantics)

    def fit(self, threshold: float, beliefs: Sequence[Statement]) -> Fit:
        """It overrules the independences that it implies and the data reject, and the beliefs that it breaks."""
        broken = [each for each in beliefs if not self._semantics.holds(each.formula, self.graph)]
        overruled = [
            Overruled(self.tests.statement(each), round(each.association.nats, 1))
            for each in self.tests.rejected
        ]
        overruled += [Overruled(str(each), each.weight or 0) for each in broken]
        shown = tuple(sorted(overruled, key=lambda each: -each.weight)[:_OVERRULED_SHOWN])
        cost, total = round(self.cost, 1), round(self.total, 1)
        return Fit(self.graph, cost, total, threshold, overruled=shown, overruled_count=len(overruled))

    def disputes(
        self, knowledge: Sequence[Statement], contexts: Sequence[str], sampler: Sampler
    ) -> Iterator[str]:
        """Statements that a much better graph breaks, each with the parts that it breaks."""
        doubted = [each for each in knowledge if not _only_guards_contexts(each, contexts)]
        if not doubted or not self._samples:
            return
        saving, free = self._best_without(doubted, knowledge, sampler)
        if saving < _COST_TO_DISPUTE:
            return
        broken = [each for each in doubted if not self._semantics.holds(each.formula, free)]
        alone = [
            ([each], *self._best_without([each], knowledge, sampler)) for each in broken[:_MOST_SUSPECTS]
        ]
        for statements, gain, graph in [each for each in alone if each[1] >= _COST_TO_DISPUTE] or [
            (broken, saving, free)
        ]:
            hard = [each for each in statements if each.weight is None]
            if breaches := [text for each in hard if (text := self._breach(each, graph))]:
                yield (
                    f"The data dispute your knowledge, which was kept: a graph is {_times(gain)} times likelier for"
                    f" breaking {'; '.join(breaches)}. Give it a weight if it may be wrong."
                )

    def _best_without(
        self, dropped: Sequence[Statement], knowledge: Sequence[Statement], sampler: Sampler
    ) -> tuple[float, Graph]:
        """What is saved, and by which graph. Beliefs stay, since the data may overrule them already."""
        kept = [
            each
            for each in knowledge
            if each.weight is not None or not any(each is other for other in dropped)
        ]
        sampler = replace(sampler, constraints=Constraints(self._semantics, kept))
        chain, outcomes = sampler.chain(self._wholes), []
        for is_fresh in (False, True):
            chain.jump(self.graph.edges)
            if is_fresh:
                sampler.run(chain, np.random.default_rng(0))
            outcomes.append(polish(chain, sampler.steps))
        cost, edges = min(outcomes)
        return self.cost - self.total - cost, self.graph.with_edges(edges)

    def _breach(self, statement: Statement, graph: Graph) -> str:
        parts = list(conjuncts(statement.formula))
        wrong = (
            ~part if value else part for part, value in parts if self._semantics.holds(part, graph) != value
        )
        shown = ", ".join(map(str, islice(wrong, _PARTS_SHOWN)))
        return (
            f"{statement} (it has {shown})" if shown and len(parts) > 1 else str(statement) if shown else ""
        )


def _times(nats: float) -> str:
    return f"about {float(f'{math.exp(nats):.0e}'):,.0f}" if nats < math.log(1e9) else "over a billion"


def _only_guards_contexts(statement: Statement, contexts: Sequence[str]) -> bool:
    """The score takes contexts as given, so it cannot speak of their causes."""
    return all(
        (isinstance(atom, Edge) and atom.effect in contexts)
        or (isinstance(atom, Confounder) and (atom.a in contexts or atom.b in contexts))
        for atom in statement.formula.atoms()
    )
