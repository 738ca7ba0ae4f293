"""How an effect was identified and estimated, in words."""

from __future__ import annotations

from satcausal.effects.estimation.scales import Scale
from satcausal.effects.identification.estimands import Estimand
from satcausal.findings.effects import Basis
from satcausal.names import braced, quoted
from satcausal.report.content.prose import names_listed

COVERAGE_NOTE = (
    "Discovery can err: in simulations, such 95% intervals hold about 90% of the effects that are not 0."
)


def scope(basis: Basis, is_in_doubt: bool) -> str:
    if basis != "discovery":
        return "the given graph" if basis == "graph" else "every graph that the knowledge allows"
    return "nearly all the likely graphs" if is_in_doubt else "every graph that fits"


def how(cause: str, outcome: str, estimand: Estimand, scope: str) -> str:
    cause, outcome = quoted(cause), quoted(outcome)
    if not estimand.stages:
        return f"In {scope}, no directed path leads from {cause} to {outcome}."
    first = estimand.stages[0][0]
    match estimand.strategy:
        case "experiment":
            return f"An experiment set {cause}, so nothing confounds it there."
        case "mediator":
            mediators = names_listed(first.mediators or (first.outcome,))
            return (
                f"In {scope}, {cause} acts on {outcome} only through {mediators}, and the effect of each step is"
                " identified. If they are linear, their products give the effect."
            )
        case "instrument":
            subject = "are instruments" if len(first.instruments) > 1 else "is an instrument"
            given = f" given {names_listed(first.chosen)}" if first.chosen else ""
            return (
                f"In {scope}, {names_listed(first.instruments)} {subject}{given}: related to {outcome} only"
                f" through {cause}. That identifies the effect if it is linear."
            )
    if not first.chosen:
        return f"In {scope}, nothing confounds the two, so the effect needs no adjustment."
    return f"In {scope}, adjusting for {braced(first.chosen)} leaves no confounding."


def why_not(scope: str, is_on_loop: bool, selection: tuple[str, ...]) -> str:
    text = f"No set is valid to adjust for in {scope}, and no instrument or mediator serves."
    if is_on_loop:
        text += " The cause may be fed back by what it affects, which no adjustment undoes."
    if selection:
        text += f" The rows were selected by {braced(selection)}, which counts as adjusting for that."
    return text


def nearest_miss(estimand: Estimand, cause: str, outcome: str, probability: str) -> str:
    claim = f"{quoted(cause)} has no effect on {quoted(outcome)}"
    if estimand.stages:
        claim = f"adjusting for {braced(estimand.stages[0][0].chosen)} is valid"
    return f" The likeliest reading is that {claim}, with probability {probability}."


def model(estimand: Estimand, cause: Scale, outcome: Scale) -> str:
    if not estimand.stages:
        return ""
    measure = (
        f"the probability of each value of {outcome.label}"
        if outcome.categories
        else f"the mean of {outcome.label}"
    )
    if estimand.strategy in ("mediator", "instrument"):
        text = f"Linear: each change in {cause.label} moves {measure} by the same amount in every row."
        if estimand.strategy == "instrument":
            text += (
                " Otherwise it is the effect among those whom the instrument moves, if it moves all one way."
            )
    elif cause.categories:
        text = f"A difference between categories of {cause.label} in {measure}, averaged over the rows."
    else:
        text = f"Linear: each unit of {cause.label} moves {measure} by the same amount."
    if cause.is_logged and outcome.is_logged:
        text += f" As both are logarithms, it is about the percent change in {quoted(outcome.name)} for a rise of 1%."
    return text
