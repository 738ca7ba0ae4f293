"""JSON documents. docs/results.md describes them."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from satcausal.findings.answers import Answer, Graphs, Suggestion
from satcausal.findings.features import FORMAT, Feature, Findings, Fit, PagEdge
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Statement
from satcausal.sat.relations.instance import Contradiction

Document = dict[str, Any]


def serialised(document: Document) -> str:
    """JSON with one list item to a line, which keeps it short and easy to compare."""

    encode = json.JSONEncoder(allow_nan=False).encode

    def value(content: Any) -> str:
        if content and isinstance(content, list) and isinstance(content[0], dict):
            return "[\n    " + ",\n    ".join(map(encode, content)) + "\n  ]"
        return encode(content)

    entries = (
        f"  {json.dumps(key)}: {value(content)}" for key, content in {"format": FORMAT, **document}.items()
    )
    return "{\n" + ",\n".join(entries) + "\n}\n"


def findings_document(findings: Findings) -> Document:
    document: Document = {"variables": findings.variables, "complete": findings.complete}
    document |= {"version": findings.version, "method": findings.method}
    if findings.series:
        document["series"] = findings.series
    if findings.stopped:
        document["stopped"] = findings.stopped
    if findings.fit:
        document |= _fit(findings.fit)
    document["features"] = [_feature(feature) for feature in findings.features]
    document["links"] = [_feature(link) for link in findings.links]
    for each in findings.by_lag:
        document["links" if each.kind == "link" else "features"].append(_feature(each))
    document["adjacencies"] = [_feature(adjacency) for adjacency in findings.adjacencies]
    document["hidden_causes"] = [vars(cause) for cause in findings.hidden_causes]
    document["further_links"] = [_feature(link) for link in findings.further_links]
    document["pair_tests"] = [vars(test) for test in findings.pair_tests]
    document["shifts"] = [vars(shift) for shift in findings.shifts]
    if findings.pag is not None:
        # Pairs that only may be adjacent stand apart, so that no reader of "pag" takes them for claims.
        document["pag"] = [_pag_edge(edge) for edge in findings.pag if edge.adjacent == "present"]
        document["pag_possible"] = [_pag_edge(edge) for edge in findings.pag if edge.adjacent != "present"]
        document["selection"] = findings.selection
    keys = (
        "contexts",
        "do",
        "soft",
        "drift",
        "selected_by",
        "cannot_set",
        "dummies",
        "tiers",
        "acyclic",
        "tests",
        "inputs",
        "assumptions",
        "knowledge",
        "notes",
    )
    return document | {key: getattr(findings, key) for key in keys} | {"settings": dict(findings.settings)}


def answer_document(answer: Answer) -> Document:
    document = {"statement": answer.statement, "answer": answer.answer, "proved": answer.proved}
    graphs = {
        "witness": graph_document(answer.witness),
        "counterexample": graph_document(answer.counterexample),
    }
    reasons = (
        {}
        if answer.reasons is None
        else {"reasons": list(map(_reason, answer.reasons)), "minimal": answer.minimal}
    )
    belief = {"probability": answer.probability} | _known(doubt=answer.doubt)
    return document | {"complete": not answer.stopped} | _margin(answer.margin) | belief | graphs | reasons


def graphs_document(graphs: Graphs) -> Document:
    costs = [{"cost": cost} for cost in graphs.costs] if graphs.costs else [{}] * len(graphs)
    listed = [(graph_document(graph) or {}) | cost for graph, cost in zip(graphs, costs, strict=True)]
    return {"complete": graphs.stopped is None, "exhausted": graphs.exhausted, "graphs": listed}


def suggestions_document(suggestions: Sequence[Suggestion]) -> Document:
    return {"suggestions": [asdict(suggestion) for suggestion in suggestions]}


def contradiction_document(contradiction: Contradiction) -> Document:
    return {"contradiction": list(map(_reason, contradiction.reasons)), "minimal": contradiction.minimal}


def _feature(feature: Feature) -> Document:
    document: Document = {
        "kind": feature.kind,
        "from": feature.source,
        "to": feature.target,
        "status": feature.status,
        "probability": feature.probability,
    }
    document |= _known(lag=feature.lag, lags=feature.lags or None) | _margin(feature.margin)
    document |= _known(stability=feature.stability, doubt=feature.doubt, missable=feature.missable)
    document |= _known(
        identified=feature.identified, strength=feature.strength, association=feature.association
    )
    if feature.reasons:
        document["reasons"] = feature.reasons
    return document


def _pag_edge(edge: PagEdge) -> Document:
    doubt = {} if edge.adjacent == "present" else {"adjacent": edge.adjacent}
    belief = _known(probability=edge.probability, ancestry=edge.ancestry, because=edge.because)
    return {"from": edge.source, "to": edge.target, "mark": edge.mark, **doubt, **belief}


def _known(**entries: object) -> Document:
    return {key: value for key, value in entries.items() if value is not None}


def _margin(margin: float | None) -> Document:
    if margin is None:
        return {}
    return (
        {"margin": margin} if math.isfinite(margin) else {"margin": None, "forced": True}
    )  # JSON has no infinity.


def _fit(fit: Fit) -> Document:
    document = {key: value for key, value in vars(fit).items() if key != "graph"}
    return document | {
        "best_graph": graph_document(fit.graph),
        "overruled": [asdict(item) for item in fit.overruled],
    }


def graph_document(graph: Graph | None) -> Document | None:
    return None if graph is None else {"directed": graph.directed, "confounded": graph.confounded}


def _reason(statement: Statement) -> Document:
    source = statement.source
    return {
        "statement": statement.text,
        "file": source and source.file,
        "line": (source and source.line) or None,
    }
