"""What was learned, in groups, strongest first. The text report and the page both open with it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from statistics import NormalDist
from typing import NamedTuple

from satcausal.findings.features import Feature, Findings, Shift
from satcausal.names import quoted
from satcausal.report.content.hidden_causes import reached
from satcausal.report.content.lines import Line, Pairs, further_ancestors
from satcausal.report.content.phrases import TITLES, neighbours

_LEVEL = 0.05
_CAUSES, _CONFOUNDERS = TITLES["edge"], TITLES["confounder"]
_BY_MARK = {
    "-->": "Causes, which may be direct",
    "o->": "Related, and the second is no direct cause of the first",
    "<->": "Related, though neither causes the other directly",
    "o-o": "Related, with the direction open",
}
_PAG = "Adjacent pairs, with marks about ancestry"
_THROUGH_HIDDEN = "Causes that act through hidden variables"
_CONDITIONS = "What the conditions act on"
_ANCESTORS = "Further causes, by some path"
_LIKELY, _PAG_POSSIBLE = "Likely to be related, but not settled", "Pairs that may or may not be adjacent"
_LISTED_LAST = (_CONDITIONS, _ANCESTORS, _LIKELY, _PAG_POSSIBLE)
_ORDER = (_THROUGH_HIDDEN, _CAUSES, _CONFOUNDERS, *_BY_MARK.values(), _PAG, *_LISTED_LAST)


class Highlight(NamedTuple):
    title: str
    """Of its group."""
    statement: str
    feature: Feature


def highlights(findings: Findings, lines: Sequence[Line]) -> list[Highlight]:
    """Pairs that are as surely related as each other, to two digits, go by the size of the effect."""
    pairs = Pairs(findings)
    measured = (line for line in lines if not line.is_at(findings.hidden_names))
    found = [*_through_hidden(findings), *(each for line in measured for each in _of_line(pairs, line))]
    if findings.pag is None:
        found += [_plain(_ANCESTORS, each) for each in further_ancestors(findings.features, lines)]

    def rank(highlight: Highlight) -> tuple[float, ...]:
        feature, group = highlight.feature, _ORDER.index(highlight.title)
        is_given = math.isinf(feature.margin or 0)  # The user's own knowledge is no news.
        # An arrow is less probable than its pair's relation, and should not rank lower for saying more.
        about_pair = [
            feature,
            *(each for each in pairs.ties(*feature.readings[0]) if each.status == "present"),
        ]
        size = next(filter(None, (each.association or abs(each.strength or 0) for each in about_pair)), 0)
        if feature.probability is not None:
            certainty = -min(round(max(each.support or 0 for each in about_pair), 2), 0.99), -size
        else:
            certainty = -(feature.margin or 0), -size
        return group * (highlight.title in _LISTED_LAST), is_given, *certainty, group

    return sorted(found, key=rank)


def unexplained_shifts(findings: Findings) -> list[Shift]:
    """Those that pass Benjamini and Hochberg's rule at 5%, and whose targets are not found to be causes."""
    normal, pairs = NormalDist(), Pairs(findings)

    def p_value(shift: Shift) -> float:
        return 2 * normal.cdf(
            normal.inv_cdf(_LEVEL / 2) * abs(shift.size) / max(shift.high - shift.size, 1e-3)
        )

    tested = (each for each in findings.shifts if each.signed and each.variable not in each.targets)
    if not (ranked := sorted(tested, key=p_value)):
        return []
    from scipy.stats import false_discovery_control  # Slow to import, and only experiments need it.

    return [
        each
        for each in compress(ranked, false_discovery_control(list(map(p_value, ranked))) <= _LEVEL)
        if all(
            pairs.status("ancestor", target, each.variable) in ("unknown", "absent")
            for target in each.targets
        )
    ]


def grouped(found: Sequence[Highlight]) -> dict[str, list[Highlight]]:
    groups: dict[str, list[Highlight]] = {}
    for highlight in found:
        groups.setdefault(highlight.title, []).append(highlight)
    return groups


def _through_hidden(findings: Findings) -> Iterator[Highlight]:
    """One statement for each cause, with the numbers of its least certain part."""
    for source, targets in reached(findings, findings.features).items():
        ancestors = (findings.find("ancestor", source, target) for target in sorted(targets))
        if settled := [each for each in ancestors if each and each.status == "present"]:
            statement = f"{quoted(source)} ~> {neighbours([each.target for each in settled])}"
            yield Highlight(_THROUGH_HIDDEN, statement, min(settled, key=lambda each: each.support or 0))


def _pag_statement(pairs: Pairs, line: Line) -> str:
    """With selection, two tails have two readings."""
    edges = pairs.findings.pag if pairs.findings.selection and line.mark == "---" else None
    because = next((each.because for each in edges or () if each.pair == line.pair), None)
    return f"{line} ({because})" if because else str(line)


def _of_line(pairs: Pairs, line: Line) -> Iterator[Highlight]:
    a, b = line.source, line.target
    feature = replace(line.feature, source=a, target=b)
    if pairs.findings.pag is not None:
        yield Highlight(_PAG if line.is_settled else _PAG_POSSIBLE, _pag_statement(pairs, line), feature)
    elif line.meaning in ("cause", "confounded cause"):
        yield _plain(_CONDITIONS if a in pairs.findings.contexts else _CAUSES, feature)
        if line.meaning == "confounded cause":
            yield _plain(_CONFOUNDERS, pairs.edges(a, b)[-1])
    elif line.meaning == "confounder":
        yield _plain(_CONFOUNDERS, feature)
    elif line.meaning == "related" and line.mark[0] == "-":
        title = _CONDITIONS if a in pairs.findings.contexts else _BY_MARK["-->"]
        causes = (each for each in pairs.ancestors(a, b) if each.status == "present")
        for each in causes:  # The size is that of the pair's direct relation, as for the other related pairs.
            yield _plain(title, replace(each, strength=feature.strength, association=feature.association))
    elif line.meaning == "related":
        yield _plain(_BY_MARK[line.mark], feature)
    elif line.meaning == "possible" and pairs.ties(a, b) and (feature.support or 0) > 0.5:
        yield _plain(_LIKELY, feature)


def _plain(title: str, feature: Feature) -> Highlight:
    return Highlight(title, str(feature), feature)
