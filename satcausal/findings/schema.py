"""Findings as JSON, both ways. docs/results.md describes the format.

The dataclasses are the schema: a field is written under its name, and checked against its type when it is read.
A new field needs only a default, for the results that were saved without it. This module holds the exceptions.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Set
from dataclasses import MISSING, fields
from types import GenericAlias
from typing import Any, Literal, get_type_hints

from msgspec import NODEFAULT, ValidationError, convert, defstruct
from msgspec.structs import astuple

from satcausal.errors import InputError
from satcausal.findings.features import Feature, Findings, Fit, PagEdge
from satcausal.graphs.graph import Graph

Document = dict[str, Any]
"""A JSON object, whose values may still be dataclasses and graphs."""

FORMAT = 1
"""The version of all the JSON documents."""
_RELATIONS = ("features", "links", "adjacencies", "further_links", "pag", "pag_possible")
_NAME_LISTS = ("contexts", "latent", "cannot_set", "dummies", "selected_by", "selection", "do", "soft")
_NAMES_IN_ITEMS: dict[str, Callable[[Any], Iterable[str]]] = {
    "tiers": lambda tier: tier,
    "pair_tests": lambda test: (test.a, test.b),
    "shifts": lambda shift: (*shift.targets, shift.variable),
    "hidden_causes": lambda cause: cause.children,
}


def document_of(value: Any, *without: str) -> Document:
    """The fields of a dataclass."""
    return {each.name: getattr(value, each.name) for each in fields(value) if each.name not in without}


def encoded(value: Any) -> Document:
    """The object that stands for a graph or a dataclass, wherever a document holds one."""
    match value:
        case Feature():
            always: Document = {"kind": value.kind, "from": value.source, "to": value.target}
            always |= {"status": value.status, "probability": value.probability}
            return always | margin_keys(value.margin) | _applicable(value)
        case PagEdge():
            document = {"from": value.source, "to": value.target} | _applicable(value)
            if value.adjacent == "present":
                del document["adjacent"]
            return document
        case Graph():
            return {"directed": value.directed, "confounded": value.confounded}
    return document_of(value)


def _applicable(relation: Feature | PagEdge) -> Document:
    """There can be a million relations, so what does not apply to one is left out."""
    return {
        key: value
        for key, value in vars(relation).items()
        if value is not None and value != () and key not in ("source", "target", "margin")
    }


def margin_keys(margin: float | None) -> Document:
    """JSON has no infinity."""
    if margin is None:
        return {}
    return {"margin": margin} if math.isfinite(margin) else {"margin": None, "forced": True}


def findings_document(findings: Findings) -> Document:
    document: Document = {"variables": findings.variables, "complete": findings.complete}
    document |= {"version": findings.version, "method": findings.method}
    document |= {key: value for key in ("series", "stopped") if (value := getattr(findings, key))}
    if fit := findings.fit:
        document |= document_of(fit, "graph") | {"best_graph": fit.graph}
    document |= document_of(findings, "series", "stopped", "fit", "pag", "selection", "by_lag", "sources")
    document["features"] += tuple(each for each in findings.by_lag if each.kind != "link")
    document["links"] += tuple(each for each in findings.by_lag if each.kind == "link")
    if findings.pag is not None:
        # Pairs that only may be adjacent stand apart, so that no reader of "pag" takes them for claims.
        document["pag"] = [edge for edge in findings.pag if edge.adjacent == "present"]
        document["pag_possible"] = [edge for edge in findings.pag if edge.adjacent != "present"]
        document["selection"] = findings.selection
    return document


def findings_from(document: Document) -> Findings:
    """The opposite of `findings_document`. A `ValidationError` names the place of any damage."""
    saved: Any = convert(document, _Saved)
    _require_distinct(saved.variables, "variables")
    variables = set(saved.variables)
    for key in _RELATIONS:
        _check_ends(getattr(saved, key) or (), variables, key)
    features, links = [*map(_feature, saved.features)], [*map(_feature, saved.links)]
    pag = [PagEdge(*astuple(each)) for each in (*(saved.pag or ()), *saved.pag_possible)]
    restored = {
        "features": [each for each in features if each.lag is None],
        "links": [each for each in links if each.lag is None],
        "by_lag": [each for each in (*features, *links) if each.lag is not None],
        "adjacencies": [*map(_feature, saved.adjacencies)],
        "further_links": [*map(_feature, saved.further_links)],
        "pag": None if saved.pag is None else pag,
        "stopped": None if saved.complete else document.get("stopped", "timeout"),
        "fit": _fit(document, saved) if "cost" in document else None,
        "sources": (),
    }
    findings = convert(document | restored, Findings)
    _check_names(findings, variables)
    return findings


def _list_of(relation: type, *further: tuple[str, type, object]) -> Any:
    """msgspec renames the fields of its own classes only, so it reads `from` and `to` into a copy of the dataclass."""
    types = get_type_hints(relation, include_extras=True)
    own = [
        (each.name, types[each.name], NODEFAULT if each.default is MISSING else each.default)
        for each in fields(relation)
    ]
    copy = defstruct(relation.__name__, [*own, *further], rename={"source": "from", "target": "to"})
    return GenericAlias(list, copy)


_Features, _PagEdges = _list_of(Feature, ("forced", bool, False)), _list_of(PagEdge)
_Pairs = list[tuple[str, str]]
_Saved = defstruct(
    "Saved",
    [
        ("variables", list[str]),
        ("features", _Features),
        ("complete", bool),
        ("links", _Features, ()),
        ("adjacencies", _Features, ()),
        ("further_links", _Features, ()),
        ("pag", _PagEdges | None, None),
        ("pag_possible", _PagEdges, ()),
        ("best_graph", dict[Literal["directed", "confounded"], _Pairs], {}),
        # Settings are free in form, but reports compute with these two.
        ("settings", defstruct("Settings", [("confidence", float, 0), ("bootstrap", int, 0)]), None),
    ],
)
"""The keys that are not read straight into `Findings`."""


def _feature(saved: Any) -> Feature:
    if saved.forced:
        saved.margin = math.inf if saved.status == "present" else -math.inf
    return Feature(*astuple(saved)[:-1])


def _fit(document: Document, saved: Any) -> Fit:
    try:
        graph = Graph(saved.variables, **saved.best_graph)
    except InputError as error:
        raise _damage(error.message, "best_graph") from None
    return convert(document | {"graph": graph}, Fit)


def _check_ends(relations: Iterable[Any], variables: Set[str], key: str) -> None:
    for number, each in enumerate(relations):
        _require_variables((each.source, each.target), variables, f"{key}[{number}]")
        if each.source == each.target and not getattr(each, "lag", None):
            raise _damage(f'"{each.source}" is related to itself', f"{key}[{number}]")


def _check_names(findings: Findings, variables: Set[str]) -> None:
    """What types cannot say."""
    for key in _NAME_LISTS:
        _require_variables(getattr(findings, key), variables, key)
    for key, names_in in _NAMES_IN_ITEMS.items():
        for number, each in enumerate(getattr(findings, key)):
            _require_variables(names_in(each), variables, f"{key}[{number}]")
    if findings.series and sorted(findings.series) != sorted(variables):
        raise _damage("its series are not its variables", "series")
    nodes = [*variables, *findings.hidden_names]
    _require_distinct(nodes, "hidden_causes")
    for number, each in enumerate(findings.hidden_causes):
        _require_variables(each.parents, set(nodes), f"hidden_causes[{number}]")
        _require_distinct((each.name, *each.children, *each.parents), f"hidden_causes[{number}]")


def _require_distinct(names: Iterable[str], place: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise _damage(f'the name "{name}" is used twice', place)


def _require_variables(names: Iterable[str], variables: Set[str], place: str) -> None:
    for name in names:
        if name not in variables:
            raise _damage(f'unknown variable "{name}"', place)


def _damage(message: str, place: str) -> ValidationError:
    """In the form of msgspec's own messages."""
    return ValidationError(f"{message} - at `$.{place}`")
