"""What would settle most, by logic within each pair. It needs no solver, so it serves a saved result too.

The counts are lower bounds: what one pair's answer implies for another is left out. `suggest` does count that.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from satcausal.findings.features import Doubt, Feature, Findings, Kind, Status
from satcausal.names import quoted
from satcausal.report.content import phrases
from satcausal.report.content.lines import Line, Pairs
from satcausal.wording import counted


class Remedy(NamedTuple):
    settles: int
    action: str
    is_sure: bool = True
    """Whether `settles` is the least that it would settle, or the most."""

    def __str__(self) -> str:
        return f"{'at least' if self.is_sure else 'up to'} {self.settles}: {self.action}"


class Advice(NamedTuple):
    title: str
    remedies: list[Remedy]


class _World(NamedTuple):
    """One way that things could stand between a and b."""

    a_causes_b: bool
    b_causes_a: bool
    confounded: bool
    a_leads_to_b: bool
    b_leads_to_a: bool


class _Pair(NamedTuple):
    statuses: tuple[Status | None, ...]
    """In the order of `_World`. None for what the run did not examine."""
    is_linked: bool
    is_adjacent: bool
    is_acyclic: bool


_Outcome = Callable[[_World, _Pair], bool]


def _no_loops(world: _World, _: _Pair) -> bool:
    return not (world.a_leads_to_b and world.b_leads_to_a)


def _no_confounders(world: _World, pair: _Pair) -> bool:
    # With neither loops nor confounders, only an edge makes a pair adjacent.
    return not world.confounded and (any(world[:2]) or not (pair.is_adjacent and pair.is_acyclic))


def _neither(world: _World, pair: _Pair) -> bool:
    return _no_loops(world, pair) and _no_confounders(world, pair._replace(is_acyclic=True))


_ASSUMPTIONS: dict[_Outcome, str] = {
    _no_loops: 'assume no feedback loops, if that is safe: -k "assume acyclic"',
    _no_confounders: 'assume no hidden common causes, if that is safe: -k "assume sufficient"',
    _neither: 'assume no loops or hidden causes, if safe: -k "assume acyclic" -k "assume sufficient"',
}
_BY_DOUBT: dict[Doubt, str] = {
    "rows": "collect more rows",
    "search": "raise --effort, since independent runs disagree",
    "misfit": "look for the curves, interactions or extreme rows that the model does not fit",
}
_AN_ORDER: tuple[_Outcome, ...] = (lambda w, _: not w.a_leads_to_b, lambda w, _: not w.b_leads_to_a)
_SETTING_A: tuple[_Outcome, ...] = (lambda w, _: w.a_leads_to_b, lambda w, _: not w.a_leads_to_b)


def advise(findings: Findings, lines: Sequence[Line]) -> Advice:
    """The best assumption, kind of knowledge and experiment, and more rows, best first."""
    if any(each.status == "undecided" for each in findings.features):
        return Advice("More time would settle most: raise --timeout, or let the run finish.", [])
    pairs = Pairs(findings)
    measured = (line for line in lines if not line.is_at(findings.hidden_names))
    related = [line for line in measured if line.is_settled and line.meaning != "ancestor"]
    scope, ends = " between related variables", _distinct(related)
    if not (still_open := _open_features(pairs, ends)):
        scope, ends = "", list(pairs)
        still_open = _open_features(pairs, ends)
    if not still_open:
        return Advice(f"Nothing is left open{phrases.beyond(findings)}.", [])
    # The data speak for a hidden cause, so it is no advice to assume that there is none.
    assumable: list[_Outcome] = [_no_loops] if findings.hidden_causes else list(_ASSUMPTIONS)
    if findings.by_lag:  # Series may well feed back over time, and take no experiments.
        assumable = [each for each in assumable if each is _no_confounders]
    remedies = [
        *_by_knowledge([_pair(pairs, *each) for each in ends], assumable),
        *_by_experiment(pairs, [] if findings.by_lag else ends),
    ]
    doubts = Counter(each.doubt for each in still_open)
    remedies += [Remedy(doubts[doubt], action, is_sure=False) for doubt, action in _BY_DOUBT.items()]
    remedies = sorted((each for each in remedies if each.settles), key=lambda each: -each.settles)
    features = f"{counted(len(still_open), 'open feature')}{scope}"
    if not remedies and findings.by_lag:
        return Advice(f"To settle the {features}, add knowledge, or sample the series more often.", [])
    if not remedies:
        return Advice(f"To settle the {features}, `satcausal suggest` ranks the experiments.", [])
    return Advice(f"What would settle most of the {features}", remedies)


def _distinct(lines: Sequence[Line]) -> list[tuple[str, str]]:
    return list({line.pair: (line.source, line.target) for line in lines}.values())


def _open_features(pairs: Pairs, ends: Sequence[tuple[str, str]]) -> list[Feature]:
    features = (each for a, b in ends for each in (*pairs.edges(a, b), *pairs.ancestors(a, b)))
    return [each for each in features if each.status == "unknown"]


def _by_knowledge(pairs: Sequence[_Pair], assumable: Sequence[_Outcome]) -> Iterator[Remedy]:
    assumptions = []
    for outcome in assumable:
        counts = [_settled(pair, (outcome,)) for pair in pairs]
        if None not in counts:
            assumptions.append(Remedy(sum(filter(None, counts)), _ASSUMPTIONS[outcome]))
    yield from sorted(assumptions, key=lambda each: -each.settles)[:1]
    ordered = sum(_settled(pair, _AN_ORDER) or 0 for pair in pairs)
    yield Remedy(ordered, 'say what comes before what, as in -k "tiers {early} < {late}"')


def _by_experiment(pairs: Pairs, ends: Sequence[tuple[str, str]]) -> Iterator[Remedy]:
    """Setting a variable shows just what it is an ancestor of."""
    counts: Counter[str] = Counter()
    for a, b in (order for pair in ends for order in (pair, pair[::-1])):
        if a not in (*pairs.findings.contexts, *pairs.findings.cannot_set):
            counts[a] += _settled(_pair(pairs, a, b), _SETTING_A) or 0
    for name, count in counts.most_common(1):
        excuse = f"or state cannot_set({quoted(name)})"
        yield Remedy(
            count, f"set {quoted(name)} in an experiment, {excuse}; `satcausal suggest` compares others"
        )


def _pair(pairs: Pairs, a: str, b: str) -> _Pair:
    kinds: tuple[Kind, ...] = ("edge", "edge", "confounder", "ancestor", "ancestor")
    features = map(pairs.feature, kinds, (a, b, a, a, b), (b, a, b, b, a))
    return _Pair(
        tuple(each.status if each else None for each in features),
        pairs.status("link", a, b) == "present",
        pairs.status("adjacency", a, b) == "present",
        pairs.findings.acyclic,
    )


@cache
def _settled(pair: _Pair, outcomes: tuple[_Outcome, ...]) -> int | None:
    """The open features that are settled under the least telling outcome. None if no outcome is possible."""
    choices = [
        {"present": [True], "absent": [False]}.get(status or "", [False, True]) for status in pair.statuses
    ]
    worlds = [world for world in map(_World._make, product(*choices)) if _is_possible(world, pair)]
    counts = []
    for outcome in outcomes:
        if left := [world for world in worlds if outcome(world, pair)]:
            columns = zip(pair.statuses, zip(*left, strict=True), zip(*worlds, strict=True), strict=True)
            counts.append(sum(status == "unknown" and {*now} != {*before} for status, now, before in columns))
    return min(counts, default=None) if worlds else 0


def _is_possible(world: _World, pair: _Pair) -> bool:
    return (
        world.a_causes_b <= world.a_leads_to_b
        and world.b_causes_a <= world.b_leads_to_a
        and pair.is_linked <= any(world[:3])
        and pair.is_acyclic <= _no_loops(world, pair)
    )
