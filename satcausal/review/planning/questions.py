"""The questions that an expert can answer, and what each answer says of the graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

from satcausal.findings.advice import Topic
from satcausal.findings.features import Findings
from satcausal.graphs.bits import members
from satcausal.names import quoted
from satcausal.review.planning.outlook import ANCESTOR, CONFOUNDER, EDGE, Fact, Outlook


class Case(NamedTuple):
    text: str
    statement: str
    facts: Sequence[Fact]
    chance: float


class Candidate(NamedTuple):
    text: str
    topic: Topic
    about: tuple[int, ...]
    cases: Sequence[Case]


class Questionnaire:
    """Each statement is true in a graph exactly when its answer is, so just one answer to a question is true."""

    def __init__(self, outlook: Outlook, findings: Findings) -> None:
        self._outlook, self._is_acyclic, self._is_series = outlook, findings.acyclic, bool(findings.by_lag)
        self._tiers = list(map(outlook.empty.node_set, findings.tiers))
        self._names = [quoted(name) for name in findings.variables]
        self._labels = [findings.labels.get(name) or quoted(name) for name in findings.variables]

    def on_pair(self, a: int, b: int) -> Iterator[Candidate]:
        """The easiest first. Whether one causes the other is what the user came to ask us."""
        unknown, names, labels = self._outlook.unknown, self._names, self._labels
        if unknown(ANCESTOR, a) >> b & unknown(ANCESTOR, b) >> a & 1 and not self._is_series:
            yield self._order(a, b)
        if unknown(CONFOUNDER, a) >> b & 1:
            text = f"Could anything unmeasured cause both {labels[a]} and {labels[b]}?"
            statement, facts = f"{names[a]} <-> {names[b]}", [(CONFOUNDER, False, a, 1 << b)]
            no = Case("No", f"not {statement}", facts, self._chance_of_none(facts))
            yes = Case("Yes, something does", statement, [(CONFOUNDER, True, a, 1 << b)], 1 - no.chance)
            yield Candidate(text, "confounding", (a, b), (no, yes))
        for kind, arrow, how in (
            (ANCESTOR, "~>", "directly or not"),
            (EDGE, "->", "other than through the rest"),
        ):
            for x, y in ((a, b), (b, a)):
                if unknown(kind, x) >> y & 1:
                    statement, chance = f"{names[x]} {arrow} {names[y]}", self._outlook.chance(kind, x, y)
                    yes = Case("Yes", statement, [(kind, True, x, 1 << y)], chance)
                    no = Case("No", f"not {statement}", [(kind, False, x, 1 << y)], 1 - chance)
                    yield Candidate(
                        f"Does {labels[x]} affect {labels[y]}, {how}?", "cause", (a, b), (yes, no)
                    )

    def on_variable(self, node: int) -> Iterator[Candidate]:
        name, label, layout = self._names[node], self._labels[node], self._outlook.layout
        others = layout.nodes ^ 1 << node
        uncaused, unreached = (self._none_into(kind, node) for kind in (EDGE, ANCESTOR))
        unconfounded = [(CONFOUNDER, False, node, others)]
        if uncaused:
            text = f"Is {label} beyond the reach of all the other variables, like something fixed at birth?"
            cases = ("Yes", f"no {{*}} -> {name}"), ("No, one of them affects it", f"any {{*}} -> {name}")
            yield Candidate(text, "origin", (node,), self._denial(*cases, uncaused, unreached))
        if not self._outlook.unknown(CONFOUNDER, node):
            return
        if uncaused:
            text = f"Was {label} randomised, or as good as?"
            no = "No, it has a cause here or shares an unmeasured one", f"not exogenous({name})"
            cases = ("Yes", f"exogenous({name})"), no
            yield Candidate(text, "origin", (node,), self._denial(*cases, uncaused + unconfounded, unreached))
        text = f"Could anything unmeasured cause both {label} and another of the variables?"
        cases = ("No", f"no {{*}} <-> {name}"), ("Yes, something does", f"any {{*}} <-> {name}")
        yield Candidate(text, "confounding", (node,), self._denial(*cases, unconfounded))

    def on_hidden_causes(self) -> Candidate:
        layout = self._outlook.layout
        facts = [
            (CONFOUNDER, False, node, layout.nodes >> node + 1 << node + 1) for node in range(layout.size)
        ]
        cases = ("No", "assume sufficient"), ("Yes, something does", "not sufficient()")
        text = "Could anything unmeasured cause two of the variables?"
        return Candidate(text, "confounding", (), self._denial(*cases, facts))

    def on_feedback(self) -> Candidate:
        facts = [(ANCESTOR, False, node, 1 << node) for node in range(self._outlook.layout.size)]
        no = Case("No", "assume acyclic", facts, 0.5)  # A result has no probability of a loop.
        yes = Case("Yes, there is one", "not acyclic()", (), 0.5)
        return Candidate("Can there be feedback loops?", "feedback", (), (no, yes))

    def _order(self, a: int, b: int) -> Candidate:
        forward, backward = self._outlook.chance(ANCESTOR, a, b), self._outlook.chance(ANCESTOR, b, a)
        both = max(forward + backward - 1, 0)

        def path(x: int, y: int) -> str:
            return f"{self._names[x]} ~> {self._names[y]}"

        def facts(onward: bool, back: bool) -> list[Fact]:
            return [(ANCESTOR, onward, a, 1 << b), (ANCESTOR, back, b, 1 << a)]

        def first(x: int, y: int, chance: float) -> Case:
            statement = path(x, y) if self._is_acyclic else f"{path(x, y)} and not {path(y, x)}"
            text = f"{self._labels[x]} affects {self._labels[y]}, and not the reverse"
            return Case(text, statement, facts(x == a, x == b), chance - both)

        neither = f"not {path(a, b)} and not {path(b, a)}"
        cases = [
            first(a, b, forward),
            first(b, a, backward),
            Case("Neither affects the other", neither, facts(False, False), 1 - forward - backward + both),
            Case("Each affects the other", f"{path(a, b)} and {path(b, a)}", facts(True, True), both),
        ]
        one, other = self._labels[a], self._labels[b]
        text = f"Which came first, {one} or {other}, and does it affect the other?"
        if any(
            tier >> a & tier >> b & 1 for tier in self._tiers
        ):  # She has said what she knows of their times.
            text = f"Does one of {one} and {other} affect the other?"
        return Candidate(text, "order", (a, b), cases[:3] if self._is_acyclic else cases)

    def _none_into(self, kind: int, node: int) -> list[Fact]:
        """The denials that are not settled yet."""
        absent = self._outlook.now.known[kind, False]
        return [
            (kind, False, a, 1 << node) for a, row in enumerate(absent) if a != node and not row >> node & 1
        ]

    def _denial(
        self, none: tuple[str, str], some: tuple[str, str], edges: list[Fact], implied: Sequence[Fact] = ()
    ) -> tuple[Case, Case]:
        """That there is none of these edges, or that there is one, which settles none."""
        chance = self._chance_of_none(edges)
        return Case(*none, [*edges, *implied], chance), Case(*some, (), 1 - chance)

    def _chance_of_none(self, edges: Sequence[Fact]) -> float:
        outlook = self._outlook
        return prod(
            1 - outlook.chance(kind, a, b)
            for kind, _, a, targets in edges
            for b in members(targets & outlook.unknown(kind, a))
        )
