"""The JSON document of each command. docs/results.md and docs/effects.md describe them."""

from __future__ import annotations

import json
from dataclasses import is_dataclass
from typing import Any

from satcausal.findings.answers import Answer, Graphs
from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.findings.knowledge import Citation
from satcausal.findings.schema import FORMAT, Document, document_of, encoded, margin_keys
from satcausal.sat.relations.instance import Contradiction


def serialised(document: Document) -> str:
    """JSON with one object of a list to a line, which keeps it short and easy to compare."""
    encode = json.JSONEncoder(allow_nan=False, default=encoded).encode

    def value(content: Any) -> str:
        first = content[0] if content and isinstance(content, list | tuple) else None
        if isinstance(first, dict) or is_dataclass(first):
            return "[\n    " + ",\n    ".join(map(encode, content)) + "\n  ]"
        return encode(content)

    entries = (
        f"  {encode(key)}: {value(content)}" for key, content in {"format": FORMAT, **document}.items()
    )
    return "{\n" + ",\n".join(entries) + "\n}\n"


def answer_document(answer: Answer) -> Document:
    optional = ("doubt", "lower", "upper")
    document = document_of(answer, "margin", "reasons", "minimal", "stopped", *optional)
    document |= {"complete": not answer.stopped} | margin_keys(answer.margin)
    document |= {key: value for key in optional if (value := getattr(answer, key)) is not None}
    if answer.reasons is not None:
        document |= {"reasons": list(map(Citation.of, answer.reasons)), "minimal": answer.minimal}
    return document


def graphs_document(graphs: Graphs) -> Document:
    costs = [{"cost": cost} for cost in graphs.costs] if graphs.costs else [{}] * len(graphs)
    listed = [encoded(graph) | cost for graph, cost in zip(graphs, costs, strict=True)]
    return {"complete": graphs.stopped is None, "exhausted": graphs.exhausted, "graphs": listed}


def effect_document(effect: Effect) -> Document:
    sizes, supposed = ("estimate", "interval", "robustness_value"), effect.if_unconfounded
    headline = ("cause", "outcome", "identified", *sizes, "adjustment_sets")
    return {
        **{key: getattr(effect, key) for key in headline},
        "adjustment_probabilities": [each.probability for each in effect.adjustments],
        "complete": not effect.stopped,
        **document_of(effect, "adjustments", "stopped"),
        "rivals": [document_of(each, "excerpt") for each in effect.rivals],
        "if_unconfounded": supposed
        and {key: getattr(supposed, key) for key in sizes} | document_of(supposed),
    }


def graph_check_document(check: GraphCheck) -> Document:
    return {"fits": check.fits} | document_of(check, "graph")


def contradiction_document(contradiction: Contradiction) -> Document:
    return {"contradiction": list(map(Citation.of, contradiction.reasons)), "minimal": contradiction.minimal}
