"""A result as plain text: what was learned, what it rests on, and what would settle most."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from satcausal.findings.features import ARROWS, Feature, Findings, Kind, Status
from satcausal.names import quoted
from satcausal.report.content import phrases
from satcausal.report.content.advice import advise
from satcausal.report.content.hidden_causes import with_hidden_nodes
from satcausal.report.content.highlights import Highlight, grouped, highlights, unexplained_shifts
from satcausal.report.content.lines import Line, by_kind, likely_lines
from satcausal.report.text.blocks import aligned, in_columns, joined, paragraph, section, wrapped
from satcausal.wording import counted

_ROWS_SHOWN, _ROWS_OF_ANY_GROUP, _BARE_PER_ROW = 12, 3, 3
_GROUNDS_SHOWN, _OVERRULED_SHOWN, _UNKNOWNS_NAMED = 4, 2, 6
_NOUNS: dict[Kind, str] = {
    "edge": "direct cause",
    "confounder": "hidden common cause",
    "ancestor": "ancestor",
}
_KEYS: dict[Kind, str] = {
    "link": '"--": one causes the other directly, or they share a hidden cause.',
    "adjacency": '"adjacent": no other variables explain the relation, though it need not be direct.',
}


def report(findings: Findings, *, full: bool = False, with_reasons: bool = True) -> str:
    """About a screen long, unless it is `full`. With reasons, it lists every finding."""
    beyond = with_hidden_nodes(findings)
    lines = likely_lines(beyond)
    with_reasons &= any(each.reasons for each in findings.features)
    advice = advise(beyond, lines)
    return joined(
        [
            wrapped(phrases.stopped_notice(findings)),
            *_hidden_causes(findings, lines, full),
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


def _hidden_causes(findings: Findings, lines: Sequence[Line], full: bool) -> Iterator[list[str]]:
    if rows := [
        f"{phrases.hidden_cause(each, lines, full=full)}  probability {phrases.chance(each.probability)}"
        for each in findings.hidden_causes
    ]:
        yield section(phrases.HIDDEN_CAUSES, rows)
        yield wrapped(phrases.HIDDEN_CAUSE_KEY)


def _learned(
    findings: Findings, lines: Sequence[Line], full: bool, with_reasons: bool
) -> Iterator[list[str]]:
    found = highlights(findings, lines)
    if not any(each.feature.status == "present" for each in found):
        yield [f"Nothing is established as present{phrases.beyond(findings)}."]
    is_bare = not any(
        each.feature.reasons * with_reasons or any(phrases.figures(each.feature)) for each in found
    )
    per_row = _BARE_PER_ROW if is_bare else 1
    share = Counter(each.title for each in found[: _ROWS_SHOWN * per_row])
    for title, group in grouped(found).items():
        count = len(group) if full else max(share[title], _ROWS_OF_ANY_GROUP * per_row)
        rest = f" ({count} of {len(group):,})" * (len(group) > count)
        shown = group[:count]
        rows = in_columns([each.statement for each in shown]) if is_bare else _rows(shown, with_reasons)
        yield section(title + rest, rows)
    if findings.pag is None:
        kinds = {each.feature.kind for each in found}
        yield wrapped(" ".join(key for kind, key in _KEYS.items() if kind in kinds))
    else:
        linked = f", or have no link{phrases.beyond(findings)}" if findings.hidden_causes else ""
        yield wrapped(f"All other pairs are not adjacent{linked}. {phrases.pag_legend(findings)}")


def _rows(group: Sequence[Highlight], with_reasons: bool) -> Iterator[str]:
    rows = aligned([_row_of(each.statement, each.feature) for each in group])
    for row, highlight in zip(rows, group, strict=True):
        yield row
        yield from (f"  because {reason}" for reason in highlight.feature.reasons * with_reasons)


def _row_of(statement: str, feature: Feature) -> list[str]:
    return [statement, *phrases.figures(feature), phrases.DOUBTS[feature.doubt] if feature.doubt else ""]


def _loose_shifts(findings: Findings, full: bool) -> list[str]:
    loose = unexplained_shifts(findings)
    shown = loose[: None if full else _ROWS_OF_ANY_GROUP]
    rest = f" ({len(shown)} of {len(loose):,})" * (len(loose) > len(shown))
    return section(f"Clear shifts that no claim explains{rest}", map(str, shown))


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
    named = (
        counts("unknown")
        if len(unknown) > _UNKNOWNS_NAMED
        else ", ".join(map(str, sorted(unknown, key=pair)))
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
    return aligned([_row_of(str(each), each) for each in ranked])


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
    yield (section if full else paragraph)("Assumed", findings.assumptions)
    yield section("Knowledge", findings.knowledge if full else first(findings.grounds.knowledge))
    evidence = [*(findings.inputs if full else first(findings.grounds.inputs)), phrases.drift(findings)]
    yield section(phrases.evidence_title(findings), filter(None, evidence))
