"""What is known of a pair of variables, in one plain sentence. It never says more than the statuses do."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from satcausal.findings.features import Feature, Findings, Kind, Status
from satcausal.names import lag_of, lagged, quoted
from satcausal.report.content.hidden_causes import doubtful, with_hidden_nodes
from satcausal.report.content.lines import Pairs
from satcausal.report.content.phrases import Namer, beyond, measures


def sentence(findings: Findings, a: str, b: str, called: Namer = quoted) -> str:
    """It starts with a name, and has no full stop. For many pairs, pass the findings of `with_hidden_nodes`.

    A name may be that of a hidden cause, or of a series at one step, such as `x[-1]`.
    """
    findings = with_hidden_nodes(findings)
    if findings.by_lag and (a == b or a not in findings.variables) and a not in findings.hidden_names:
        findings, a, b = _at_steps(findings, a, b)
    pairs = Pairs(findings)
    words = ", and ".join(_causes(pairs, a, b, called)) or _link(pairs, a, b, called)
    if unsure := [called(each.name) for each in doubtful(findings) if each.name in (a, b)]:
        return f"{words}, if {' and '.join(unsure)} exist{'s' * (len(unsure) == 1)}"
    return words


def _causes(pairs: Pairs, a: str, b: str, called: Namer) -> Iterator[str]:
    """The causes that are settled, direct ones first."""
    manners: dict[Status, str] = {"present": " directly", "absent": ", but only indirectly"}
    ends = sorted([(a, b), (b, a)], key=lambda each: pairs.status("edge", *each) != "present")
    for cause, effect in ends:
        if claim := pairs.present(cause, effect, "edge", "ancestor"):
            manner = manners.get(pairs.status("edge", cause, effect), ", directly or not")
            yield f"{called(cause)} causes {called(effect)}{manner}{_remarks(claim)}"
    if claim := pairs.present(a, b, "confounder"):
        yield f"{called(a)} and {called(b)} share a hidden cause{_remarks(claim)}"


def _link(pairs: Pairs, a: str, b: str, called: Namer) -> str:
    """Of a pair with no settled cause."""
    findings, both = pairs.findings, f"{called(a)} and {called(b)}"
    is_further = any(each.pair == {a, b} for each in findings.further_links)
    rest = beyond(findings) * is_further
    no_path = _denial(pairs, "ancestor", a, b, called)
    denial = no_path or _denial(pairs, "edge", a, b, called)
    if pairs.status("link", a, b) == "absent":
        return f"{both} have no direct link{rest}" + f", and {no_path}" * bool(no_path)
    if not pairs.present(a, b, "link", "adjacency"):
        return f"{both} may or may not be linked{rest}" + f", but {denial}" * bool(denial)
    if ends := pairs.only_direction(a, b):
        other = "a hidden cause" + " or the selection of rows" * bool(findings.selection)
        return f"{called(ends[0])} causes {called(ends[1])}, or {other} explains their link{rest}"
    if pairs.present(a, b, "link") and pairs.status("confounder", a, b) == "absent" and not denial:
        return f"{called(a)} causes {called(b)}, or {called(b)} causes {called(a)}"
    return f"{both} are related{rest}, " + (f"but {denial}" if denial else "and the direction is open")


def _denial(pairs: Pairs, kind: Kind, a: str, b: str, called: Namer) -> str:
    manner = " directly" * (kind == "edge")
    match [ends for ends in ((a, b), (b, a)) if pairs.status(kind, *ends) == "absent"]:
        case [_, _]:
            return f"neither causes the other{manner}"
        case [(cause, effect)]:
            return f"{called(cause)} does not cause {called(effect)}{manner}"
    return ""


def _remarks(claim: Feature) -> str:
    return f" (lag {measures(claim)['lag']})" * bool(claim.lags) + " (assumed)" * bool(claim.assumed)


def _at_steps(findings: Findings, a: str, b: str) -> tuple[Findings, str, str]:
    """Two steps of series, as variables of their own. A series with itself is its last step and its present."""
    if a == b:
        a, b = lagged(a, 1), lagged(b, 0)
    a, b = sorted((a, b), key=lambda name: -(lag_of(name)[1] or 0))
    (older, then), (newer, now) = lag_of(a), lag_of(b)
    lag = (then or 0) - (now or 0)
    features = [Feature(kind, b, a, "absent") for kind in ("edge", "ancestor") if lag]
    for each in (each for each in findings.by_lag if each.lag == lag):
        if (each.source, each.target) == (older, newer):
            features.append(replace(each, source=a, target=b))
        elif (each.source, each.target) == (newer, older) and not lag:
            features.append(replace(each, source=b, target=a))
    return Findings((a, b), tuple(features)), a, b
