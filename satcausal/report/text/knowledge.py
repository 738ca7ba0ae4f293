"""A difference between two studies, and an audit, as plain text."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from satcausal.findings.comparison import implied_among
from satcausal.findings.features import Feature, Kind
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


def claim_words(feature: Feature) -> str:
    words = _WORDS[feature.kind][feature.status == "absent"]
    return words.format(quoted(feature.origin), quoted(feature.target))


def difference_report(difference: Difference, *, full: bool = False) -> str:
    """A finding comes once, as its strongest claim. Tiers rule out causes by the dozen, so of those a few are named."""
    groups = {"Reversed": difference.reversed, "Lost": difference.lost, "Gained": difference.gained}
    counts = ", ".join(f"{len(changes):,} {title.lower()}" for title, changes in reversed(groups.items()))
    implied = {each for changes in groups.values() for each in implied_among(changes)}
    unlisted = {
        "a stronger claim implies": len(implied),
        "changed by no more than sampling noise": len(difference.borderline),
    }
    rest = [f"{count:,} that {why}" for why, count in unlisted.items() if count and not full]
    edits = [*(f"- {each}" for each in difference.removed), *(f"+ {each}" for each in difference.added)]
    return joined(
        [
            section("Knowledge", edits),
            [f"Claims: {counts}." if difference else "No claim changed."],
            *(
                block
                for title, changes in groups.items()
                for block in _by_lines(title, [each for each in changes if full or each not in implied], full)
            ),
            *(_by_lines("Borderline", difference.borderline, full) if full else ()),
            wrapped(f"Not listed (--all): {', and '.join(rest)}.") * bool(rest),
            *map(wrapped, difference.notes),
        ]
    )


def _by_lines(title: str, changes: Sequence[Change], full: bool) -> Iterator[list[str]]:
    groups: dict[str, list[Change]] = defaultdict(list)
    for change in sorted(changes, key=lambda each: each.status == "absent"):
        places = ", ".join(map(_place, change.statements))
        cause = f", as {places} made other graphs likely" if change.indirect else f" by {places}"
        groups[title + cause * bool(places)].append(change)
    for heading, group in groups.items():
        rows = [claim_words(each) + " (it was the opposite)" * (title == "Reversed") for each in group]
        present = sum(each.status == "present" for each in group)
        count = len(rows) if full or title == "Reversed" else present + _ABSENT_SHOWN
        rest = [f"and {len(rows) - count:,} more that are absent (--all)"] * (len(rows) > count)
        yield [*wrapped(heading), *section("", [*rows[:count], *rest])[1:]]


def _place(citation: Citation) -> str:
    return f"{citation.file}:{citation.line}" if citation.line else citation.statement


def audit_report(audit: Audit, *, full: bool = False) -> str:
    if not audit.statements:
        return "There is no knowledge to audit."
    counts = Counter(each.verdict for each in audit.statements)
    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
    total = f"{counted(len(audit.statements), 'statement')}: {verdicts}."
    joint = f"These take your knowledge too, but rest on no one line: {_claims(audit.joint_claims, full)}."
    notes = [*[joint] * bool(audit.joint_claims), *audit.notes]
    return joined([*(_audited(each, full) for each in audit.statements), [total], *map(wrapped, notes)])


def _claims(claims: Sequence[Feature], full: bool) -> str:
    return some([*map(claim_words, claims)], len(claims) if full else _RESTING_SHOWN, "; ")


def _audited(audited: AuditedStatement, full: bool) -> list[str]:
    claims = audited.claims
    resting = f"{counted(len(claims), 'claim rests', 'claims rest')} on it: {_claims(claims, full)}."
    lines = [f"{audited.verdict.capitalize()}. {audited.evidence}", *[resting] * bool(claims)]
    return [*wrapped(str(audited)), *section("", lines)[1:]]
