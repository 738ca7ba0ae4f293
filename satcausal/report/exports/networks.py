"""Results as networkx graphs, and the plain directed graph that DoWhy and pgmpy take."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx

from satcausal.errors import InputError
from satcausal.findings.features import Feature, Findings
from satcausal.report.content import caveats
from satcausal.report.content.caveats import Export
from satcausal.report.content.hidden_causes import mediated_edges, with_hidden_nodes
from satcausal.report.content.lines import all_lines, edgeless_relations

_END_NAMES = {"-": "tail", "o": "circle", "<": "arrow", ">": "arrow"}


def network(findings: Findings, *, include_open: bool, links: bool) -> Export[nx.MultiDiGraph]:
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([*findings.variables, *_latents(findings)])
    features = [each for each in _edges(findings) if include_open or each.status == "present"]
    if links:
        features += edgeless_relations(with_hidden_nodes(findings))
    for each in features:
        graph.add_edge(each.source, each.target, each.kind, kind=each.kind, **_attributes(each))
    remedy = "Pass links=True, or use to_digraph()."
    dropped = [] if include_open or links else [*caveats.dropped_relations(findings, remedy)]
    dropped += () if include_open else caveats.dropped_beside_settled(findings)
    return Export(graph, [*dropped, *caveats.latent_nodes(findings, has_open_edges=include_open)])


def pag_network(findings: Findings, *, include_open: bool) -> nx.Graph:
    if findings.pag is None:
        raise InputError("this result has no PAG", hint='run with view="pag"')
    graph = nx.Graph()
    graph.add_nodes_from(findings.variables)
    for line in all_lines(findings):
        if include_open or line.is_settled:
            marks = {line.source: _END_NAMES[line.mark[0]], line.target: _END_NAMES[line.mark[2]]}
            graph.add_edge(line.source, line.target, marks=marks, **_attributes(line.feature))
    return graph


def digraph(findings: Findings, *, include_open: bool = True) -> Export[nx.DiGraph]:
    """With the open edges it contains every graph that fits, so an effect that it identifies is identified in all."""
    graph = nx.DiGraph()
    graph.add_nodes_from(findings.variables, observed="yes")
    graph.add_nodes_from(_latents(findings))
    edges = list(_edges(findings))
    for each in (each for each in edges if include_open or each.status == "present"):
        if each.kind == "edge":
            graph.add_edge(each.source, each.target, status=each.status)
            continue
        latent = f"U_{each.source}_{each.target}"
        while latent in graph:
            latent += "_"
        graph.add_node(latent, observed="no")
        graph.add_edges_from([(latent, each.source), (latent, each.target)], status=each.status)
    refusal = "DoWhy and pgmpy need a graph with none"
    settled = (edge[:2] for edge in graph.edges(data="status") if edge[2] == "present")
    through_open = caveats.loop(
        graph.edges, f"Some of its edges are open. {refusal}: give an order, as by tiers."
    )
    lost = [*caveats.loop(settled, f"{refusal}.")] or [*through_open]
    lost += [
        *caveats.unmarked_selection(findings),
        *caveats.latent_nodes(findings, has_open_edges=include_open),
    ]
    lost += caveats.dropped_lags(findings)
    if not include_open:
        lost += caveats.dropped_relations(findings, "With include_open=True it is safe.")
        lost += caveats.dropped_open(sum(each.status != "present" for each in edges))
    return Export(graph, lost)


def gml_text(findings: Findings) -> Export[str]:
    graph, lost = digraph(findings)
    return Export("".join(f"{line}\n" for line in nx.generate_gml(graph)), lost)


def _edges(findings: Findings) -> Iterator[Feature]:
    """Those not ruled out. An edge that may run through a hidden cause stays: without it, an effect would seem nil."""
    features = with_hidden_nodes(findings).features
    yield from (each for each in features if each.kind != "ancestor" and each.status != "absent")
    yield from mediated_edges(findings)


def _latents(findings: Findings) -> Iterator[tuple[str, dict[str, object]]]:
    for name in findings.latent:
        yield name, {"observed": "no"}
    for each in findings.hidden_causes:
        yield each.name, {"observed": "no", "probability": each.probability}


def _attributes(feature: Feature) -> dict[str, object]:
    values = {key: getattr(feature, key) for key in ("status", "margin", "probability", "lower", "upper")}
    return {key: value for key, value in values.items() if value is not None}
