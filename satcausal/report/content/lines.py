"""What is known of each pair, boiled down to one line with a mark at each end. Reports and pictures share these."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations
from typing import Literal, NamedTuple

from satcausal.findings.features import Feature, Findings, Kind, PagEdge, Status
from satcausal.names import quoted

Meaning = Literal[
    "cause",
    "confounded cause",
    "confounder",
    "related",
    "ancestor",
    "adjacent",
    "possible",
    "rejected",
    "latent",
]
"""`related`: linked, or no set separates the two, but no one edge is settled. `adjacent`: a line of the PAG.

`rejected`: a checked graph separates the two, and the data do not. `latent`: an edge to or from a hidden cause.
"""

MARKS: dict[Status, str] = {"present": "-", "absent": ">", "unknown": "o", "undecided": "o"}
"""At one end of a PAG's edge, by whether that end is an ancestor."""
_LEFT_TO_RIGHT = "-o>"


class Line(NamedTuple):
    source: str
    target: str
    mark: str
    """Such as `o->`. Where the ends differ, `source` has the one that is more like a cause's."""
    meaning: Meaning
    feature: Feature
    """The claim that the line stands for."""

    @property
    def pair(self) -> frozenset[str]:
        return frozenset((self.source, self.target))

    def is_at(self, names: Collection[str]) -> bool:
        return self.source in names or self.target in names

    @property
    def is_settled(self) -> bool:
        return self.meaning != "possible"

    @property
    def sign(self) -> str:
        """Of a direct cause whose strength is known: `+` or `-`."""
        strength = self.feature.strength if self.meaning in ("cause", "confounded cause") else None
        return "" if not strength else "+" if strength > 0 else "-"

    @property
    def lags(self) -> str:
        return ",".join(map(str, self.feature.lags))

    def __str__(self) -> str:
        return f"{quoted(self.source)} {self.mark} {quoted(self.target)}"


def by_kind(findings: Findings) -> dict[str, list[Feature]]:
    """Every feature, under the name of its kind. Further links are a kind of their own here."""
    groups: dict[str, list[Feature]] = {}
    for each in (*findings.features, *findings.links, *findings.adjacencies):
        groups.setdefault(each.kind, []).append(each)
    return groups | ({"further_link": [*findings.further_links]} if findings.further_links else {})


class Pairs:
    """A result's features, by kind and ends."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.feature = findings.find

    def __iter__(self) -> Iterator[tuple[str, str]]:
        """All but the pairs of contexts, which the experimenter chose and nobody discovers."""
        contexts = set(self.findings.contexts)
        return (pair for pair in combinations(self.findings.variables, 2) if not contexts.issuperset(pair))

    def status(self, kind: Kind, a: str, b: str) -> Status:
        feature = self.feature(kind, a, b)
        return feature.status if feature else "undecided"

    def edges(self, a: str, b: str) -> list[Feature]:
        return self._examined(("edge", a, b), ("edge", b, a), ("confounder", a, b))

    def ties(self, a: str, b: str) -> list[Feature]:
        return self._examined(("link", a, b), ("adjacency", a, b))

    def ancestors(self, a: str, b: str) -> list[Feature]:
        return self._examined(("ancestor", a, b), ("ancestor", b, a))

    def present(self, a: str, b: str, *kinds: Kind) -> Feature | None:
        """The first of these kinds that is present."""
        examined = self._examined(*((kind, a, b) for kind in kinds))
        return next((each for each in examined if each.status == "present"), None)

    def only_direction(self, a: str, b: str) -> tuple[str, str] | None:
        """Of a related pair: the cause and the effect, unless something hidden relates them.

        What no set separates need not be linked, so there the other direction must be ruled out for paths too.
        """
        is_linked = self.present(a, b, "link") or not {a, b}.isdisjoint(self.findings.hidden_names)
        kind: Kind = "edge" if is_linked else "ancestor"
        left = [ends for ends in ((a, b), (b, a)) if self.status(kind, *ends) != "absent"]
        return left[0] if len(left) == 1 else None

    def _examined(self, *keys: tuple[Kind, str, str]) -> list[Feature]:
        return [each for key in keys if (each := self.feature(*key))]


def all_lines(findings: Findings) -> list[Line]:
    """A line for each pair that is not known to be apart, and two for a loop."""
    pairs = Pairs(findings)
    if findings.pag is not None:
        return [*(_pag_line(pairs, edge) for edge in findings.pag), *_hidden_lines(pairs)]
    return _edge_lines(pairs, pairs)


def likely_lines(findings: Findings) -> list[Line]:
    """Those of `all_lines` that a report can mention. A stopped run on 500 variables has 100,000 others."""
    if findings.pag is not None:
        return all_lines(findings)
    pairs, features = Pairs(findings), (*findings.features, *findings.links, *findings.adjacencies)
    likely = (each for each in features if each.status == "present" or (each.support or 0) > 0.5)
    ends = {(each.source, each.target) for each in likely}
    return _edge_lines(pairs, (pair for pair in pairs if pair in ends or pair[::-1] in ends))


def _hidden_lines(pairs: Pairs) -> Iterator[Line]:
    """None, unless the findings are those of `with_hidden_nodes`."""
    for cause in pairs.findings.hidden_causes:
        for name in (*cause.parents, *cause.children):
            for line in _lines_of(pairs, name, cause.name):
                yield line._replace(meaning="latent") if line.meaning == "cause" else line


def _edge_lines(pairs: Pairs, ends: Iterable[tuple[str, str]]) -> list[Line]:
    lines = [*(line for a, b in ends for line in _lines_of(pairs, a, b)), *_hidden_lines(pairs)]
    taken = {line.pair for line in lines if line.is_settled}
    present = (each for each in pairs.findings.features if each.status == "present")
    spare = (each for each in present if each.pair not in taken)
    further = [
        Line(each.source, each.target, "-->", "ancestor", each) for each in further_ancestors(spare, lines)
    ]
    replaced = {line.pair for line in further}
    return [line for line in lines if line.pair not in replaced] + further


def edgeless_relations(findings: Findings) -> list[Feature]:
    """What is settled, and yet lost to a graph of the settled edges."""
    pairs = Pairs(findings)
    lines = _edge_lines(pairs, pairs)
    ties = (pairs.ties(line.source, line.target) for line in lines if line.meaning == "related")
    related = [next(each for each in tie if each.status == "present") for tie in ties]
    return related + [line.feature for line in lines if line.meaning == "ancestor"]


def further_ancestors(features: Iterable[Feature], lines: Sequence[Line]) -> Iterator[Feature]:
    """The transitive reduction of the settled ancestral relations, less those that the tails of `lines` imply."""
    import networkx as nx  # A command that prints no report starts sooner without it.

    sure = [line for line in lines if line.is_settled and line.meaning != "ancestor"]
    shown = nx.DiGraph((line.source, line.target) for line in sure if line.mark[0] == "-")
    shown.add_edges_from((line.target, line.source) for line in sure if line.mark[2] == "-")
    ancestors = (each for each in features if each.kind == "ancestor" and each.status == "present")
    further = [each for each in ancestors if not shown.has_edge(each.source, each.target)]
    shown.add_edges_from((each.source, each.target) for each in further)
    for each in further:
        shown.remove_edge(each.source, each.target)
        if not nx.has_path(shown, each.source, each.target):
            shown.add_edge(each.source, each.target)
            yield each


def oriented(a: str, at_a: str, b: str, at_b: str) -> tuple[str, str, str]:
    """A source, a target and a mark, from each end's `-`, `o` or `>`."""
    if _LEFT_TO_RIGHT.index(at_a) > _LEFT_TO_RIGHT.index(at_b):
        return oriented(b, at_b, a, at_a)
    return a, b, f"{at_a.replace('>', '<')}-{at_b}"


def _lines_of(pairs: Pairs, a: str, b: str) -> Iterator[Line]:
    edges, ties = pairs.edges(a, b), pairs.ties(a, b)
    present = [each for each in edges if each.status == "present"]
    arrows = [each for each in present if each.kind == "edge"]
    for arrow in arrows:
        is_confounded = len(arrows) < len(present) and arrow is arrows[0]
        yield Line(arrow.source, arrow.target, "-->", "confounded cause" if is_confounded else "cause", arrow)
    if present:
        yield from [] if arrows else [Line(a, b, "<->", "confounder", present[0])]
    elif all(each.status == "absent" for each in ties[:1] or edges):
        return  # Even if no set separates the two, as with a cause of a loop and its other members.
    elif sure := [each for each in ties if each.status == "present"]:
        # A link says more than an adjacency, which is the likelier of the two.
        yield _marked(pairs, a, b, "related", max(sure, key=lambda each: round(each.support or 0, 2)))
    else:
        yield _marked(pairs, a, b, "possible", max(ties or edges, key=lambda each: each.margin or 0))


def _marked(pairs: Pairs, a: str, b: str, meaning: Meaning, feature: Feature) -> Line:
    def end(here: str, there: str) -> str:
        if pairs.status("ancestor", here, there) == "present" and meaning == "related":
            return "-"
        return ">" if pairs.status("edge", here, there) == "absent" else "o"

    return Line(*oriented(a, end(a, b), b, end(b, a)), meaning, feature)


def _pag_line(pairs: Pairs, edge: PagEdge) -> Line:
    ends = edge.source, edge.target
    # Two neighbours of a hidden cause have only their further link.
    link = pairs.feature("link", *ends) if pairs.findings.hidden_causes else None
    feature = (
        pairs.feature("adjacency", *ends)
        or link
        or Feature("adjacency", *ends, edge.adjacent, probability=edge.probability)
    )
    return Line(*ends, edge.mark, "adjacent" if edge.adjacent == "present" else "possible", feature)
