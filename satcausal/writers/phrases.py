"""Wording that the text report and the page share."""

from __future__ import annotations

import math

from satcausal.model.findings import Feature, Findings, Fit, Kind

TITLES: dict[Kind, str] = {
    "edge": "Direct causes",
    "confounder": "Hidden common causes",
    "ancestor": "Ancestors",
    "link": "Links of any kind",
}

PAG_LEGEND = (
    "Two variables are adjacent when no set of others separates them. An arrowhead says that its end is not an"
    " ancestor of the other, a tail that it is, and a circle that either fits; --- joins mutual ancestors."
    " Unlike the direct-edge view, --> need not be a direct cause, and a pair can be adjacent with no edge of its own."
)


def meaning_of_unknown(findings: Findings) -> str:
    if findings.fit is None:
        return '"Unknown" is an answer: some graphs that fit have the feature, and others that fit do not.'
    return (
        '"Unknown" means that graphs with the feature and without it fit about equally well: the margin between'
        f" the best of each is {findings.fit.threshold:g} or less (--threshold). A margin is not a probability."
    )


def stopped_notice(findings: Findings) -> str:
    if findings.stopped is None:
        return ""
    cause = "Time ran out" if findings.stopped == "timeout" else "Interrupted"
    undecided = sum(feature.status == "undecided" for feature in findings.features)
    if undecided:
        return f"{cause}: {undecided} of {len(findings.features)} features are undecided. The rest are final."
    return f"{cause}: every feature has a status, but the further work that was asked for is unfinished."


def fit_summary(fit: Fit) -> list[str]:
    lines = [f"The best graph costs {fit.cost:.10g} of a total weight of {fit.total_weight:.10g}."]
    if fit.proved:
        lines.append("It is proved that no graph costs less.")
    elif fit.lower_bound:
        gap = fit.cost - fit.lower_bound
        lines.append(
            f"It is not proved the best: none costs less than {fit.lower_bound:.10g}, a gap of {gap:.10g}."
        )
    else:
        lines.append("It was found by search, and is not proved the best.")
    if fit.margins_proved:
        lines.append("The margins are proved.")
    else:
        statuses = "The statuses are proved. " * fit.statuses_proved
        lines.append(f"{statuses}Margins come from search and are not proved: the true ones may be smaller.")
    return lines


def margin_words(margin: float) -> str:
    return "by hard knowledge" if math.isinf(margin) else f"margin {margin:.10g}"


def strength(feature: Feature) -> str:
    parts = [] if feature.margin is None else [margin_words(feature.margin)]
    parts += [] if feature.stability is None else [f"stable in {feature.stability:.0%} of resamples"]
    return ", ".join(parts)
