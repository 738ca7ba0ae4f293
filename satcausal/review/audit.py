"""A verdict on each statement: what the evidence says of it alone, and which claims rest on it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from satcausal.discovery.inference import Verdict
from satcausal.findings.comparison import implied_among
from satcausal.findings.features import Feature, Findings, PairTest
from satcausal.findings.knowledge import Audit, AuditedStatement, AuditVerdict, Citation
from satcausal.graphs.bits import bitset, members
from satcausal.knowledge.formula import (
    Adjacent,
    And,
    Confounder,
    Derived,
    Edge,
    Formula,
    Marked,
    Path,
    Statement,
    all_but,
    conjuncts,
)
from satcausal.knowledge.temporal import SeriesPath
from satcausal.names import braced, lag_of, quoted
from satcausal.problem.derived import stated
from satcausal.problem.problem import Problem
from satcausal.report.content.phrases import p_value
from satcausal.review.diff import Side
from satcausal.review.reliance import follows, indispensable, numbered
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Contradiction
from satcausal.wording import counted, some

_LEVEL, _REASONS_SHOWN = 0.05, 5
_JUDGED_APART = 3
"""Each part that is no feature is a question of its own. More of them are asked as one."""


class Finding(NamedTuple):
    verdict: AuditVerdict
    evidence: str


def about_data(problem: Problem) -> list[Statement]:
    return list(filter(_is_about_data, problem.knowledge))


def refutation(contradiction: Contradiction, statements: Sequence[Statement]) -> tuple[Statement, str]:
    """The narrowest statement in a conflict with certain evidence. Any other conflict is raised."""
    own = [each for each in statements if any(each is reason for reason in contradiction.reasons)]
    if not own or len(own) == len(contradiction.reasons):
        raise contradiction
    blamed = min(reversed(own), key=_breadth)
    rest = [str(each) for each in contradiction.reasons if each is not blamed]
    return blamed, f"It cannot hold together with {some(rest, _REASONS_SHOWN, '; ')}."


def _breadth(statement: Statement) -> int:
    return sum(1 for _ in statement.formula.atoms())


def _is_about_data(statement: Statement) -> bool:
    """Whether it says how the columns are to be read, so that no run on the same data can be without it."""
    return statement.implied or isinstance(statement.formula, Marked) or bool(stated(Derived, [statement]))


def audit(
    statements: Sequence[Statement],
    study: Side,
    alone: Side,
    disputes: Sequence[tuple[Statement, str]],
    setup: Setup,
) -> Audit:
    """`alone` is the study with no knowledge but that `about_data`."""
    witness, found = _Witness(alone), {id(each): Finding("disputed", why) for each, why in disputes}
    in_force = {id(each) for each in study.problem.knowledge}
    needed = list(study.problem.knowledge)
    # The narrowest go first, so that of two lines that say the same, the broader or the earlier one stays.
    for _, statement in sorted(enumerate(statements), key=lambda each: (_breadth(each[1]), -each[0])):
        finding = found.get(id(statement)) or witness.on(statement)
        others = [each for each in needed if each is not statement]
        is_candidate = id(statement) in in_force and not _is_about_data(statement)
        if is_candidate and follows(statement, others, study.problem, setup):
            needed = others
            if finding.verdict != "disputed":
                finding = Finding("redundant", "It follows from the other lines.")
        found[id(statement)] = finding
    weighed = [each for each in needed if not _is_about_data(each)]
    spare = all_but(study.problem.knowledge, needed)
    claims = numbered(
        _owed_to_knowledge(study.findings, alone.findings), study.problem, study.inference.features
    )
    resting = dict(
        zip(map(id, weighed), indispensable(study.inference, bitset(claims), weighed, spare), strict=True)
    )
    audited = []
    for statement in statements:
        own = [claims[each] for each in members(resting.get(id(statement), 0))]
        cited = vars(Citation.of(statement)) | found[id(statement)]._asdict()
        audited.append(AuditedStatement(**cited, claims=_leading_first(own)))
    joint = (claims[each] for each in members(bitset(claims) & ~reduce(or_, resting.values(), 0)))
    return Audit(
        tuple(audited), joint_claims=_leading_first([each for each in joint if each.status == "present"])
    )


def _leading_first(claims: Sequence[Feature]) -> tuple[Feature, ...]:
    implied = implied_among(claims)
    return tuple(sorted(claims, key=lambda each: (each in implied, each.status == "absent")))


def _owed_to_knowledge(findings: Findings, alone: Findings) -> Iterator[Feature]:
    for claim, without in zip(findings.every_feature, alone.every_feature, strict=True):
        if claim.status in ("present", "absent") and claim.status != without.status:
            yield claim


class _Witness:
    """What the evidence says with no knowledge to go on. It speaks by the same rule as any claim."""

    def __init__(self, alone: Side) -> None:
        self._inference, self._semantics = alone.inference, alone.problem.semantics
        self._tests: dict[frozenset[str], list[PairTest]] = defaultdict(list)
        for test in alone.findings.pair_tests:
            self._tests[frozenset((test.a, test.b))].append(test)

    def on(self, statement: Statement) -> Finding:
        if _is_about_data(statement):
            return Finding("untestable", "It says how to read the data, or what can be done.")
        findings = [self._on_part(*each) for each in self._parts(statement.formula)]
        for verdict in ("disputed", "unsupported"):
            if against := [each for each in findings if each.verdict == verdict]:
                more = f" The same goes for {counted(len(against) - 1, 'further part')}." * (len(against) > 1)
                return against[0]._replace(evidence=against[0].evidence + more)
        agreeing = sum(each.verdict == "supported" for each in findings)
        if len(findings) == 1:
            return findings[0]
        if agreeing == len(findings):
            return Finding(
                "supported", f"The evidence alone says the same.{self._on_pair(statement.formula)}"
            )
        if agreeing:
            return Finding(
                "untestable", f"The evidence alone bears out {agreeing:,} of its {len(findings):,} parts."
            )
        return Finding("untestable", f"The evidence has no say.{self._on_pair(statement.formula)}")

    def _parts(self, formula: Formula) -> Iterator[tuple[Formula, bool, Verdict]]:
        """Each with the value that is stated, and the evidence's verdict on it."""
        inference, others = self._inference, []
        for part, value in conjuncts(formula):
            if (feature := inference.features.find(part)[0]) is None:
                others.append((part, value))
            else:
                yield part, value, inference.verdict(feature)
        if len(others) > _JUDGED_APART:
            others = [(And(*(part if value else ~part for part, value in others)), True)]
        yield from ((part, value, inference.verdict_on(part)) for part, value in others)

    def _on_part(self, part: Formula, value: bool, verdict: Verdict) -> Finding:
        said = f"The evidence alone says {_said(part, value, verdict)}.{self._on_pair(part)}"
        if verdict.status == ("present" if value else "absent"):
            return Finding("supported", said)
        test = self._test_of(part)
        if test and test.p >= _LEVEL and self._semantics.holds(part, self._semantics.empty) != value:
            required = part if value else ~part
            return Finding("unsupported", f"The data show nothing of {required}: {_described(test)}.")
        if verdict.status in ("present", "absent"):
            return Finding("disputed", said)
        return Finding("untestable", f"The evidence has no say.{self._on_pair(part)}")

    def _on_pair(self, formula: Formula) -> str:
        test = self._test_of(formula)
        return f" For {quoted(test.a)} and {quoted(test.b)}, {_described(test)}." if test else ""

    def _test_of(self, formula: Formula) -> PairTest | None:
        """The strongest that bears on it, if it is about one pair. A direct relation must outlast the other paths."""
        pairs, is_direct = set(), True
        for atom in formula.atoms():
            match atom:
                case Edge(a, b) | Confounder(a, b) | Adjacent(a, b):
                    pairs.add(frozenset((a, b)))
                case Path([a, b]) | SeriesPath(a, b):
                    pairs.add(frozenset((a, b)))
                    is_direct = False
                case _:
                    return None
        if len(pairs := {frozenset(lag_of(name)[0] for name in pair) for pair in pairs}) != 1:
            return None
        tests = self._tests.get(pairs.pop(), [])
        last = {each.data: each for each in tests}.values()
        return min(last if is_direct else tests, key=lambda each: each.p, default=None)


def _said(part: Formula, value: bool, verdict: Verdict) -> str:
    holds = verdict.status == "present"
    in_short = "so" if holds == value else "the opposite"
    claim = in_short if isinstance(part, And) else str(part if holds else ~part)
    if verdict.lower is None or verdict.upper is None:
        return claim
    return f"{claim}, with a probability of at least {min(verdict.lower if holds else 1 - verdict.upper, 0.99):.2f}"


def _described(test: PairTest) -> str:
    return f"p = {p_value(test.p)}".replace("= <", "< ") + f" given {braced(test.given)}" * bool(test.given)
