"""What an export cannot hold. Each caveat is a sentence that lacks only its subject, the file or the call."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import networkx as nx

from satcausal.findings.features import Findings
from satcausal.names import braced, quoted
from satcausal.report.content.hidden_causes import doubtful, mediated_edges, with_hidden_nodes
from satcausal.report.content.lines import edgeless_relations
from satcausal.report.content.phrases import chance
from satcausal.wording import counted, some

Content = TypeVar("Content")


class Export(NamedTuple, Generic[Content]):
    content: Content
    caveats: Sequence[str] = ()


def dropped_relations(findings: Findings, remedy: str) -> Iterator[str]:
    """For an export that has only the settled edges and confounders."""
    if dropped := edgeless_relations(with_hidden_nodes(findings)):
        yield (
            f"leaves out {counted(len(dropped), 'settled relation')} with no settled edge ({some(dropped)})."
            f" What is adjusted for on its word may be wrong. {remedy}"
        )


def dropped_open(count: int, noun: str = "open edge") -> Iterator[str]:
    if count:
        yield f"leaves out {counted(count, noun)}, so a missing edge is not a ruled-out one."


def dropped_beside_settled(findings: Findings) -> Iterator[str]:
    """A pair that has only its settled edge seems to have no other."""
    edges = [each for each in with_hidden_nodes(findings).features if each.kind != "ancestor"]
    joined = {each.pair for each in edges if each.status == "present"}
    still_open = (each for each in edges if each.status not in ("present", "absent"))
    if dropped := [each for each in still_open if each.pair in joined]:
        yield f"has no edge for what is still open beside a settled one: {some(dropped)}."


def dropped_lags(findings: Findings) -> Iterator[str]:
    if findings.by_lag:
        yield "has no lags, so it hides that the past confounds. To adjust, use to_tigramite()."


def dropped_hidden_causes(findings: Findings) -> Iterator[str]:
    if names := [*map(quoted, findings.hidden_names)]:
        yield f"is a PAG of the measured variables, so it has no node for {some(names)}. The edges view has."


def latent_nodes(findings: Findings, *, has_open_edges: bool = False) -> Iterator[str]:
    """What a graph overstates by giving each hidden cause a node, with an edge to each child."""
    if not has_open_edges and mediated_edges(findings):
        yield "has a hidden cause act on its children, though one of them may act on the others through it."
    for each in doubtful(findings):
        yield f"has the hidden cause {quoted(each.name)}, whose probability is only {chance(each.probability)}."


def unmarked_selection(findings: Findings) -> Iterator[str]:
    if findings.selected_by and not findings.selection:
        yield f"cannot say that rows were selected by {braced(findings.selected_by)}. Condition on that yourself."


def feedback_as_selection(findings: Findings) -> Iterator[str]:
    loops = [edge for edge in findings.pag or () if edge.mark == "---" and edge.because != "selection"]
    if loops := [edge for edge in loops if edge.adjacent == "present"]:
        yield f"writes what may be feedback as {some(loops)}, which other tools read as selection."


def renamed(names: Mapping[str, str]) -> Iterator[str]:
    if changes := [f"{quoted(old)} as {new}" for old, new in names.items() if old != new]:
        yield f"renames {counted(len(changes), 'variable')}: {some(changes)}."


def loop(arrows: Iterable[tuple[str, str]], consequence: str) -> Iterator[str]:
    try:
        stops = [quoted(source) for source, _ in nx.find_cycle(nx.DiGraph(arrows))]
    except nx.NetworkXNoCycle:
        return
    yield f"has a loop ({' -> '.join([*stops, stops[0]])}). {consequence}"
