"""A result as plain text: what was learned, what it rests on, and what to say next."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from satcausal.findings.features import ARROWS, Feature, Findings, Kind, Status
from satcausal.findings.grounds import Dispute, worded
from satcausal.names import quoted
from satcausal.report.content import phrases
from satcausal.report.content.advice import advise
from satcausal.report.content.hidden_causes import with_hidden_nodes
from satcausal.report.content.highlights import (
    LIKELY,
    Highlight,
    grouped,
    highlights,
    key,
    unexplained_shifts,
)
from satcausal.report.content.lines import Line, by_kind, likely_lines
from satcausal.report.text.blocks import aligned, joined, paragraph, section, wrapped
from satcausal.wording import counted

_FINDINGS_SHOWN, _UNSETTLED_SHOWN, _WIDEST_STATEMENT = 60, 5, 48
_GROUNDS_SHOWN, _OVERRULED_SHOWN, _UNKNOWNS_NAMED = 4, 2, 6
_NOUNS: dict[Kind, str] = {
    "edge": "direct cause",
    "confounder": "hidden common cause",
    "ancestor": "ancestor",
}
_IN_BRIEF = {
    "faithfulness": "faithfulness",
    "stationarity": "stationary effects within {}",
    "acyclic": "no feedback loops",
    "acyclic_within_step": "no loops within a step",
    "linear_loops": "linearity in any loops",
    "nonlinear_loops": "",
    "sufficiency": "no hidden common causes",
    "confounding": "",
    "independent_rows": "independent rows",
    "exogenous_contexts": "exogenous contexts",
    "correct_tests": "tests that never err",
    "fci_schedule": "FCI's schedule of tests",
    "sparsity": "a sparse graph",
    "evidence": "sound evidence from {}",
    "additivity": "effects that add up",
    "drift": "only chance drift within a batch",
    "missing_at_random": "values missing at random",
}
"""The standing assumptions. Those that only allow something need no mention."""


def report(findings: Findings, *, full: bool = False, with_reasons: bool = True) -> str:
    """It has every finding unless there are very many, and then too if it is `full` or gives reasons."""
    beyond = with_hidden_nodes(findings)
    lines = likely_lines(beyond)
    with_reasons &= any(each.reasons for each in findings.features)
    advice = advise(beyond, lines)
    return joined(
        [
            wrapped(phrases.stopped_notice(findings)),
            _disputes(findings.disputed),
            _hidden_causes(findings, lines, full),
            *_learned(beyond, lines, full or with_reasons, with_reasons),
            _loose_shifts(findings, full),
            *(_every_status(findings) if full else [_tally(beyond)]),
            *_fit(findings, full),
            *_grounds(findings, full),
            section(advice.title, map(str, advice.remedies)) or wrapped(advice.title),
        ]
    )


def check_report(findings: Findings) -> str:
    variables = section(
        f"Variables ({len(findings.variables)})", [", ".join(map(quoted, findings.variables))]
    )
    return joined(
        [variables, *_grounds(findings, full=True), ["The hard evidence and knowledge are consistent."]]
    )


def _disputes(disputed: Sequence[Dispute]) -> list[str]:
    lines = (line for each in disputed for line in (str(each.statement), f"  {each.evidence}"))
    return section("The data dispute your knowledge. It was kept, so what follows may be wrong", lines)


def _hidden_causes(findings: Findings, lines: Sequence[Line], full: bool) -> list[str]:
    rows = (
        f"{phrases.hidden_cause(each, lines, full=full)} (probability {phrases.chance(each.probability)})"
        for each in findings.hidden_causes
    )
    return section(phrases.HIDDEN_CAUSES, rows)


def _learned(
    findings: Findings, lines: Sequence[Line], full: bool, with_reasons: bool
) -> Iterator[list[str]]:
    found = highlights(findings, lines)
    if not any(each.feature.status == "present" for each in found):
        yield [f"Nothing is established as present{phrases.beyond(findings)}."]
    groups = grouped(found)
    most = _fair_share([len(group) for title, group in groups.items() if title != LIKELY])
    heads = {
        title: group if full else group[: _UNSETTLED_SHOWN if title == LIKELY else most]
        for title, group in groups.items()
    }
    shown = [each for head in heads.values() for each in head]
    width = max((size for each in shown if (size := len(each.statement)) <= _WIDEST_STATEMENT), default=0)
    for title, head in heads.items():
        yield [title + _part(head, groups[title]), *_rows(head, width, with_reasons)]
    yield [line for each in key(findings, shown) for line in wrapped(each)]


def _fair_share(sizes: Sequence[int]) -> int:
    """The most rows that a group may show. Only the longest groups are cut."""
    shares = range(_FINDINGS_SHOWN, 0, -1)
    return next(most for most in shares if sum(min(size, most) for size in sizes) <= _FINDINGS_SHOWN)


def _part(shown: Sequence[object], every: Sequence[object]) -> str:
    return f" ({len(shown)} of {len(every):,})" * (len(shown) < len(every))


def _rows(group: Sequence[Highlight], width: int, with_reasons: bool) -> Iterator[str]:
    """The numbers of all groups start in one column. A statement that is too wide has them below it."""
    titles, *rows = _numbers([each.feature for each in group])
    yield from [f"  {'':{width}}  {titles}"] * bool(titles)
    for (_, statement, feature), numbers in zip(group, rows, strict=True):
        if len(statement) > width:
            yield from wrapped(statement, "  ")
            statement = ""
        yield from filter(None, [f"  {statement:{width}}  {numbers}".rstrip()])
        for reason in feature.reasons * with_reasons:
            yield from wrapped(f"  because {reason}", "  ")


def _numbers(features: Sequence[Feature]) -> list[str]:
    doubts = ["", *(phrases.DOUBTS[each.doubt] if each.doubt else "" for each in features)]
    return aligned([[*cells, doubt] for cells, doubt in zip(phrases.table(features), doubts, strict=True)])


def _loose_shifts(findings: Findings, full: bool) -> list[str]:
    loose = unexplained_shifts(findings)
    shown = loose[: None if full else _UNSETTLED_SHOWN]
    return section(f"Clear shifts that no claim explains{_part(shown, loose)}", map(str, shown))


def _tally(findings: Findings) -> list[str]:
    def counts(status: Status) -> str:
        kinds = Counter(each.kind for each in features if each.status == status)
        return ", ".join(counted(kinds[kind], noun) for kind, noun in _NOUNS.items() if kinds[kind])

    def pair(feature: Feature) -> list[int]:
        return sorted(map(findings.variables.index, (feature.source, feature.target)))

    contexts, hidden = set(findings.contexts), set(findings.hidden_names)
    features = [
        each
        for each in findings.features
        if not (each.source in contexts and each.target in contexts)
        and not (each.source in hidden or each.target in hidden)
    ]
    unknown = [each for each in features if each.status == "unknown"]
    missable = max((each.missable or 0 for each in findings.links if each.status == "absent"), default=0)
    lines = []
    if absent := counts("absent"):
        lines.append(f"Absent: {absent}. {phrases.missable(missable) if missable else ''}")
    # To ask whether one causes another at all covers whether it does directly.
    at_all = {(each.source, each.target) for each in unknown if each.kind == "ancestor"}
    asked = [each for each in unknown if each.kind != "edge" or (each.source, each.target) not in at_all]
    named = (
        counts("unknown")
        if len(unknown) > _UNKNOWNS_NAMED
        else "; ".join(f"whether {phrases.claim(each)}" for each in sorted(asked, key=pair))
    )
    lines.append(f"Unknown{phrases.beyond(findings)}: {named}. " * bool(unknown) + "--all lists everything.")
    if unknown or findings.fit:
        lines.append(phrases.meaning_of_unknown(findings))
    return [part for line in lines for part in wrapped(line)]


def _every_status(findings: Findings) -> Iterator[list[str]]:
    groups = by_kind(findings)
    yield from (_statuses(title, groups[kind]) for kind, title in phrases.TITLES.items() if kind in groups)
    for kind in dict.fromkeys(each.kind for each in findings.by_lag):
        yield _statuses(
            f"{phrases.TITLES[kind]} by lag", [each for each in findings.by_lag if each.kind == kind]
        )
    yield wrapped(phrases.meaning_of_unknown(findings))


def _statuses(title: str, features: Sequence[Feature]) -> list[str]:
    """Open features get their numbers. The absent ones are all the rest."""
    counts = Counter(each.status for each in features)
    listed = ", ".join(f"{counts[status]} {status}" for status in ("present", "absent", "unknown"))
    undecided = f", {counts['undecided']} undecided" * bool(counts["undecided"])
    lines = [f"{title} ({ARROWS[features[0].kind]}): {listed}{undecided}"]
    for status in ("present", "unknown", "undecided"):
        group = [each for each in features if each.status == status]
        has_numbers = status == "unknown" and any(each.margin is not None for each in group)
        lines += [
            f"  {line}"
            for line in section(f"{status}:", _doubts(group) if has_numbers else _by_source(group))
        ]
    return lines + ["  all others are absent"] * (0 < counts["absent"] < len(features))


def _doubts(features: Sequence[Feature]) -> list[str]:
    ranked = sorted(features, key=lambda each: -(each.margin or 0))
    return aligned([*zip(["", *map(str, ranked)], _numbers(ranked), strict=True)])


def _by_source(features: Iterable[Feature]) -> Iterator[str]:
    targets: dict[str, list[str]] = {}
    for feature in features:
        targets.setdefault(f"{quoted(feature.origin)} {ARROWS[feature.kind]}", []).append(
            quoted(feature.target)
        )
    return (f"{start} {', '.join(names)}" for start, names in targets.items())


def _fit(findings: Findings, full: bool) -> Iterator[list[str]]:
    if (fit := findings.fit) is None:
        return
    overruled = fit.overruled[: None if full else _OVERRULED_SHOWN]
    heaviest = ". The heaviest:" if fit.overruled_count > len(overruled) else ""
    yield paragraph("Fit", phrases.fit_summary(findings))
    yield section(phrases.overruled_title(findings, fit) + heaviest, map(str, overruled))


def _grounds(findings: Findings, full: bool) -> Iterator[list[str]]:
    first = partial(phrases.first, most=_GROUNDS_SHOWN, rest="and {} more (--all)")
    brief = (
        _IN_BRIEF[each.kind].format(*map(worded, each.details)) if each.kind in _IN_BRIEF else each.clause()
        for each in findings.grounds.assumptions
    )
    assumptions = findings.assumptions if full else [", ".join(filter(None, brief))]
    yield (section if full else paragraph)("Standing assumptions", assumptions)
    yield section("Knowledge", findings.knowledge if full else first(findings.grounds.knowledge))
    evidence = [*(findings.inputs if full else first(findings.grounds.inputs)), phrases.drift(findings)]
    yield section(phrases.evidence_title(findings), filter(None, evidence))
