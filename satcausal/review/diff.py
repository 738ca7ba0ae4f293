"""Traces the claims that two studies do not share to the lines of knowledge behind each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from satcausal.discovery.inference import Inference
from satcausal.findings.comparison import changed_claims, other_differences, sorted_out
from satcausal.findings.features import Feature, Findings
from satcausal.findings.knowledge import Citation, Difference
from satcausal.graphs.bits import bitset
from satcausal.knowledge.formula import Statement
from satcausal.problem.problem import Problem
from satcausal.review.reliance import follows, numbered, sufficient
from satcausal.sat.engine.setup import Setup


class Side(NamedTuple):
    """One of the two studies, when it is at hand and not only its result."""

    problem: Problem
    inference: Inference
    findings: Findings


def of_no_consequence(old: Problem, new: Problem, setup: Setup) -> Difference | None:
    """The empty difference, if the evidence is the same and each side's knowledge follows from the other's."""
    removed, added = _not_in(old, new), _not_in(new, old)
    if not old.has_evidence_of(new) or not all(
        follows(line, other.knowledge, other, setup)
        for lines, other in ((added, old), (removed, new))
        for line in lines
    ):
        return None
    notes = ("The lines that differ follow from the others, so no claim can change.",) * bool(
        added or removed
    )
    return Difference(added=_cited(added), removed=_cited(removed), notes=notes)


def between_studies(old: Side, new: Side) -> Difference:
    removed, added = _not_in(old.problem, new.problem), _not_in(new.problem, old.problem)
    changes = list(changed_claims(old.findings, new.findings))
    causes: dict[Feature, list[Statement]] = defaultdict(list)
    for side, lines, status in ((new, added, "after"), (old, removed, "before")):
        claimed = (each for each in changes if getattr(each, status) != "unknown")
        claims = numbered(claimed, side.problem, side.inference.features)
        for number, needed in sufficient(side.inference, bitset(claims), lines).items():
            causes[claims[number]] += needed
    # The rest changed because other graphs became likely.
    has_same_data = old.problem.has_evidence_of(new.problem)
    is_by_lines = has_same_data and not any(other_differences(old.findings, new.findings))
    others = _upsetting(old, new, added, removed) if is_by_lines else []
    traced = (
        replace(each, statements=_cited(causes[each]))
        if each in causes
        else replace(each, statements=_cited(others), indirect=bool(others) or None)
        for each in changes
    )
    difference = sorted_out(traced, old.findings, new.findings, has_same_data)
    return replace(difference, added=_cited(added), removed=_cited(removed))


def _upsetting(old: Side, new: Side, added: list[Statement], removed: list[Statement]) -> list[Statement]:
    """The changed lines that the other study's best graph breaks. Failing those, all of them."""
    broken = [
        line
        for lines, side in ((added, old), (removed, new))
        for line in lines
        if (fit := side.inference.fit()) and not side.problem.semantics.holds(line.formula, fit.graph)
    ]
    return broken or [*added, *removed]


def _not_in(problem: Problem, other: Problem) -> list[Statement]:
    """Lines are the same if they mean the same, however they are typed. With other variables, wildcards cannot."""
    is_alike = problem.variables == other.variables

    def key(line: Statement) -> object:
        return (line.formula, line.weight) if is_alike else line.text

    shared = set(map(key, other.knowledge))
    return [line for line in problem.knowledge if not line.implied and key(line) not in shared]


def _cited(statements: Iterable[Statement]) -> tuple[Citation, ...]:
    return tuple(map(Citation.of, statements))
