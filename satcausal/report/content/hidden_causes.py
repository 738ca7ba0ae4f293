"""A hidden cause relates all its neighbours. Writers show it as a node, and of those pairs only what goes beyond it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations, product

from satcausal.findings.features import Feature, Findings, HiddenCause, Kind, Status

_Further = dict[frozenset[str], Status]


def node_names(findings: Findings) -> tuple[str, ...]:
    return (*findings.variables, *findings.hidden_names)


def doubtful(findings: Findings) -> list[HiddenCause]:
    """A hidden cause is reported from a probability of a half, which is less than a claim needs."""
    confidence = float(findings.settings.get("confidence") or 0)
    return [each for each in findings.hidden_causes if each.probability < confidence]


def further_statuses(findings: Findings) -> _Further:
    """For each pair that hidden causes relate, whether it is linked beyond them."""
    siblings = (pair for cause in findings.hidden_causes for pair in combinations(cause.children, 2))
    unexamined: _Further = dict.fromkeys(map(frozenset, siblings), "undecided")
    return unexamined | {each.pair: each.status for each in findings.further_links}


def mediated_edges(findings: Findings) -> list[Feature]:
    """The open edges by which a child may act through its hidden cause, and in no other way."""
    further = further_statuses(findings)
    children = {name for cause in findings.hidden_causes for name in cause.children}
    edges = (each for each in findings.features if each.kind == "edge" and each.source in children)
    return [each for each in edges if each.status == "unknown" and further.get(each.pair) == "absent"]


def with_hidden_nodes(findings: Findings) -> Findings:
    """With the edges of the hidden causes in place of what they explain. A further link stands for its pair's link."""
    causes = findings.hidden_causes
    if not causes or any(findings.find("edge", each.name, name) for each in causes for name in each.children):
        return findings  # It has none, or has their nodes already.
    further = further_statuses(findings)
    hidden = tuple(_hidden_edges(findings, further))
    through = {(name, child) for name, children in reached(findings, hidden).items() for child in children}
    parents = {name for cause in causes for name in cause.parents}

    def unexplained(features: Iterable[Feature]) -> Iterator[Feature]:
        for each in features:
            beyond = further.get(each.pair)
            is_mediated = each.kind == "edge" and (each.source, each.target) in through
            if is_mediated and beyond in ("unknown", "undecided"):
                yield Feature("edge", each.source, each.target, beyond)
            elif not _is_explained(each, beyond, is_mediated, parents.isdisjoint(each.pair)):
                yield each

    pag = (replace(edge, adjacent=further.get(edge.pair, edge.adjacent)) for edge in findings.pag or ())
    adjacencies = [each for each in findings.further_links if each.kind == "adjacency"]
    for cause in causes:
        adjacencies += (Feature("adjacency", name, cause.name, "present") for name in cause.parents)
    return replace(
        findings,
        features=(*unexplained(findings.features), *hidden),
        links=(*unexplained(findings.links), *map(_as_link, findings.further_links)),
        adjacencies=(*unexplained(findings.adjacencies), *adjacencies),
        pag=findings.pag and tuple(edge for edge in pag if edge.adjacent != "absent"),
    )


def reached(findings: Findings, features: Iterable[Feature]) -> dict[str, set[str]]:
    """For each measured parent, the variables to which settled edges lead from it by way of hidden causes alone."""
    import networkx as nx  # A command that prints no report starts sooner without it.

    hidden = set(findings.hidden_names)
    settled = (each for each in features if each.kind == "edge" and each.status == "present")
    arrows = [(each.source, each.target) for each in settled if each.pair & hidden]
    onward = nx.DiGraph(arrow for arrow in arrows if arrow[0] in hidden)
    onward.add_nodes_from(hidden)
    found: dict[str, set[str]] = {}
    for source, cause in arrows:
        if source not in hidden:
            found.setdefault(source, set()).update(nx.descendants(onward, cause) - hidden)
    return found


def _hidden_edges(findings: Findings, further: _Further) -> Iterator[Feature]:
    """A parent may only share a cause with its hidden cause. Its edges to the children tell which it is."""
    import networkx as nx

    def status(kind: Kind, sources: Iterable[str], cause: HiddenCause) -> Status:
        shared = {name for other in findings.hidden_causes if other is not cause for name in other.children}
        pairs = product(sources, set(cause.children) - shared)
        features = (findings.find(kind, *pair) for pair in pairs if further.get(frozenset(pair)) == "absent")
        found = {each.status for each in features if each}
        return "present" if "present" in found else "absent" if found == {"absent"} else "unknown"

    parents = nx.DiGraph((name, cause.name) for cause in findings.hidden_causes for name in cause.parents)
    for cause in findings.hidden_causes:
        upstream = {name: {name, *nx.ancestors(parents, name)} for name in cause.parents}
        for name in cause.parents:
            if name not in findings.hidden_names:
                edge, confounder = status("edge", [name], cause), status("confounder", [name], cause)
                backward: Status = "absent"
            else:  # Only a cause that has no other way in can show that a hidden parent passes it on.
                own = upstream[name].difference(*(upstream[other] for other in upstream if other != name))
                edge = "present" if status("edge", own, cause) == "present" else "unknown"
                confounder = backward = "absent" if edge == "present" else "unknown"
            yield Feature("edge", name, cause.name, edge)
            yield Feature("edge", cause.name, name, backward)
            yield Feature("confounder", name, cause.name, confounder)
        for name in cause.children:
            yield Feature("edge", cause.name, name, "present", probability=cause.probability)


def _as_link(further: Feature) -> Feature:
    still_open = Feature("link", further.source, further.target, "unknown", doubt="design")
    return further if further.kind == "link" else still_open


def _is_explained(feature: Feature, beyond: Status | None, is_mediated: bool, are_children: bool) -> bool:
    if feature.kind in ("edge", "ancestor"):
        # With no further link, all that is open is whether one acts through the hidden cause.
        return beyond == "absent" and (is_mediated or feature.status == "unknown")
    if feature.kind == "confounder" and not are_children:
        return beyond == "absent"
    return beyond is not None
