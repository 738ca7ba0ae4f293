"""Time series unrolled, with a band for each step."""

from __future__ import annotations

from dataclasses import replace

from satcausal.findings.features import Feature, Findings
from satcausal.names import lagged
from satcausal.report.content.hidden_causes import further_statuses
from satcausal.report.pictures.scene import Scene


def unrolled_scene(findings: Findings, previous: Scene | None = None) -> Scene | None:
    """What is settled to be present, back to the longest lag. What hidden causes explain is left out."""
    further = further_statuses(findings)
    beyond = (
        each for each in findings.by_lag if each.status == "present" and further.get(each.pair) != "absent"
    )
    present = [each for each in beyond if each.kind == "edge" or each.lag or each.pair not in further]
    if not present:
        return None
    slices = 1 + max(each.lag or 0 for each in present)
    copies = [
        replace(
            each,
            source=lagged(each.source, (each.lag or 0) + shift),
            target=lagged(each.target, shift),
            lag=None,
            robustness_value=None,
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
    latent = tuple(lagged(name, lag) for name in findings.latent for lag in range(slices))
    called = [findings.labels.get(name, name) for name in findings.variables]
    labels = {step: label for names in tiers for step, label in zip(names, called, strict=True)}
    unrolled = Findings(tuple(tier), features, links=tuple(links), tiers=tiers, latent=latent, labels=labels)
    steps = [f"t \u2212 {lag}" if lag else "t" for lag in reversed(range(slices))]
    return Scene(replace(unrolled, method=findings.method), previous, tier_names=steps)
