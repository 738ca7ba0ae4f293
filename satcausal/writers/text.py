"""Results and answers as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from satcausal.model.answers import Answer, Graphs, Suggestion
from satcausal.model.errors import printable
from satcausal.model.findings import ARROWS, Feature, Findings, Kind, Status
from satcausal.model.names import quoted
from satcausal.writers import phrases

_WIDTH = 100
_STATEMENTS_SHOWN = 12
_OVERRULED_SHOWN = 5
_STATUSES: tuple[Status, ...] = ("present", "absent", "unknown", "undecided")


def report(findings: Findings, with_reasons: bool = True) -> str:
    view = _features(findings, with_reasons) if findings.pag is None else _pag(findings)
    return _joined(
        [
            _wrapped(phrases.stopped_notice(findings)),
            *view,
            _fit(findings),
            *_grounds(findings, _STATEMENTS_SHOWN),
        ]
    )


def check_report(findings: Findings) -> str:
    variables = _section(
        f"Variables ({len(findings.variables)})", [", ".join(map(quoted, findings.variables))]
    )
    return _joined(
        [variables, *_grounds(findings, None), ["The hard evidence and knowledge are consistent."]]
    )


def answer_report(answer: Answer) -> str:
    headline = f"{answer.answer}: {answer.statement}"
    graphs = {"true": answer.witness, "false": answer.counterexample}
    if answer.margin is None:
        scope = {"always": "every graph that fits", "never": "no graph that fits"}.get(answer.answer)
        meaning = f"It is true in {scope or 'some graphs that fit, and false in others'}."
        title = "A fitting graph in which it is {}"
    else:
        standing = "the answer is proved" if answer.proved else "from search, not proved"
        meaning = f"{phrases.margin_words(answer.margin).capitalize()}; {standing}."
        title = "The best graph in which it is {}"
    blocks = [[headline, meaning]]
    if answer.reasons:
        blocks.append(_section("These force it, and none of them can be dropped", map(str, answer.reasons)))
    elif answer.reasons is not None:
        blocks.append(["That is so of any graph at all."])
    else:
        blocks += [_section(title.format(value), [str(graph)]) for value, graph in graphs.items() if graph]
    return _joined(blocks)


def graphs_report(graphs: Graphs) -> str:
    costs = [f"(cost {cost:.10g}) " for cost in graphs.costs] if graphs.costs else [""] * len(graphs)
    lines = [
        f"{number}. {cost}{graph}" for number, (cost, graph) in enumerate(zip(costs, graphs, strict=True), 1)
    ]
    if graphs.stopped:
        closing = "The run stopped here; there may be more."
    elif not graphs.exhausted:
        closing = "More graphs fit; raise --limit to see them."
    else:
        closing = "Search met no others within the threshold." if graphs.costs else "No other graph fits."
    return _joined([lines, [closing]])


def suggestions_report(suggestions: Sequence[Suggestion], goal: str | None) -> str:
    if not suggestions[0].open:
        return "That is settled already." if goal else "Nothing is open, so no experiment is needed."
    if goal:
        lines = [f"Share of the fitting graphs tried in which each experiment would settle {goal}"]
        lines += [f"  {each.expected:4.0%}  {each.experiment}" for each in suggestions]
    else:
        lines = [
            f"Of {suggestions[0].open} open features, how many each experiment would settle",
            "   mean    range",
        ]
        lines += [
            f"  {each.expected:5.1f}  {f'{each.worst}-{each.best}':>7}  {each.experiment}"
            for each in suggestions
        ]
    return _joined(
        [lines, ["These are estimates, over a sample of the graphs that fit and with error-free tests."]]
    )


def _features(findings: Findings, with_reasons: bool) -> Iterator[list[str]]:
    present = [feature for feature in findings.features if feature.status == "present"] + findings.open_links
    present = present if with_reasons else [replace(feature, reasons=()) for feature in present]
    edges = [feature for feature in present if feature.kind == "edge"]
    direct = {(feature.source, feature.target) for feature in edges}
    groups = {
        "What the conditions act on": [each for each in edges if each.source in findings.contexts],
        "Direct causes found": [each for each in edges if each.source not in findings.contexts],
        "Hidden common causes found": [each for each in present if each.kind == "confounder"],
        "Direct links found (a cause either way or a hidden common cause; which is unknown)": [
            each for each in present if each.kind == "link"
        ],
        "Further ancestors found (a directed path, which may be indirect)": [
            each for each in present if each.kind == "ancestor" and (each.source, each.target) not in direct
        ],
    }
    yield from (_section(title, _listed(features)) for title, features in groups.items())
    if not present:
        yield _wrapped("Nothing is established as present. What was ruled out follows.")
    for kind in phrases.TITLES:
        yield _remainder(kind, [feature for feature in findings.features if feature.kind == kind])
    yield _wrapped(phrases.meaning_of_unknown(findings))


def _listed(features: Sequence[Feature]) -> Iterator[str]:
    if not any(phrases.strength(feature) or feature.reasons for feature in features):
        yield from _grouped(features)
        return
    width = max(len(str(feature)) for feature in features)
    for feature in features:
        yield f"{feature!s:{width}}  {phrases.strength(feature)}".rstrip()
        yield from (f"  because {reason}" for reason in feature.reasons)


def _grouped(features: Iterable[Feature]) -> Iterator[str]:
    targets: dict[str, list[str]] = {}
    for feature in features:
        targets.setdefault(f"{quoted(feature.source)} {ARROWS[feature.kind]}", []).append(
            quoted(feature.target)
        )
    return (f"{start} {', '.join(names)}" for start, names in targets.items())


def _remainder(kind: Kind, features: Sequence[Feature]) -> list[str]:
    """The features that are not present. The commonest status is not spelt out."""
    if not features:
        return []
    by_status = {status: [each for each in features if each.status == status] for status in _STATUSES}
    counts = ", ".join(
        f"{len(group)} {status}" for status, group in by_status.items() if group or status != "undecided"
    )
    lines = [f"{phrases.TITLES[kind]} ({ARROWS[kind]}): {counts}"]
    rest = sorted(
        (status for status in _STATUSES[1:] if by_status[status]), key=lambda status: len(by_status[status])
    )
    for status in rest[:-1]:
        lines += [f"  {line}" for line in _section(f"{status}:", _grouped(by_status[status]))]
    return lines + [f"  all others are {status}" for status in rest[-1:] if len(rest) > 1]


def _pag(findings: Findings) -> Iterator[list[str]]:
    edges = findings.pag or ()
    adjacent = [str(edge) for edge in edges if edge.adjacent == "present"]
    yield _section("Adjacent pairs, with marks about ancestry", adjacent or ["none"])
    yield _section(
        "Pairs that may or may not be adjacent", (str(edge) for edge in edges if edge.adjacent != "present")
    )
    yield _wrapped(f"All other pairs are not adjacent. {phrases.PAG_LEGEND}")


def _fit(findings: Findings) -> list[str]:
    if findings.fit is None:
        return []
    fit = findings.fit
    overruled = [f"  {item}" for item in fit.overruled[:_OVERRULED_SHOWN]]
    heading = (
        [f"It overrules {fit.overruled_count:,} tests or beliefs. The strongest, one for each pair:"]
        if overruled
        else []
    )
    return _section("Fit", [*phrases.fit_summary(fit), *heading, *overruled])


def _grounds(findings: Findings, shown: int | None) -> Iterator[list[str]]:
    knowledge = findings.knowledge[:shown]
    hidden = len(findings.knowledge) - len(knowledge)
    tests = "tests asked" if findings.settings.get("strategy") == "paper" else "independence relations"
    yield _section("Assumed", findings.assumptions)
    yield _section(
        "Knowledge", [*knowledge, *[f"and {hidden} more; `satcausal check` lists them"] * (hidden > 0)]
    )
    yield _section(f"Evidence ({findings.tests:,} {tests})", findings.inputs)


def _section(title: str, lines: Iterable[str]) -> list[str]:
    body = [part for line in lines for part in _wrapped(line, "  ")]
    return [title, *body] if body else []


def _wrapped(line: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(line),
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent * 3,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _joined(blocks: Iterable[list[str]]) -> str:
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)
