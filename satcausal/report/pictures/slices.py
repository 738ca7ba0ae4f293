"""Time series unrolled, with a band for each step."""

from __future__ import annotations

from dataclasses import replace

from satcausal.findings.features import Feature, Findings
from satcausal.names import lagged
from satcausal.report.pictures.scene import Scene


def unrolled_scene(findings: Findings) -> Scene | None:
    """What is settled to be present, back to the longest lag. What a hidden cause of many explains is left out."""
    siblings = [set(cause.children) for cause in findings.hidden_causes]
    present = [
        each
        for each in findings.by_lag
        if each.status == "present"
        and (
            each.kind == "edge"
            or each.lag
            or not any({each.source, each.target} <= set_ for set_ in siblings)
        )
    ]
    if not present:
        return None
    slices = 1 + max(each.lag or 0 for each in present)
    copies = [
        replace(
            each,
            source=lagged(each.source, (each.lag or 0) + shift),
            target=lagged(each.target, shift),
            lag=None,
        )
        for each in present
        for shift in range(slices - (each.lag or 0))
    ]
    links = [each for each in copies if each.kind == "link"]
    backward = (Feature("edge", each.target, each.source, "absent") for each in links)
    tiers = tuple(tuple(lagged(name, lag) for name in findings.variables) for lag in reversed(range(slices)))
    tier = {name: number for number, names in enumerate(tiers) for name in names}
    features = (
        *(each for each in copies if each.kind != "link"),
        *(each for each in backward if tier[each.source] > tier[each.target]),
    )
    return Scene(Findings(tuple(tier), features, links=tuple(links), tiers=tiers, method=findings.method))
