"""What a result leaves open, and what a further fact would settle of that, by a few rules and no solver."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from satcausal.findings.features import Feature, Findings, Kind
from satcausal.graphs.bits import bitset, members, nodes_of
from satcausal.graphs.graph import Graph

EDGE, CONFOUNDER, ANCESTOR = range(3)
_KINDS = {"edge": EDGE, "confounder": CONFOUNDER, "ancestor": ANCESTOR}
_TIES: tuple[Kind, ...] = "adjacency", "link"
_IF_UNRELATED = 0.02
"""The chance of an open feature that has no probability, unless its ends are related."""
_WEIGHTS = {EDGE: 1, CONFOUNDER: 0.3, ANCESTOR: 1}
"""If they are, some edge joins them, and a confounder is rarer than an arrow."""

Fact = tuple[int, bool, int, int]
"""A kind of feature, its value, its source, and a node set of targets."""
_Known = dict[tuple[int, bool], list[int]]
"""By kind and value, the targets of each source."""


class Outcome(NamedTuple):
    known: _Known
    settled: int = 0
    """The features that are known now and were not before, numbered as by `Outlook.features`."""
    causes: int = 0
    """Those of them which say that one variable is an ancestor of another."""


class Outlook:
    """It reads only a result, so the plan does not depend on the backend or on the number of workers."""

    def __init__(self, findings: Findings) -> None:
        self.empty, size = Graph(findings.variables), len(findings.variables)
        self.nodes = {name: node for node, name in enumerate(findings.variables)}
        self._findings, self.layout = findings, self.empty.layout
        known: _Known = {(kind, value): [0] * size for kind in _KINDS.values() for value in (True, False)}
        unknown = {kind: [0] * size for kind in _KINDS.values()}
        for each in findings.features:
            kind, a, b = _KINDS[each.kind], self.nodes[each.source], self.nodes[each.target]
            if each.status in ("unknown", "undecided"):
                unknown[kind][a] |= 1 << b
                continue
            rows = known[kind, each.status == "present"]
            rows[a] |= 1 << b
            rows[b] |= (kind == CONFOUNDER) << a
        for node in range(size) if findings.acyclic else ():
            known[ANCESTOR, False][node] |= 1 << node
        self.now = Outcome(known)
        self.open = sum(
            self.layout.matrix(rows) << kind * self.layout.square for kind, rows in unknown.items()
        )
        self._linked = self._likely(findings.links or findings.features)
        self.related = [a | b for a, b in zip(self._linked, self._likely(findings.adjacencies), strict=True)]
        """For each node, those that are likely to be next to it."""
        self._has_ancestors = any(each.kind == "ancestor" for each in reversed(findings.features))
        self._beyond = cache(self._past_non_collider)

    def features(self, kind: int, source: int, targets: int) -> int:
        """As a bitset: a square for each kind."""
        return targets << kind * self.layout.square + source * self.layout.size

    def unknown(self, kind: int, source: int, outcome: Outcome | None = None) -> int:
        """The targets for which it is open. What the run did not examine is not asked about."""
        if kind == ANCESTOR and not self._has_ancestors:
            return 0
        known = (outcome or self.now).known
        return self.layout.nodes & ~(known[kind, True][source] | known[kind, False][source] | 1 << source)

    def chance(self, kind: int, source: int, target: int) -> float:
        """That a feature is true."""
        if not self.unknown(kind, source) >> target & 1:
            return self.now.known[kind, True][source] >> target & 1
        if (feature := self._feature(kind, source, target)) and feature.probability is not None:
            return feature.probability
        if not self.related[source] >> target & 1:
            return _IF_UNRELATED
        total = sum(_WEIGHTS[each[0]] for each in _edges_left(self.now.known, source, target))
        return _WEIGHTS[kind] / max(total, 1 + _WEIGHTS[CONFOUNDER])

    def after(self, facts: Iterable[Fact], before: Outcome | None = None) -> Outcome | None:
        """With these facts and what follows from them. None if they go against what is settled."""
        start, settled, causes = before or self.now
        known, pending = {key: rows.copy() for key, rows in start.items()}, list(facts)
        if any(targets & known[kind, not value][source] for kind, value, source, targets in pending):
            return None  # This spares working out the rest.
        while pending:
            kind, value, source, targets = pending.pop()
            if targets & known[kind, not value][source]:
                return None
            if new := targets & ~known[kind, value][source]:
                known[kind, value][source] |= new
                settled |= (features := self.features(kind, source, new))
                causes |= features if value and kind == ANCESTOR else 0
                pending += self._consequences(known, (kind, value, source, new))
        return Outcome(known, settled, causes)

    def _consequences(self, known: _Known, fact: Fact) -> Iterator[Fact]:
        kind, value, a, targets = fact
        below, barred = known[ANCESTOR, True], known[ANCESTOR, False]
        if kind == ANCESTOR and value:  # Ancestry is transitive.
            for b in nodes_of(targets):
                yield from ((ANCESTOR, True, a, below[b]), (ANCESTOR, False, b, barred[a]))
            for node, (reached, denied) in enumerate(zip(below, barred, strict=True)):
                if reached >> a & 1:
                    yield ANCESTOR, True, node, targets
                if denied & targets and not denied >> a & 1:
                    yield ANCESTOR, False, node, 1 << a
        elif kind == ANCESTOR:
            yield EDGE, False, a, targets & ~(1 << a)
            yield from ((ANCESTOR, False, b, targets) for b in nodes_of(below[a]))
            unknown = nodes_of(self.layout.nodes & ~(barred[a] | below[a]))
            yield ANCESTOR, False, a, bitset(b for b in unknown if below[b] & targets)
            for b in nodes_of(targets & self.related[a]):
                # An arrowhead at a non-collider sends a visible edge out of its other side: FCI's first rule.
                beyond = self._beyond(a, b)
                yield from ((ANCESTOR, True, a, beyond), (CONFOUNDER, False, a, beyond))
                yield from ((EDGE, False, c, 1 << a) for c in nodes_of(beyond))
        elif kind == CONFOUNDER:
            yield from (
                (kind, value, b, 1 << a) for b in members(targets) if not known[kind, value][b] >> a & 1
            )
        elif value:
            yield ANCESTOR, True, a, targets
        for b in nodes_of(targets & self.related[a]) if kind != ANCESTOR and not value else ():
            yield from self._last_edge(known, a, b)

    def _last_edge(self, known: _Known, a: int, b: int) -> Iterator[Fact]:
        """Some edge joins a related pair, unless a path through confounders at both may relate it."""
        absent = known[CONFOUNDER, False]
        if self._linked[a] >> b & 1 or any(absent[end] | 1 << end == self.layout.nodes for end in (a, b)):
            left = _edges_left(known, a, b)
            yield from left if len(left) == 1 else ()

    def _past_non_collider(self, middle: int, end: int) -> int:
        """The neighbours of `middle` that are apart from `end`, with no collider on the way."""
        findings, names = self._findings, self.empty.variables
        # A collider would have shown that it causes neither end. In a series, the past is a neighbour too.
        if findings.by_lag or _is_denied(self._feature(ANCESTOR, middle, end)):
            return 0
        return bitset(
            other
            for other in members(self.related[middle] & ~self.related[end] & ~(1 << end))
            if any(_is_denied(findings.find(kind, names[end], names[other])) for kind in _TIES)
            and not _is_denied(self._feature(ANCESTOR, middle, other))
        )

    def _feature(self, kind: int, source: int, target: int) -> Feature | None:
        names = self.empty.variables
        return self._findings.find(("edge", "confounder", "ancestor")[kind], names[source], names[target])

    def _likely(self, features: Iterable[Feature]) -> list[int]:
        neighbours = [0] * self.layout.size
        for each in features:
            if each.status == "present" or (each.lower or 0) > 0.5:
                a, b = self.nodes[each.source], self.nodes[each.target]
                neighbours[a] |= 1 << b
                neighbours[b] |= 1 << a
        return neighbours


def _edges_left(known: _Known, a: int, b: int) -> list[Fact]:
    """Those that may join a pair."""
    edges = (EDGE, a, b), (EDGE, b, a), (CONFOUNDER, a, b)
    return [(kind, True, x, 1 << y) for kind, x, y in edges if not known[kind, False][x] >> y & 1]


def _is_denied(feature: Feature | None) -> bool:
    """Whether the evidence is likely to settle it as absent."""
    return feature is not None and (feature.status == "absent" or (feature.upper or 1) < 0.5)
