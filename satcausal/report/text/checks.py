"""A graph check as plain text."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from satcausal.findings.checks import GraphCheck, Implication
from satcausal.report.content.phrases import first, p_value
from satcausal.report.text.blocks import joined, section, wrapped
from satcausal.wording import some

_FAILURES_SHOWN, _ITEMS_SHOWN, _CHANGES_IN_A_LINE = 15, 12, 3
_first = partial(first, most=_FAILURES_SHOWN, rest="and {} more; --json lists them")


def graph_check_report(check: GraphCheck) -> str:
    return joined([wrapped(headline(check)), *details(check)])


def details(check: GraphCheck) -> list[list[str]]:
    spare = "Edges for which these data show no need, one at a time"
    spare += ", after the first repair" if check.repairs else ""
    return [
        section("Warnings", check.notes),
        section("Knowledge that it breaks", check.broken),
        section("Shifts for which it has no path", _first(check.unexplained)),
        section("Rejected, strongest first (r: partial correlation; p: corrected)", _first(_failures(check))),
        _repairs(check),
        section(spare, [some(check.spare, _ITEMS_SHOWN)] if check.spare else []),
        section("What these data cannot test", _untested(check)),
        section("Evidence", check.evidence),
    ]


def headline(check: GraphCheck) -> str:
    count, failures = len(check.implied), len(check.failures)
    tests = "the one independence" if count == 1 else f"the {count:,} independences"
    level = f"at the {check.level * 100:g}% level" + ", corrected for their number" * (count > 1)
    if failures:
        share = tests if count == 1 else f"{failures:,} of {tests}"
        return f"The graph does not fit: the data reject {share} that it implies, {level}."
    if check.unexplained:
        return "The graph does not fit: experiments moved variables that it does not let their targets reach."
    if check.broken:
        return (
            "The graph does not fit: the data reject nothing that it implies, but it breaks your knowledge."
        )
    if not count:
        return "The graph cannot be tested: it implies no independence that these data could reject."
    passed = f"do not reject {tests}" if count == 1 else f"reject none of {tests}"
    return f"The graph fits: the data {passed} that it implies, {level}. Other graphs may fit as well."


def _failures(check: GraphCheck) -> list[str]:
    failures = sorted(check.failures, key=lambda each: -abs(each.size or 0))
    is_mixed = len(check.evidence) > 1
    return [f"{_figures(each):21}{each.statement}" + f"  in {each.source}" * is_mixed for each in failures]


def _figures(implication: Implication) -> str:
    size = "" if implication.size is None else f"r {implication.size:+.2f}  "
    return f"{size}p {p_value(implication.corrected_p)}"


def _repairs(check: GraphCheck) -> list[str]:
    if not check.repairs:
        were_sought = not check.fits and check.fewest is not None
        return ["No changes were found that make it fit and keep your knowledge."] if were_sought else []
    size = len(check.repairs[0].changes)
    title = (
        f"The fewest changes that fit ({size})"
        if check.fewest
        else f"Changes that fit ({size}; fewer may do)"
    )
    best, *others = ("; ".join(map(str, repair.changes)) for repair in check.repairs)
    lines = [best, *(f"or: {line}" for line in others)]
    advice = 'To rule out an arrow that cannot be, add -k "tiers {early} < {late}" or -k "cannot_set(NAME)".'
    return [
        *section(title, map(str, check.repairs[0].changes) if size > _CHANGES_IN_A_LINE else lines),
        advice,
    ]


def _untested(check: GraphCheck) -> Iterator[str]:
    for reason in dict.fromkeys(each.reason for each in check.untested):
        statements = [each.statement for each in check.untested if each.reason == reason]
        yield f"{some(statements, _ITEMS_SHOWN)}: {reason}"
