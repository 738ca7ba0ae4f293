"""Wording that the text report and the page share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from satcausal.findings.answers import Answer
from satcausal.findings.features import MOST_TESTS, Doubt, Feature, Findings, Fit, HiddenCause, PairTest
from satcausal.names import braced, natural_order, quoted
from satcausal.report.content.lines import Line
from satcausal.wording import counted, some

Namer = Callable[[str], str]
"""Gives what a text calls a variable."""

TITLES = {
    "edge": "Direct causes",
    "confounder": "Hidden common causes",
    "ancestor": "Ancestors",
    "link": "Links of any kind",
    "adjacency": "Pairs that no set separates",
    "further_link": "Links beyond the hidden causes",
}
HIDDEN_CAUSES = "Hidden variables"
HIDDEN_CAUSE_KEY = (
    "The data call for the hidden variables, though nothing measures them. An effect of one may instead act on it."
    " Between the variables that they relate, only what goes beyond them is shown, assuming that they act linearly."
)
_NEIGHBOURS_NAMED = 20
_FORCED = "by hard knowledge"
_CLAIMS = {
    "edge": "{} causes {} directly",
    "ancestor": "{} causes {}",
    "confounder": "{} and {} share a hidden cause",
}
_OF_PARENTS = {"-->": "is caused by", "o->": "may be caused by", "<->": "shares a hidden cause with"}
DOUBTS: dict[Doubt, str] = {
    "rows": "More rows could settle it.",
    "design": "Only knowledge or an experiment could settle it.",
    "search": "Independent runs disagree; more --effort could settle it.",
    "misfit": "It rests on a misfit: a curve, an interaction or extreme rows.",
}

_PAG_LEGEND = (
    "Two variables are adjacent when no set of others separates them. An arrowhead says that its end is not an"
    " ancestor of the other, a tail that it is, and a circle that either fits; --- joins mutual ancestors."
    " Unlike the direct-edge view, --> need not be a direct cause, and a pair can be adjacent with no edge of its own."
)
_SELECTED_PAG_LEGEND = (
    "Two variables are adjacent when no set of others separates them in rows selected by {0}. A tail says that its"
    " end is an ancestor of the other end or of {0}, an arrowhead that it is neither, and a circle that either fits."
    " --- joins mutual ancestors (feedback) or two ancestors of {0} (selection). --> need not be a direct cause."
)


def first(
    items: Sequence[Any], most: int, worded: Callable[[Any], str] = str, rest: str = "{} more"
) -> list[str]:
    """The first few items and a count of the rest, unless that would stand for just one."""
    if len(items) <= most + 1:
        return [*map(worded, items)]
    return [*map(worded, items[:most]), rest.format(f"{len(items) - most:,}")]


def labelled(findings: Findings) -> Namer:
    return lambda name: findings.labels.get(name) or quoted(name)


def listed(items: Sequence[str], conjunction: str = "and", separator: str = ",") -> str:
    before_last = separator if separator != "," else ""
    return f"{before_last} {conjunction} ".join(filter(None, [f"{separator} ".join(items[:-1]), *items[-1:]]))


def several(names: Iterable[str], called: Namer = quoted, *, full: bool = False) -> str:
    ordered = natural_order(names)
    return listed(first(ordered, len(ordered) if full else _NEIGHBOURS_NAMED, called))


def claim(feature: Feature, called: Namer = quoted) -> str:
    """An edge, an ancestor or a confounder, in words."""
    return _CLAIMS[feature.kind].format(called(feature.source), called(feature.target))


def hidden_cause(
    cause: HiddenCause, lines: Sequence[Line], called: Namer = quoted, *, full: bool = False
) -> str:
    """Such as "H1 is caused by a and b, and causes c and d"."""
    related: dict[str, list[str]] = {}
    for line in lines:
        if cause.name in line.pair and (names := line.pair.intersection(cause.parents)):
            related.setdefault(_OF_PARENTS.get(line.mark, "is related to"), []).extend(names)
    related["causes"] = [*cause.children]
    parts = (f"{verb} {several(names, called, full=full)}" for verb, names in related.items() if names)
    return f"{called(cause.name)} {', and '.join(parts)}"


def beyond(findings: Findings) -> str:
    """Ends a sentence that says nothing of what the hidden causes explain."""
    names = [*map(quoted, findings.hidden_names)]
    return f" beyond {some(names)}" if names else ""


def pag_legend(findings: Findings) -> str:
    return _SELECTED_PAG_LEGEND.format(braced(findings.selection)) if findings.selection else _PAG_LEGEND


def meaning_of_unknown(findings: Findings) -> str:
    if findings.fit is None:
        return '"Unknown" is an answer: some graphs that fit have the feature, and others that fit do not.'
    if findings.method == "sample":
        return (
            f"A claim needs a probability of {findings.settings.get('confidence')} (--confidence) from the evidence and"
            ' the knowledge, with no help from the prior. The rest is "unknown".'
        )
    return (
        '"Unknown" means that graphs with the feature and without it fit about equally well: the margin between'
        f" the best of each is {findings.fit.threshold:g} or less (--threshold). A margin is not a probability."
    )


def stopped_notice(findings: Findings) -> str:
    if findings.stopped is None:
        return ""
    cause = {"timeout": "Time ran out", "interrupt": "Interrupted", "draft": "Draft"}[findings.stopped]
    undecided = sum(feature.status == "undecided" for feature in findings.features)
    verb = "is" if undecided == 1 else "are"
    if findings.method == "sample" and findings.fit:
        return f"{cause}: this is the best answer so far, and a full run may differ."
    if undecided == len(findings.features):
        return f"{cause}: every feature is undecided."
    if undecided:
        return (
            f"{cause}: {undecided} of {len(findings.features)} features {verb} undecided. The rest are final."
        )
    return f"{cause}: every feature has a status, but the further work that was asked for is unfinished."


def fit_summary(findings: Findings) -> list[str]:
    """Of a weighed run. A sampled graph's score means nothing by itself."""
    if (fit := findings.fit) is None or findings.method == "sample":
        return []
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


def standing(claim: Feature | Answer) -> str:
    """How firm a claim is, with its number. A settled one needs only the bound that settles it."""
    if claim.margin is not None and math.isinf(claim.margin):
        return _FORCED
    if claim.lower is not None and claim.upper is not None:
        lower, upper = bounds(claim.lower, claim.upper)
        match claim:
            case Feature(status="present") | Answer(answer="always"):
                return f"probability at least {lower}"
            case Feature(status="absent") | Answer(answer="never"):
                return f"probability at most {upper}"
        return f"probability {between(claim.lower, claim.upper)}"
    if claim.probability is not None:
        return f"probability {chance(claim.probability)}"
    return "" if claim.margin is None else f"margin {claim.margin:.10g}"


def between(lower: float, upper: float) -> str:
    low, high = bounds(lower, upper)
    return low if low == high else f"between {low} and {high}"


def bounds(lower: float, upper: float) -> tuple[str, str]:
    """Rounded outwards, so that neither seems to reach a confidence, or a certainty, that it misses."""
    low, high = math.floor(round(100 * lower, 6)) / 100, math.ceil(round(100 * upper, 6)) / 100
    return f"{low:.2f}".removesuffix(".00"), f"{high:.2f}".removesuffix(".00")


def measures(feature: Feature, called: Namer = quoted) -> dict[str, str]:
    """A feature's lags, and how firm, strong, robust and stable it is, by title. What does not apply is empty."""
    firmness, is_sampled = "" if feature.assumed else standing(feature), feature.probability is not None
    size = "" if feature.association is None else f"{feature.association:.2f} (no sign)"
    rival = feature.strongest_covariate
    benchmark = rival and f"{called(rival.name)} ({rival.of_cause:.0%}, {rival.of_outcome:.0%})"
    return {
        "lag": ", ".join(map(str, feature.lags)),
        "probability": firmness.removeprefix("probability ") * is_sampled,
        "margin": firmness.removeprefix("margin ") * (not is_sampled),
        "strength": size if feature.strength is None else f"{feature.strength:+.2f}",
        "robustness": _share(feature.robustness_value),
        "strongest covariate": benchmark or "",
        "stability": _share(feature.stability),
    }


def _share(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


def figures(feature: Feature) -> list[str]:
    """The `measures` that apply, each with its title."""
    cells = {title: cell for title, cell in measures(feature).items() if cell}
    titled = [cell if cell == _FORCED else f"{title} {cell}" for title, cell in cells.items()]
    return ["assumed"] * bool(feature.assumed) + titled


def table(features: Sequence[Feature], called: Namer = quoted) -> list[list[str]]:
    """A row of titles, and then the `measures` of each feature. A column that would be empty is left out."""
    rows = [measures(each, called) for each in features]
    titles = [title for title in (rows[0] if rows else ()) if any(row[title] for row in rows)]
    return [titles, *([row[title] for title in titles] for row in rows)]


def missable(size: float) -> str:
    return f"A partial correlation of up to {size:.2f} could have been missed."


def chance(probability: float) -> str:
    """Two digits, which never round to a certainty."""
    return ">0.99" if probability > 0.99 else "<0.01" if probability < 0.01 else f"{probability:.2f}"


def p_value(p: float) -> str:
    return "<1e-15" if p < 1e-15 else f"{p:.2g}"


def conditions(test: PairTest, contexts: Sequence[str]) -> str:
    names = [quoted(name) for name in test.given if name not in contexts]
    return ", ".join(names + ["the contexts"] * (len(names) < len(test.given))) or "nothing"


def drift(findings: Findings) -> str:
    if findings.drift is None:
        return ""
    if not findings.drift:
        return "The means of the data sets were compared, and show no chance drift."
    return f"Means drift between data sets by about {findings.drift:.2f} standard deviations, which is allowed for."


def evidence_title(findings: Findings) -> str:
    if findings.method == "sample" or not findings.tests:
        return "Evidence"
    if findings.settings.get("strategy") == "paper":
        return f"Evidence ({counted(findings.tests, 'test')} asked)"
    if findings.tests == MOST_TESTS:
        return "Evidence (more than 10^15 independence relations, asked on demand)"
    return f"Evidence ({counted(findings.tests, 'independence relation')})"


def overruled_title(findings: Findings, fit: Fit) -> str:
    if findings.method == "sample":
        return f"The data go against {counted(fit.overruled_count, 'implication')} of the best graph"
    return f"The best graph overrules {counted(fit.overruled_count, 'test or belief', 'tests or beliefs')}"
