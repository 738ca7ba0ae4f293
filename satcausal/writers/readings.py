"""A sampled result as it reads at other confidences, for the page's slider."""

from __future__ import annotations

from dataclasses import replace

from satcausal.model.findings import Feature, Findings, PagEdge, Status
from satcausal.writers.lines import Pairs, oriented

_CONFIDENCES = (0.8, 0.85, 0.9, 0.95, 0.99)
"""Identification is asked only beyond the first."""
_MARKS: dict[Status, str] = {"present": "-", "absent": ">", "unknown": "o", "undecided": "o"}


def readings(findings: Findings) -> dict[float | None, Findings]:
    """By rising confidence, the run's own among them. Other kinds of result have one reading."""
    own = findings.settings.get("confidence")
    if findings.method != "sample" or not isinstance(own, float):
        return {None: findings}
    return {each: findings if each == own else _at(findings, each) for each in sorted({own, *_CONFIDENCES})}


def _at(findings: Findings, confidence: float) -> Findings:
    def restated(features: tuple[Feature, ...]) -> tuple[Feature, ...]:
        return tuple(_restated(feature, confidence) for feature in features)

    reading = replace(
        findings,
        features=restated(findings.features),
        links=restated(findings.links),
        adjacencies=restated(findings.adjacencies),
        settings={**findings.settings, "confidence": confidence},
    )
    return reading if findings.pag is None else replace(reading, pag=_pag(Pairs(findings), Pairs(reading)))


def _restated(feature: Feature, confidence: float) -> Feature:
    probability = feature.probability
    if probability is None or feature.status == "undecided" or feature.doubt == "search":
        return feature
    is_likely = max(probability, 1 - probability) > confidence
    if feature.status != "unknown":
        return feature if is_likely else replace(feature, status="unknown", doubt="rows")
    if is_likely and feature.identified:
        return replace(feature, status="present" if probability > 0.5 else "absent", doubt=None)
    return feature


def _pag(own: Pairs, reading: Pairs) -> tuple[PagEdge, ...]:
    """A mark changes only where the status behind it does."""
    marks = {}
    for edge in own.findings.pag or ():
        marks[edge.source, edge.target] = edge.mark[0].replace("<", ">")
        marks[edge.target, edge.source] = edge.mark[2]

    def mark(here: str, there: str) -> str:
        if own.findings.selection:  # A mark then rests on more than one ancestral relation.
            return marks.get((here, there), "o")
        status = reading.status("ancestor", here, there)
        is_unchanged = status == own.status("ancestor", here, there)
        return marks.get((here, there), _MARKS[status]) if is_unchanged else _MARKS[status]

    adjacencies = (each for each in reading.findings.adjacencies if each.status != "absent")
    return tuple(
        PagEdge(*oriented(a, mark(a, b), b, mark(b, a)), each.status, each.probability)
        for each in adjacencies
        for a, b in each.readings[:1]
    )
