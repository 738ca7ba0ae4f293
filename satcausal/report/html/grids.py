"""The data behind the page's grids, which its script draws on demand."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from satcausal.errors import printable
from satcausal.findings.features import Feature, Findings
from satcausal.report.content import phrases
from satcausal.report.content.lines import by_kind
from satcausal.report.html.panels import CLAIMS

_LETTERS = {"present": "p", "absent": "a", "unknown": "u", "undecided": "."}


def grid_data(findings: Findings, readings: Sequence[Findings]) -> dict[str, Any]:
    """500 variables have 870,000 features, so those that read alike share one state."""
    number = {name: at for at, name in enumerate(findings.variables)}
    size, listed = len(number), list(map(by_kind, (findings, *readings)))
    states: dict[tuple[str, ...], int] = {}
    matrices = {kind: [-1] * size**2 for kind in listed[0]}
    for kind, matrix in matrices.items():
        for own, *restated in zip(*(each[kind] for each in listed), strict=True):
            state = "".join(_LETTERS[each.status] for each in restated), phrases.standing(own), _cell(own)
            matrix[number[own.source] * size + number[own.target]] = states.setdefault(state, len(states))
    return {
        "names": list(map(printable, findings.variables)),
        "claims": CLAIMS,
        "features": matrices,
        "states": list(states),
        "experiments": _experiments(findings, number),
    }


def _experiments(findings: Findings, number: Mapping[str, int]) -> list[dict[str, Any]]:
    """The rows of the grid of shifts. Data sets with the same targets each have their own."""
    rows, seen = defaultdict[tuple[Any, ...], dict[int, list[float]]](dict), Counter[tuple[Any, ...]]()
    for each in findings.shifts:
        key = each.soft, len(each.targets), tuple(number[name] for name in each.targets)
        figures = (round(value, 4) for value in (each.size, each.low, each.high))
        rows[*key, seen[key, each.variable]][number[each.variable]] = [*figures, int(each.signed)]
        seen[key, each.variable] += 1
    return [
        {"targets": targets, "soft": soft, "shifts": shifts}
        for (soft, _, targets, _), shifts in sorted(rows.items())
    ]


def _cell(feature: Feature) -> str:
    if feature.lower is not None and feature.upper is not None:
        return "\u2013".join(dict.fromkeys(phrases.bounds(feature.lower, feature.upper))).replace("0.", ".")
    if feature.probability is not None:
        return phrases.chance(feature.probability).replace("0.", ".")
    return "" if feature.margin is None else f"{feature.margin:.0f}".replace("inf", "∞")
