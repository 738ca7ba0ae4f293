"""What was learned, in the groups and the order in which a reader wants it. Every report opens with it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from statistics import NormalDist
from typing import NamedTuple

from satcausal.findings.features import Feature, Findings, Shift
from satcausal.names import quoted
from satcausal.report.content import phrases
from satcausal.report.content.hidden_causes import reached
from satcausal.report.content.lines import Line, Pairs, further_ancestors
from satcausal.report.content.phrases import Namer, claim, several
from satcausal.report.content.sentences import sentence

_LEVEL = 0.05
_ORDER = (
    _DIRECT := "Direct causes",
    _MAYBE_DIRECT := "Causes, which may be direct",
    _THROUGH_HIDDEN := "Causes that act through hidden variables",
    _FURTHER := "Further causes, by some path",
    _CONDITIONS := "What the conditions act on",
    _CONFOUNDERS := "Hidden common causes",
    _ASSUMED := "Assumed, not discovered",
    _UNLESS_HIDDEN := "Causes, unless something hidden explains the link",
    _NEITHER := "Related, though neither causes the other directly",
    _OPEN := "Related, with the direction open",
    _PAG := "Adjacent pairs, with marks about ancestry",
    LIKELY := "Likely to be related, but not settled",
    _PAG_POSSIBLE := "Pairs that may or may not be adjacent",
)
_RANKED_LAST = (_CONDITIONS, _FURTHER, LIKELY, _PAG_POSSIBLE)


class Highlight(NamedTuple):
    title: str
    """Of its group."""
    statement: str
    feature: Feature


def highlights(findings: Findings, lines: Sequence[Line], called: Namer = quoted) -> list[Highlight]:
    """Strongest first. Pairs that are as surely related as each other, to two digits, go by the size of the effect."""
    pairs = Pairs(findings)
    measured = (line for line in lines if not line.is_at(findings.hidden_names))
    found = [*_through_hidden(findings, called)]
    if findings.pag is None:
        found += [each for line in measured for each in _of_line(pairs, line, called)]
        found += [_cause(_FURTHER, each, called) for each in further_ancestors(findings.features, lines)]
        found = [each._replace(title=_ASSUMED) if each.feature.assumed else each for each in found]
    else:
        found += [_of_pag(findings, line, called) for line in measured]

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
        return group * (highlight.title in _RANKED_LAST), is_given, *certainty, group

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
    groups = {title: [each for each in found if each.title == title] for title in _ORDER}
    return {title: group for title, group in groups.items() if group}


def key(findings: Findings, shown: Sequence[Highlight]) -> Iterator[str]:
    """What a reader must be told about these rows."""
    features = [each.feature for each in shown]
    if findings.pag is not None:
        linked = f", or have no link{phrases.beyond(findings)}" * bool(findings.hidden_causes)
        yield f"All other pairs are not adjacent{linked}. {phrases.pag_legend(findings)}"
    elif any(each.kind == "adjacency" for each in features):
        yield "Related variables are associated whatever is adjusted for, but need not be linked directly."
    if any(each.title == _UNLESS_HIDDEN and each.feature.margin is not None for each in shown):
        measure = "probability" if findings.method == "sample" else "margin"
        yield f'Beside "may cause", the {measure} is that of a relation, whatever explains it.'
    if any(each.association is not None or each.strength is not None for each in features):
        is_unsigned = any(each.association is not None and each.strength is None for each in features)
        yield (
            "Strength is a partial correlation."
            + " Curves and unordered categories have no sign." * is_unsigned
        )
    if any(each.robustness_value is not None for each in features):
        yield (
            "Robustness is the share of the residual variance of both variables that a hidden cause would have to"
            " explain to erase their link."
        )
    if any(each.strongest_covariate for each in features):
        yield "For comparison, the strongest measured covariate explains the given shares of cause and effect."
    if findings.hidden_causes:
        yield phrases.HIDDEN_CAUSE_KEY


def _through_hidden(findings: Findings, called: Namer) -> Iterator[Highlight]:
    """One statement for each cause, with the numbers of its least certain part."""
    for source, targets in reached(findings, findings.features).items():
        ancestors = (findings.find("ancestor", source, target) for target in sorted(targets))
        if settled := [each for each in ancestors if each and each.status == "present"]:
            statement = f"{called(source)} causes {several((each.target for each in settled), called)}"
            weakest = min(settled, key=lambda each: (bool(each.assumed), each.support or 0))
            yield Highlight(_THROUGH_HIDDEN, statement, weakest)


def _of_pag(findings: Findings, line: Line, called: Namer) -> Highlight:
    """Whoever asks for a PAG wants its marks. With selection, two tails have two readings."""
    edges = findings.pag if findings.selection and line.mark == "---" else None
    because = next((each.because for each in edges or () if each.pair == line.pair), None)
    statement = f"{called(line.source)} {line.mark} {called(line.target)}" + f" ({because})" * bool(because)
    feature = replace(line.feature, source=line.source, target=line.target)
    return Highlight(_PAG if line.is_settled else _PAG_POSSIBLE, statement, feature)


def _of_line(pairs: Pairs, line: Line, called: Namer) -> Iterator[Highlight]:
    a, b = line.source, line.target
    feature, both = replace(line.feature, source=a, target=b), f"{called(a)} and {called(b)}"
    is_condition = a in pairs.findings.contexts
    if line.meaning in ("cause", "confounded cause"):
        yield _cause(_CONDITIONS if is_condition else _DIRECT, feature, called)
    if line.meaning in ("confounder", "confounded cause"):
        yield _cause(_CONFOUNDERS, pairs.present(a, b, "confounder") or feature, called)
    elif line.meaning == "related" and line.mark[0] == "-":
        causes = (each for each in pairs.ancestors(a, b) if each.status == "present")
        for each in causes:  # The size is that of the pair's direct relation, as for the other related pairs.
            sized = replace(each, strength=feature.strength, association=feature.association)
            yield _cause(_CONDITIONS if is_condition else _MAYBE_DIRECT, sized, called)
    elif line.meaning == "related":
        ends = pairs.only_direction(a, b)
        if ends and not feature.assumed:
            yield Highlight(_UNLESS_HIDDEN, f"{called(ends[0])} may cause {called(ends[1])}", feature)
        elif ends or line.mark == "o->":
            yield Highlight(_OPEN, sentence(pairs.findings, a, b, called), feature)
        else:
            yield Highlight(_NEITHER if line.mark == "<->" else _OPEN, f"{both} are related", feature)
    elif line.meaning == "possible" and pairs.ties(a, b) and (feature.support or 0) > 0.5:
        yield Highlight(LIKELY, f"{both} may be related", feature)


def _cause(title: str, feature: Feature, called: Namer) -> Highlight:
    return Highlight(title, claim(feature, called), feature)
