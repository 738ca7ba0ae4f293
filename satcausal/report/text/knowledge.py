"""A difference between two studies, and an audit, as plain text."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from satcausal.findings.features import Feature, Kind, Status
from satcausal.findings.knowledge import Audit, AuditedStatement, Change, Citation, Difference
from satcausal.names import quoted
from satcausal.report.text.blocks import joined, section, wrapped
from satcausal.wording import counted, some

_WORDS: dict[Kind, tuple[str, str]] = {
    "edge": ("{} causes {} directly", "{} does not cause {} directly"),
    "ancestor": ("{} causes {}", "{} does not cause {}"),
    "confounder": ("{} and {} share a hidden cause", "{} and {} share no hidden cause"),
    "link": ("{} and {} are linked", "{} and {} have no direct link"),
    "adjacency": (
        "no other variables explain why {} and {} are related",
        "other variables separate {} and {}",
    ),
}
_ABSENT_SHOWN, _RESTING_SHOWN = 3, 3


def claim_words(feature: Feature, status: Status | None = None) -> str:
    words = _WORDS[feature.kind][(status or feature.status) == "absent"]
    return words.format(quoted(feature.origin), quoted(feature.target))


def difference_report(difference: Difference, *, full: bool = False) -> str:
    """What is present is never cut. Tiers rule out causes by the dozen, so of those a few are named."""
    groups = {"Reversed": difference.reversed, "Lost": difference.lost, "Gained": difference.gained}
    counts = ", ".join(f"{len(changes):,} {title.lower()}" for title, changes in reversed(groups.items()))
    borderline = counted(len(difference.borderline), "more claim")
    edits = [*(f"- {each}" for each in difference.removed), *(f"+ {each}" for each in difference.added)]
    return joined(
        [
            section("Knowledge", edits),
            [f"Claims: {counts}." if difference else "No claim changed."],
            *(block for title, changes in groups.items() for block in _by_lines(title, changes, full)),
            *(_by_lines("Borderline", difference.borderline, full) if full else ()),
            wrapped(f"{borderline} changed by no more than sampling noise (--all).")
            * (bool(difference.borderline) and not full),
            *map(wrapped, difference.notes),
        ]
    )


def _by_lines(title: str, changes: Sequence[Change], full: bool) -> Iterator[list[str]]:
    groups: dict[tuple[Citation, ...], list[Change]] = defaultdict(list)
    for change in sorted(changes, key=lambda each: each.status == "absent"):
        groups[change.statements].append(change)
    for statements, group in groups.items():
        rows = [claim_words(each) + " (it was the opposite)" * (title == "Reversed") for each in group]
        count = (
            len(rows)
            if full or title == "Reversed"
            else sum(each.status == "present" for each in group) + _ABSENT_SHOWN
        )
        rest = [f"and {len(rows) - count:,} more that are absent (--all)"] * (len(rows) > count)
        cause = f" by {some([_place(each) for each in statements], len(statements))}" * bool(statements)
        yield [*wrapped(title + cause), *section("", [*rows[:count], *rest])[1:]]


def _place(citation: Citation) -> str:
    return f"{citation.file}:{citation.line}" if citation.line else citation.statement


def audit_report(audit: Audit, *, full: bool = False) -> str:
    if not audit.statements:
        return "There is no knowledge to audit."
    counts = Counter(each.verdict for each in audit.statements)
    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
    total = f"{counted(len(audit.statements), 'statement')}: {verdicts}."
    return joined([*(_audited(each, full) for each in audit.statements), [total], *map(wrapped, audit.notes)])


def _audited(audited: AuditedStatement, full: bool) -> list[str]:
    claims = [claim_words(each) for each in audited.claims]
    listed = some(claims, len(claims) if full else _RESTING_SHOWN, "; ")
    resting = f"{counted(len(claims), 'claim rests', 'claims rest')} on it: {listed}."
    lines = [f"{audited.verdict.capitalize()}. {audited.evidence}", *[resting] * bool(claims)]
    return [*wrapped(str(audited)), *section("", lines)[1:]]
