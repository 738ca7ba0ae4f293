"""A hidden cause relates all its children. Writers show it once, and of those pairs only what goes beyond it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

from satcausal.findings.features import Feature, Findings, PagEdge, Status
from satcausal.report.content.lines import Line


def node_names(findings: Findings) -> tuple[str, ...]:
    return (*findings.variables, *(cause.name for cause in findings.hidden_causes))


def is_doubtful(findings: Findings, probability: float | None) -> bool:
    """A hidden cause is reported from a probability of a half, which is less than a claim needs."""
    return (probability or 0) < float(findings.settings.get("confidence") or 0)


def hidden_lines(findings: Findings) -> Iterator[Line]:
    """An edge to each child, or from it if it is settled to act on another child with no further link."""
    mediated = [each for each in mediated_edges(findings) if each.status == "present"]
    for cause in findings.hidden_causes:
        others = [set(each.children) for each in findings.hidden_causes if each is not cause]
        parents = {each.source for each in mediated if not any(_pair(each) <= other for other in others)}
        for child in cause.children:
            ends = (child, cause.name) if child in parents else (cause.name, child)
            yield Line(
                *ends, "-->", "latent", Feature("edge", *ends, "present", probability=cause.probability)
            )


def mediated_edges(findings: Findings) -> list[Feature]:
    """The edges that are not ruled out, but can only run through a hidden cause."""
    apart = {ends for each in findings.further_links if each.status == "absent" for ends in each.readings}
    edges = (each for each in findings.features if each.kind == "edge" and each.status != "absent")
    return [each for each in edges if (each.source, each.target) in apart]


def beyond_hidden_causes(findings: Findings) -> Findings:
    """Without what the hidden causes explain. A pair that shares one has its further link for a link."""
    if not findings.hidden_causes:
        return findings
    further: dict[frozenset[str], Status] = {
        frozenset(pair): "undecided"
        for cause in findings.hidden_causes
        for pair in combinations(cause.children, 2)
    }
    further |= {_pair(each): each.status for each in findings.further_links}

    def unexplained(features: Iterable[Feature]) -> tuple[Feature, ...]:
        return tuple(each for each in features if not _is_explained(each, further.get(_pair(each))))

    pag = (replace(edge, adjacent=further.get(_pair(edge), edge.adjacent)) for edge in findings.pag or ())
    return replace(
        findings,
        features=unexplained(findings.features),
        links=(*unexplained(findings.links), *map(_as_link, findings.further_links)),
        adjacencies=(
            *unexplained(findings.adjacencies),
            *(each for each in findings.further_links if each.kind == "adjacency"),
        ),
        pag=findings.pag and tuple(edge for edge in pag if edge.adjacent != "absent"),
    )


def _as_link(further: Feature) -> Feature:
    return (
        further
        if further.kind == "link"
        else Feature("link", further.source, further.target, "unknown", doubt="design")
    )


def _is_explained(feature: Feature, further: Status | None) -> bool:
    if feature.kind in ("edge", "ancestor"):
        # With no further link, all that is open is whether a child acts through the hidden cause.
        return further == "absent" and feature.status == "unknown"
    return further is not None


def _pair(edge: Feature | PagEdge) -> frozenset[str]:
    return frozenset((edge.source, edge.target))
