"""A sampled result as it reads at other confidences, for the page's slider."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from satcausal.findings.features import Doubt, Feature, Findings, PagEdge, status_at
from satcausal.report.content.lines import MARKS, Pairs, oriented

_CONFIDENCES = (0.8, 0.85, 0.9, 0.95, 0.99)
"""None is lower, since a run spends little effort on bounds that are below 0.8."""


def readings(findings: Findings) -> dict[float | None, Findings]:
    """By rising confidence, the run's own among them. Other kinds of result have one reading."""
    own = findings.settings.get("confidence")
    # A PAG's marks cannot be worked out again under selection, or with no ancestors.
    has_marks = not findings.selection and any(each.kind == "ancestor" for each in findings.features)
    if findings.method != "sample" or not isinstance(own, float) or not (findings.pag is None or has_marks):
        return {None: findings}
    return {each: findings if each == own else _at(findings, each) for each in sorted({own, *_CONFIDENCES})}


def _at(findings: Findings, confidence: float) -> Findings:
    def restated(features: tuple[Feature, ...]) -> tuple[Feature, ...]:
        return tuple(_restated(feature, confidence) for feature in features)

    by_lag = restated(findings.by_lag)
    reading = replace(
        findings,
        features=_with_lags(restated(findings.features), by_lag),
        links=_with_lags(restated(findings.links), by_lag),
        by_lag=by_lag,
        adjacencies=restated(findings.adjacencies),
        further_links=restated(findings.further_links),
        settings={
            **findings.settings,
            "confidence": confidence,
            "sampled_at": findings.settings["confidence"],
        },
    )
    return reading if findings.pag is None else replace(reading, pag=tuple(_pag(Pairs(reading))))


def _restated(feature: Feature, confidence: float) -> Feature:
    lower, upper = feature.lower, feature.upper
    if lower is None and feature.identified:  # As an earlier release saved it.
        lower = upper = feature.probability
    if lower is None or upper is None or (status := status_at(lower, upper, confidence)) == feature.status:
        return feature
    doubt: Doubt | None = "rows" if status == "unknown" else None
    return replace(feature, status=status, doubt=doubt, reasons=(), robustness_value=None)


def _with_lags(features: tuple[Feature, ...], by_lag: tuple[Feature, ...]) -> tuple[Feature, ...]:
    lags = defaultdict[tuple[str, str, str], set[int]](set)
    for each in (each for each in by_lag if each.status == "present"):
        ends = (each.source, each.target)
        for source, target in [ends] if each.kind == "edge" else [ends, ends[::-1]]:
            lags[each.kind, source, target].add(each.lag or 0)
    restated = (
        replace(each, lags=tuple(sorted(lags[each.kind, each.source, each.target]))) for each in features
    )
    return tuple(restated) if by_lag else features


def _pag(pairs: Pairs) -> Iterator[PagEdge]:
    for each in pairs.findings.adjacencies:
        a, b = each.source, each.target
        at_a, at_b = (MARKS[pairs.status("ancestor", *ends)] for ends in each.readings)
        if each.status != "absent":
            yield PagEdge(
                *oriented(a, at_a, b, at_b), each.status, each.probability, lower=each.lower, upper=each.upper
            )
