"""The claims that two results do not share."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from satcausal.findings.features import Feature, Findings, Kind, Status
from satcausal.findings.knowledge import Change, Citation, Difference
from satcausal.names import braced
from satcausal.wording import some

_NOISE = 0.2
"""Two standard errors of the difference between two bounds near the confidence, from 20 identification draws each."""
_OF_NO_CONSEQUENCE = ("backend", "solver", "strategy")
_NAMES_SHOWN = 6
_IMPLIED_BY: dict[tuple[Kind, Status], tuple[Kind, ...]] = {
    ("ancestor", "present"): ("edge",),
    ("link", "present"): ("edge", "confounder"),
    ("adjacency", "present"): ("edge", "confounder", "link"),
    ("edge", "absent"): ("ancestor", "link", "adjacency"),
    ("confounder", "absent"): ("link", "adjacency"),
    ("link", "absent"): ("adjacency",),
}


def implied_among(claims: Sequence[Feature]) -> set[Feature]:
    """Those that only repeat a stronger one about the same pair, as an ancestor does an edge."""
    made = {(each.kind, each.status, each.lag, ends) for each in claims for ends in each.readings}
    return {
        each
        for each in claims
        for kind in _IMPLIED_BY.get((each.kind, each.status), ())
        if any((kind, each.status, each.lag, ends) in made for ends in each.readings)
    }


def between_results(old: Findings, new: Findings) -> Difference:
    """Without the evidence, a change can be traced no further than to all the lines that differ."""
    lines = [
        [Citation(each.text, *each.file_and_line) for each in side.grounds.knowledge] for side in (old, new)
    ]
    texts = [{each.statement for each in side} for side in lines]
    removed, added = (
        tuple(each for each in lines[at] if each.statement not in texts[1 - at]) for at in (0, 1)
    )
    has_same_data = _seem_alike(old, new)
    causes = (*added, *removed) if has_same_data and not any(other_differences(old, new)) else ()
    changes = (replace(each, statements=causes) for each in changed_claims(old, new))
    return replace(sorted_out(changes, old, new, has_same_data), added=added, removed=removed)


def _key(feature: Feature) -> tuple[object, ...]:
    return feature.kind, min(feature.readings), feature.lag


def changed_claims(old: Findings, new: Findings) -> Iterator[Change]:
    earlier = {_key(each): each for each in old.every_feature}
    for now in new.every_feature:
        then = earlier.get(_key(now), now)
        if then.status != now.status and "undecided" not in (then.status, now.status):
            claim = then if now.status == "unknown" else now
            yield Change(**vars(claim), before=then.status, after=now.status)


def sorted_out(changes: Iterable[Change], old: Findings, new: Findings, has_same_data: bool) -> Difference:
    unknown = {
        _key(each): each for side in (old, new) for each in side.every_feature if each.status == "unknown"
    }
    groups: dict[str, list[Change]] = defaultdict(list)
    for change in changes:
        if (unsettled := unknown.get(_key(change))) is None:
            groups["reversed"].append(change)
        elif _is_within_noise(change, unsettled):
            groups["borderline"].append(change)
        else:
            groups["gained" if change.before == "unknown" else "lost"].append(change)
    notes = [*other_differences(old, new), *_on_hidden_causes(old, new)]
    if not has_same_data and set(old.variables) == set(new.variables):
        notes.insert(0, "The two studies have different data, which may account for any change.")
    gained, lost, flipped, borderline = (
        tuple(groups[key]) for key in ("gained", "lost", "reversed", "borderline")
    )
    return Difference(gained, lost, flipped, borderline, notes=tuple(notes))


def _is_within_noise(claim: Feature, unsettled: Feature) -> bool:
    """What knowledge forces owes nothing to chance."""
    if abs(claim.margin or 0) == math.inf:
        return False
    if claim.lower is None or claim.upper is None or unsettled.lower is None or unsettled.upper is None:
        return unsettled.doubt == "search"
    return (
        claim.lower - unsettled.lower if claim.status == "present" else unsettled.upper - claim.upper
    ) < _NOISE


def other_differences(old: Findings, new: Findings) -> Iterator[str]:
    for name, side, other in (("old", old, new), ("new", new, old)):
        if own := set(side.variables).difference(other.variables):
            yield (
                f"Only the {name} study has {braced(own, _NAMES_SHOWN)}, so only the shared variables are compared."
                " A path through a variable that one study lacks is a direct cause there."
            )
        if not side.complete:
            yield f"The {name} study was stopped early. What it left undecided is not compared."
    settings = [
        f"{name} ({value} and {new.settings[name]})"
        for name, value in old.settings.items()
        if new.settings.get(name, value) != value and name not in _OF_NO_CONSEQUENCE
    ]
    if settings:
        yield f"The two studies differ in {some(settings, _NAMES_SHOWN)}, which may account for any change."


def _seem_alike(old: Findings, new: Findings) -> bool:
    """Whether their evidence does. A pair's plain test shows a change of values, if no latent node comes into it."""
    has_latents = any(each.hidden_causes or each.latent for each in (old, new))
    before, after = (
        (
            [each.contents for each in side.grounds.inputs],
            [each.p for each in side.pair_tests if not each.given],
        )
        for side in (old, new)
    )
    return before[0] == after[0] and (has_latents or sorted(before[1]) == sorted(after[1]))


def _on_hidden_causes(old: Findings, new: Findings) -> Iterator[str]:
    for name, side, other in (("old", old, new), ("new", new, old)):
        for cause in side.hidden_causes if len(side.hidden_causes) > len(other.hidden_causes) else ():
            if not any(set(cause.children) == set(each.children) for each in other.hidden_causes):
                yield f"Only the {name} study finds a hidden cause of {braced(cause.children, _NAMES_SHOWN)}."
