"""Asks whether something is so in every graph that fits, sparing the inference what a few graphs can refute."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property
from random import Random

from satcausal.discovery.inference import Inference, Judgement
from satcausal.findings.effects import Basis
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Atom, Confounder, Edge, Formula, Path, conjuncts
from satcausal.knowledge.rules import Rules
from satcausal.options import CONFIDENCE
from satcausal.problem.problem import Problem
from satcausal.runtime.clock import report, tick

_DRAWS = {"exact": 6, "weigh": 12, "sample": 150}
_DRAWING_ERROR = 0.04
"""How far a share of the draws may fall short of the probability that it stands for."""

GraphPredicate = Callable[[Graph], bool]


class FittingGraphs:
    def __init__(
        self,
        inference: Inference,
        problem: Problem,
        basis: Basis,
        confidence: float = CONFIDENCE,
        seed: int = 0,
    ) -> None:
        self.semantics, self._inference = problem.semantics, inference
        self.basis, self.confidence = basis, confidence
        self.rules = Rules(self.semantics, (each.formula for each in problem.facts))
        self.denied = [part for part, value in self.rules.others if not value]
        """What hard knowledge denies, beyond edges and ancestry."""
        empty = self.semantics.empty
        self.widest = empty.with_edges(empty.layout.edges & ~self.rules.edges[False])
        """It has every edge that is not forbidden outright."""
        self.is_exact, self.is_sampled = inference.method == "exact", inference.method == "sample"
        self.draws = Counter(inference.varied_graphs(_DRAWS[inference.method], Random(seed)))
        self._tolerated = 1 - confidence + _DRAWING_ERROR if self.is_sampled else 0
        self._counterexamples: list[Graph] = []
        """Graphs that the evidence cannot rule out, however rarely they are drawn."""
        self._judgements: dict[Formula, Judgement] = {}

    def __iter__(self) -> Iterator[Graph]:
        """The graphs met so far, likeliest and simplest first."""
        draws = sorted(self.draws, key=lambda graph: (-self.draws[graph], graph.edges.bit_count()))
        return iter(dict.fromkeys([*draws, *self._counterexamples]))

    @cached_property
    def typical(self) -> Graph:
        """The graph in which to look for a way to the effect: the likeliest, or with no evidence, the widest."""
        return next(iter(self)) if self.basis == "discovery" else self.widest

    def unaffected(self, cause: int, among: int) -> int:
        """The nodes that are no descendants of the cause."""
        names = self.widest.variables
        return bitset(node for node in members(among) if self._is_denied(Path(names[cause], names[node])))

    def known_unaffected(self, cause: int, among: int) -> int:
        """Those that are quickly seen to be so from hard knowledge."""
        names = self.widest.variables
        return bitset(node for node in members(among) if self.is_known(~Path(names[cause], names[node])))

    def possible_parents(self, child: int, kind: type[Edge | Confounder] = Edge) -> int:
        """Of those that knowledge allows, the ones that may have an edge of this kind into it."""
        names, allowed = self.widest.variables, members(self.widest.neighbours()[1][child])
        return bitset(node for node in allowed if not self._is_denied(kind(names[node], names[child])))

    def _is_denied(self, atom: Atom) -> bool:
        """With uncertain evidence, the draws decide."""
        return self.hold(~atom) if self.is_exact else not self.refuting(self.predicate(~atom))

    def is_known(self, formula: Formula) -> bool:
        """A quick proof from hard knowledge. An atom that is false in the widest graph is false in all."""
        for part, value in conjuncts(formula):
            if value or not isinstance(part, Atom):
                return False
            match condition := self.semantics.condition(part):
                case Ancestry(a, b) if self.rules.ancestry[False] >> self.widest.layout.arrow(a, b) & 1:
                    continue
            if part not in self.denied and condition.holds(self.widest):
                return False
        return True

    def share(self, holds: GraphPredicate) -> float:
        return sum(count for graph, count in self.draws.items() if holds(graph)) / self.draws.total()

    def refuting(self, holds: GraphPredicate) -> list[Graph]:
        """Graphs that fail the predicate, and are together too likely to be ignored. Empty if there are too few."""
        tick()
        for graph in reversed(self._counterexamples):
            if not holds(graph):
                return [graph]
        failing, room = [], self._tolerated * self.draws.total()
        for graph, count in self.draws.items():
            if not holds(graph):
                failing.append(graph)
                room -= count
                if room < 0:
                    return failing
        return []

    def predicate(self, formula: Formula) -> GraphPredicate:
        return lambda graph: self.semantics.holds(formula, graph)

    def hold(self, formula: Formula) -> bool:
        """Whether the formula is established."""
        if self.is_known(formula):
            return True
        if formula not in self._judgements and self.refuting(self.predicate(formula)):
            return False
        return self.judge(formula).verdict.status == "present"

    def is_certain(self, formula: Formula) -> bool:
        """For one that holds: whether hard knowledge alone makes it so."""
        return self.basis != "discovery" or self.judge(formula).verdict.margin == math.inf

    def add_examples(self, formula: Formula) -> None:
        """Meet a fitting graph in which the formula is true and one in which it is false, where there are any."""
        if 0 < self.share(self.predicate(formula)) < 1:
            return
        verdict, witness, counterexample, *_ = self.judge(formula)
        if verdict.status == "unknown":
            self._counterexamples += filter(None, (witness, counterexample))

    def judge(self, formula: Formula) -> Judgement:
        if formula not in self._judgements:
            report("Judging ways to identify the effect")
            self._judgements[formula] = judgement = self._inference.judge(formula)
            is_decisive = not self.is_sampled or judgement.verdict.doubt == "design"
            if is_decisive and judgement.verdict.status != "present" and judgement.counterexample:
                self._counterexamples.append(judgement.counterexample)
        return self._judgements[formula]
