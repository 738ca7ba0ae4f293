"""An effect as plain text."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from satcausal.findings.effects import Contrast, Effect, Interval, Rival, Unconfounded
from satcausal.findings.grounds import other_notes
from satcausal.names import braced, quoted
from satcausal.report.content.phrases import chance, listed
from satcausal.report.text.blocks import joined, section, wrapped
from satcausal.wording import some

_EDGES_SHOWN_WHOLE, _STATEMENTS_SHOWN = 10, 12
_ABSENCES = "It rests on these edges being absent, which the evidence says and your knowledge does not"
_DISPUTED = "The data dispute your knowledge"
_ZERO_BY = {
    "knowledge": " by your knowledge, and not by any data",
    "graph": " by your graph",
    "discovery": "",
}


def effect_report(effect: Effect) -> str:
    title, sizes = _answer(effect)
    disputes = section(f"{_DISPUTED}. It was kept, and what follows assumes it", map(str, effect.disputed))
    return joined([disputes, section(title[0], sizes) or title, *details(effect)])


def headline(effect: Effect) -> tuple[list[str], list[str]]:
    """What there is to say first, and a line for each size, if it has any."""
    title, sizes = _answer(effect)
    return [*(f"{_DISPUTED} ({str(each).rstrip('.')})." for each in effect.disputed), *title], sizes


def _answer(effect: Effect) -> tuple[list[str], list[str]]:
    subject = f"The effect of {quoted(effect.cause)} on {quoted(effect.outcome)}"
    if not effect.identified:
        lines = [f"{subject} is not identified."]
        if effect.span:
            low, high = (_number(end, _places(effect.span, 0)) for end in effect.span)
            lines.append(f"The likely graphs put it anywhere from {low} to {high}.")
        return lines, []
    if effect.strategy == "no path" and all(each.interval == (0, 0) for each in effect.contrasts):
        return [f"{subject} is 0{_ZERO_BY[effect.basis]}."], []
    sizes = _sizes(effect.contrasts)
    return [subject if sizes else f"{subject} is identified. Its size takes data that can show it."], sizes


def details(effect: Effect) -> list[list[str]]:
    sets = [braced(each.variables) + _chance(each.probability) for each in effect.adjustments]
    return [
        wrapped(effect.explanation + _chance(effect.probability)),
        section("How much it would take to be wrong", _robustness(effect)),
        section("Only if nothing is hidden, which has not been shown", _supposed(effect.if_unconfounded)),
        section("Warnings", other_notes(effect.notes, effect.disputed)),
        section(_ABSENCES, [some(effect.absences, _STATEMENTS_SHOWN)] if effect.absences else []),
        section(_title_of_sets(effect), sets),
        section(_title_of_rivals(effect), (line for rival in effect.rivals for line in _rival(rival))),
        section("Other strategies", effect.near_misses),
        section("What would settle it", _remedies(effect)),
        section("Estimated from", effect.evidence),
        section("Assumed", filter(None, (effect.model, *effect.assumptions))),
        section("Knowledge", some(effect.knowledge, _STATEMENTS_SHOWN, "\n").splitlines()),
    ]


def _supposed(supposed: Unconfounded | None) -> Iterator[str]:
    if supposed is None:
        return
    yield from _sizes(supposed.contrasts)
    if supposed.unplaced:
        names = listed([*map(quoted, supposed.unplaced)], "or")
        yield f"This also supposes no arrow into the cause from {names}, which could not be adjusted for."
    yield from _robustness(supposed)
    adjusted = f"for {braced(supposed.adjusted)}" if supposed.adjusted else "for nothing"
    yield from supposed.evidence or [f"One would adjust {adjusted}."]
    yield from filter(None, (supposed.model, *supposed.notes))


def _robustness(sized: Effect | Unconfounded) -> Iterator[str]:
    """In full for the first contrast. Of the others, only those that are clearly not 0."""
    contrasts = [each for each in sized.contrasts if each.robustness_value is not None]
    if not contrasts:
        return
    first, *others = contrasts
    which = f" ({first.change}, in {first.measure})" * (len(sized.contrasts) > 1)
    value, of_interval = _share(first.robustness_value), first.interval_robustness_value
    yield (
        f"To bring the estimate{which} to 0, a hidden confounder must explain {value} of the remaining variance of"
        " both the cause and the outcome (the robustness value). "
        + (
            f"At {_share(of_interval)}, the interval would hold 0."
            if of_interval
            else "The interval holds 0 as it is."
        )
    )
    if covariate := sized.strongest_covariate:
        yield (
            f"The strongest measured covariate, {quoted(covariate.name)}, explains {_share(covariate.of_cause)} for"
            f" the cause and {_share(covariate.of_outcome)} for the outcome."
        )
    for each in (each for each in others if each.interval_robustness_value):
        yield f"{each.change}, in {each.measure}: {_share(each.robustness_value)}"


def _share(share: float | None) -> str:
    return f"{share or 0:.{0 if 0.0995 <= (share or 0) < 0.995 else 1}%}"


def _sizes(contrasts: Sequence[Contrast]) -> list[str]:
    return [line for each in contrasts for line in (_contrast(each), *_ratio(each))]


def _contrast(contrast: Contrast) -> str:
    places = _places(contrast.interval, contrast.estimate)
    interval, by_rows = (
        " to ".join(_number(end, places) for end in each)
        for each in (contrast.interval, contrast.rows_interval)
    )
    is_widened = by_rows != interval and contrast.rows_interval != (0, 0)
    spread = f"95% interval {interval}" + f"; {by_rows} from the rows alone" * is_widened
    size = f"{'+' * (contrast.estimate > 0)}{_number(contrast.estimate, places)} in {contrast.measure}"
    if contrast.is_slope:
        return f"{size} {contrast.change} ({spread})"
    return f"{contrast.change}: {size} ({spread})"


def _ratio(contrast: Contrast) -> Iterator[str]:
    if contrast.risk_ratio and (interval := contrast.risk_ratio_interval):
        places = _places((interval[0], min(interval[1], 2 * interval[0])), contrast.risk_ratio)
        ratio, low, high = (_number(each, places) for each in (contrast.risk_ratio, *interval))
        yield f"a risk ratio of {ratio} (95% interval {low} to {high})"


def _places(interval: Interval, estimate: float) -> int:
    """Decimal places that give the interval's width two digits, or from 1 on three. Whole numbers stay whole."""
    size = math.floor(math.log10(max(interval[1] - interval[0], abs(estimate) * 1e-6) or 1))
    return 1 - size if size < 0 or size > 5 else max(2 - size, 0)


def _number(value: float, places: int) -> str:
    rounded = round(value, places) + 0.0
    return f"{rounded:,.{max(places, 0)}f}" if -10 < places < 8 else f"{rounded:g}"


def _chance(probability: float | None) -> str:
    """Certainty needs no number: it comes from an experiment or from knowledge."""
    return "" if probability in (None, 1) else f" (probability {chance(probability or 0)})"


def _title_of_sets(effect: Effect) -> str:
    title = "Smallest sets to adjust for" if len(effect.adjustments) > 1 else "Smallest set to adjust for"
    return f"{title}, without an experiment" if effect.strategy == "experiment" else title


def _title_of_rivals(effect: Effect) -> str:
    if effect.basis == "graph":
        return "Why"
    return (
        "Two graphs that fit, and disagree" if len(effect.rivals) > 1 else "A graph that fits, and shows why"
    )


def _rival(rival: Rival) -> Iterator[str]:
    has_size = rival.estimate is not None and rival.estimate != 0
    yield f"Here {rival.reading}" + (f", and the effect is {rival.estimate:+.3g}:" if has_size else ":")
    if rival.graph.edges.bit_count() <= _EDGES_SHOWN_WHOLE:
        yield f"  {rival.graph}"
    else:
        yield f"  {rival.excerpt}, among others" if rival.excerpt.edges else "  no open path joins the two"


def _remedies(effect: Effect) -> Iterator[str]:
    if effect.settling_experiment:
        yield f"new data: {effect.settling_experiment}"
    if effect.settling_knowledge:
        yield f"{'or ' * bool(effect.settling_experiment)}this knowledge, if you have it:"
        yield from (f"  {statement}" for statement in effect.settling_knowledge)
