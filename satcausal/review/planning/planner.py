"""Ranks questions and experiments by how many open features their answers would settle, on average."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from heapq import nlargest
from itertools import islice
from operator import itemgetter
from random import Random
from statistics import fmean
from typing import NamedTuple

from satcausal.findings.advice import Question, Reply
from satcausal.findings.features import Findings
from satcausal.graphs.bits import members
from satcausal.graphs.tiers import tiers_of
from satcausal.knowledge.formula import Atom, Derived, Formula, conjuncts
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.temporal import Stationary
from satcausal.names import quoted
from satcausal.problem.derived import stated
from satcausal.problem.problem import Problem
from satcausal.review.planning.goals import Goal, at_stake, feature_of
from satcausal.review.planning.outlook import ANCESTOR, Outcome, Outlook
from satcausal.review.planning.questions import Candidate, Case, Questionnaire
from satcausal.runtime.clock import tick

_SHORTLIST, _HASTY = 48, 8
"""So many pairs are tried, and half as many variables. Exact discovery is too quick for its advice to try many."""
_CAUSE = 10
"""Users come to learn what causes what, so finding a cause is worth so many other features."""
_LEAST_CHANCE = 0.01
"""The expert may know what no sampled graph shows."""
_IN_CLOSING, _SCENARIOS = 3, 4


class _Valued(NamedTuple):
    question: Question
    gains: list[tuple[float, Outcome]]
    """Each answer that could be given, with its chance."""

    def worth(self, among: int) -> float:
        return sum(chance * _worth(outcome, among) for chance, outcome in self.gains)


class Planner:
    def __init__(self, problem: Problem, findings: Findings, goal: Goal | None = None) -> None:
        self._problem, self._findings = problem, findings
        self._outlook = outlook = Outlook(findings)
        self._wanted = outlook.open if goal is None else at_stake(goal, outlook, problem)
        self._system = outlook.layout.nodes & ~outlook.empty.node_set(findings.contexts)
        self._stakes = self._by_node()
        # The data may have overruled a belief already.
        self._said = [each for each in self._beyond_statuses() if not self._refutes(outlook.now, *each)]

    def questions(self, limit: int, tried: int = _SHORTLIST) -> list[Question]:
        """Each is chosen for what it adds to those before it, if they get their likeliest answers."""
        left, chosen, fresh = list(self._shortlist(max(tried, 2 * limit))), list[Question](), self._wanted

        def merit(each: _Valued) -> tuple[float, float]:
            # Whoever cannot answer one question may well not answer the next of its form.
            alike = 1 + sum(_form(other) == _form(each.question) for other in chosen)
            return each.worth(fresh) / alike, each.question.value / alike

        while left and len(chosen) < limit:
            best = max(left, key=merit)
            left.remove(best)
            chosen.append(best.question)
            fresh &= ~max(best.gains, key=itemgetter(0))[1].settled
            left = [
                each for each in left if each.question.about != best.question.about or not each.question.about
            ]
        return sorted(chosen, key=lambda question: -question.value)

    def closing_advice(self) -> tuple[Question, ...]:
        """A few questions, and then the best experiment that is new and could be done."""
        if not self._wanted:
            return ()
        tried = _HASTY if self._findings.method == "exact" else _SHORTLIST
        settable = 0 if self._findings.by_lag else self._settable()
        experiments = (self._experiment(node) for node in self._most_at_stake(settable, tried // 4))
        best = nlargest(1, experiments, key=lambda each: each.value)
        return *self.questions(_IN_CLOSING, tried), *(each for each in best if each.value)

    def _shortlist(self, count: int) -> Iterator[_Valued]:
        findings, is_series = self._findings, bool(self._findings.by_lag)
        ask = Questionnaire(self._outlook, findings)
        for pair in self._pairs(count):
            yield from islice(filter(None, map(self._valued, ask.on_pair(*pair))), 1)
        nodes = self._most_at_stake(self._system, count // 2)
        candidates = [each for node in nodes for each in ask.on_variable(node)]
        # Series may well feed back over time, and the data may speak for a hidden cause.
        candidates += [] if findings.acyclic or is_series else [ask.on_feedback()]
        candidates += [] if findings.hidden_causes else [ask.on_hidden_causes()]
        yield from filter(None, map(self._valued, candidates))

    def _valued(self, candidate: Candidate) -> _Valued | None:
        """None if it would settle nothing, or if its answer is known."""
        tick()
        outcomes = [self._outlook.after(case.facts) for case in candidate.cases]
        weights = [
            self._chance(case, outcome)
            if outcome and not any(self._refutes(outcome, *each) for each in self._said)
            else 0
            for case, outcome in zip(candidate.cases, outcomes, strict=True)
        ]
        settled = [outcome.settled & self._wanted if outcome else 0 for outcome in outcomes]
        if sum(map(bool, weights)) < 2 or not any(settled):
            return None
        gains = [
            (weight / sum(weights), each) for weight, each in zip(weights, outcomes, strict=True) if each
        ]
        replies = tuple(
            Reply(case.text, case.statement, each.bit_count())
            for case, each in zip(candidate.cases, settled, strict=True)
        )
        about = tuple(self._findings.variables[node] for node in candidate.about)
        value = round(sum(chance * _worth(each, self._wanted) for chance, each in gains), 2)
        return _Valued(Question(candidate.text, replies, candidate.topic, about, value), gains)

    def _chance(self, case: Case, outcome: Outcome) -> float:
        """Without probabilities, an answer that directs more edges is true in fewer graphs."""
        directed = 0 if self._findings.method == "sample" else outcome.causes.bit_count()
        return max(case.chance, _LEAST_CHANCE) / (1 + directed)

    def _experiment(self, node: int) -> Question:
        """Setting a variable shows what it is an ancestor of. The outcomes are too many to list, so some are drawn."""
        outlook, random, outcomes = self._outlook, Random(node), []
        targets = sorted(
            members(outlook.unknown(ANCESTOR, node)), key=lambda b: ~outlook.related[node] >> b & 1
        )
        for _ in range(_SCENARIOS):
            outcome = outlook.now
            for b in targets:
                if outlook.unknown(ANCESTOR, node, outcome) >> b & 1:
                    moves = random.random() < outlook.chance(ANCESTOR, node, b)
                    outcome = outlook.after([(ANCESTOR, moves, node, 1 << b)], outcome) or outcome
            outcomes.append(outcome)
        name = self._findings.variables[node]
        settles = round(fmean((each.settled & self._wanted).bit_count() for each in outcomes))
        answers = (
            Reply("Yes", f'# data "experiment.csv" do {{{quoted(name)}}}', settles),
            Reply("No", f"cannot_set({quoted(name)})"),
        )
        text = f"Could you set {self._findings.labels.get(name) or quoted(name)} in an experiment?"
        return Question(
            text, answers, "experiment", (name,), fmean(_worth(each, self._wanted) for each in outcomes)
        )

    def _settable(self) -> int:
        """What comes first in the user's order, as age and sex do, is seldom open to an experiment."""
        findings, problem, empty = self._findings, self._problem, self._problem.semantics.empty
        fixed = {*findings.cannot_set, *findings.do, *findings.soft, *findings.contexts}
        fixed.update(*findings.tiers[:1], (each.column for each in stated(Derived, problem.knowledge)))
        if len(findings.tiers) > 2:  # Forbidden edges may have split the first tier that she gave.
            barred = Rules(problem.semantics, (each.formula for each in problem.facts)).ancestry[False]
            tiers = tiers_of(
                empty.with_edges(empty.layout.arrows & ~barred), empty.node_set(findings.variables)
            )
            fixed.update(*map(empty.names, tiers[:1]))
        return self._outlook.empty.node_set(set(findings.variables) - fixed)

    def _by_node(self) -> list[int]:
        """For each node, those with which it shares a wanted feature."""
        layout = self._outlook.layout
        squares = self._wanted | self._wanted >> layout.square | self._wanted >> 2 * layout.square
        children, parents, _ = self._outlook.empty.with_edges(squares & layout.arrows).neighbours()
        return [a | b for a, b in zip(children, parents, strict=True)]

    def _most_at_stake(self, nodes: int, count: int) -> list[int]:
        related, stakes = self._outlook.related, self._stakes
        return nlargest(
            count, members(nodes), key=lambda a: ((stakes[a] & related[a]).bit_count(), stakes[a].bit_count())
        )

    def _pairs(self, count: int) -> list[tuple[int, int]]:
        """Related pairs that are open, by how much is at stake at their ends. Others make up the number."""
        outlook, stakes = self._outlook, self._stakes
        sizes = [nodes.bit_count() for nodes in stakes]

        def stake(pair: tuple[int, int]) -> tuple[int, int]:
            a, b = pair
            return stakes[a] >> b & 1, sizes[a] + sizes[b]

        def best(partners: Sequence[int], count: int) -> list[tuple[int, int]]:
            pairs = (
                (a, b) for a in members(self._system) for b in members(partners[a] & self._system) if a < b
            )
            return nlargest(count, pairs, key=stake)

        related = best(outlook.related, count)
        unrelated = [own & ~near for own, near in zip(stakes, outlook.related, strict=True)]
        return related + best(unrelated, count // 4)

    def _beyond_statuses(self) -> Iterator[tuple[Formula, bool]]:
        """What the knowledge says that no status shows: beliefs, and statements such as "one of these"."""
        for statement in self._problem.knowledge:
            if not isinstance(statement.formula, Stationary):
                parts = conjuncts(statement.formula)
                yield from (each for each in parts if statement.weight or not isinstance(each[0], Atom))

    def _refutes(self, outcome: Outcome, said: Formula, stated_value: bool) -> bool:
        """Whether it settles all the atoms of something that was said, and against that."""

        def is_known(atom: Atom, value: bool) -> bool:
            if (feature := feature_of(atom, self._outlook)) is None:
                return False
            kind, a, b = feature
            return not value if a == b and kind != ANCESTOR else bool(outcome.known[kind, value][a] >> b & 1)

        is_settled = all(is_known(atom, False) or is_known(atom, True) for atom in said.atoms())
        return is_settled and said.evaluate(lambda atom: is_known(atom, True)) != stated_value


def _worth(outcome: Outcome, among: int) -> int:
    return (outcome.settled & among).bit_count() + (_CAUSE - 1) * (outcome.causes & among).bit_count()


def _form(question: Question) -> tuple[str, int]:
    return question.topic, len(question.about)
