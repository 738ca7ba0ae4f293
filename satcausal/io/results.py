"""Opens a result that was saved as JSON. docs/results.md describes the format."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from satcausal.errors import InputError
from satcausal.findings.features import (
    FORMAT,
    PAG_MARKS,
    Doubt,
    Feature,
    Findings,
    Fit,
    HiddenCause,
    Kind,
    Method,
    Overruled,
    PagEdge,
    PairTest,
    Shift,
    Status,
    TwoTails,
)
from satcausal.graphs.graph import Graph
from satcausal.io.text import decode, read_bytes

_KINDS, _STATUSES, _DOUBTS = map(get_args, (Kind, Status, Doubt))
_NO_LOOPS = "There are no feedback loops."
"""How a result without the key `acyclic` says so."""


def read_findings(path: Path) -> Findings:
    try:
        document = json.loads(decode(read_bytes(path), str(path), None, []))
        if document["format"] != FORMAT:
            message = f"{path} has format {document['format']}, and this release reads format {FORMAT}"
            raise InputError(message, hint="upgrade satcausal")
        return _findings(document, path)
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not a saved result: it is not JSON (line {error.lineno})") from None
    except KeyError as error:
        raise InputError(f"{path} is not a saved result: it lacks {error}") from None
    except (AttributeError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a saved result: {error}") from None


def _findings(document: dict[str, Any], path: Path) -> Findings:
    variables = dict.fromkeys(Graph(_lines(document["variables"])).variables)  # Each feature looks up two.
    pag = document.get("pag")
    features, links = (
        [_feature(item, variables) for item in items]
        for items in (document["features"], document.get("links", ()))
    )

    def names(key: str) -> tuple[str, ...]:
        return tuple(_one_of(name, variables) for name in document.get(key, ()))

    if "series" in document and sorted(names("series")) != sorted(variables):
        raise ValueError("its series are not its variables")
    return Findings(
        tuple(variables),
        tuple(each for each in features if each.lag is None),
        None
        if document["complete"]
        else _one_of(document.get("stopped", "timeout"), ("timeout", "interrupt")),
        _fit(document, variables) if "cost" in document else None,
        None
        if pag is None
        else tuple(_pag_edge(item, variables) for item in (*pag, *document.get("pag_possible", ()))),
        links=tuple(each for each in links if each.lag is None),
        by_lag=tuple(each for each in (*features, *links) if each.lag is not None),
        series=names("series"),
        contexts=names("contexts"),
        cannot_set=names("cannot_set"),
        dummies={
            _one_of(name, variables): _lines(each) for name, each in document.get("dummies", {}).items()
        },
        selected_by=names("selected_by"),
        tests=int(document.get("tests", 0)),
        inputs=_lines(document.get("inputs", [])),
        assumptions=_lines(document.get("assumptions", [])),
        knowledge=_lines(document.get("knowledge", [])),
        settings=dict(document.get("settings", {})),
        notes=_lines(document.get("notes", [])),
        sources=(path.resolve(),),
        method=_optional(
            document.get("method", "weigh" if "cost" in document else "exact"), get_args(Method)
        ),
        adjacencies=tuple(_feature(item, variables) for item in document.get("adjacencies", ())),
        tiers=tuple(tuple(_one_of(name, variables) for name in tier) for tier in document.get("tiers", ())),
        acyclic=bool(document.get("acyclic", _NO_LOOPS in document.get("assumptions", ()))),
        version=None if document.get("version") is None else str(document["version"]),
        pair_tests=tuple(_pair_test(item, variables) for item in document.get("pair_tests", ())),
        selection=names("selection"),
        hidden_causes=tuple(_hidden_causes(document.get("hidden_causes", ()), variables)),
        further_links=tuple(_feature(item, variables) for item in document.get("further_links", ())),
        do=names("do"),
        soft=names("soft"),
        drift=_number(document.get("drift")),
        shifts=tuple(_shift(item, variables) for item in document.get("shifts", ())),
    )


def _lines(items: Any) -> tuple[str, ...]:
    if not isinstance(items, list) or not all(isinstance(item, str) for item in items):
        raise TypeError(f"expected a list of strings, not {items!r:.60}")
    return tuple(items)


def _one_of(value: Any, choices: Collection[Any]) -> Any:
    if value not in choices:
        raise ValueError(f"{value!r:.60} is not one of {', '.join(choices):.200}")
    return value


def _optional(value: Any, choices: Collection[Any]) -> Any:
    return None if value is None else _one_of(value, choices)


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _lag(value: Any) -> int:
    if type(value) is not int or not 0 <= value < 1000:
        raise ValueError(f"{value!r:.60} is no lag")
    return value


def _ends(item: dict[str, Any], variables: Collection[str]) -> tuple[str, str]:
    if item["from"] == item["to"] and not item.get("lag"):
        raise ValueError(f"{item['from']!r:.60} is related to itself")
    return _one_of(item["from"], variables), _one_of(item["to"], variables)


def _feature(item: dict[str, Any], variables: Collection[str]) -> Feature:
    status = _one_of(item["status"], _STATUSES)
    margin = _number(item.get("margin"))
    if item.get("forced"):
        margin = math.inf if status == "present" else -math.inf
    return Feature(
        _one_of(item["kind"], _KINDS),
        *_ends(item, variables),
        status,
        margin,
        _number(item.get("stability")),
        _lines(item.get("reasons", [])),
        _number(item.get("probability")),
        _optional(item.get("doubt"), _DOUBTS),
        _number(item.get("missable")),
        None if item.get("identified") is None else bool(item["identified"]),
        _number(item.get("strength")),
        _number(item.get("association")),
        None if item.get("lag") is None else _lag(item["lag"]),
        tuple(map(_lag, item.get("lags", ()))),
    )


def _hidden_causes(items: Any, variables: Collection[str]) -> Iterator[HiddenCause]:
    names = _lines([item["name"] for item in items])
    for name, item in zip(names, items, strict=True):
        if (*variables, *names).count(name) > 1:
            raise ValueError(f"the name of the hidden cause {name!r:.60} is used twice")
        children = dict.fromkeys(_one_of(child, variables) for child in _lines(item["children"]))
        yield HiddenCause(name, tuple(children), float(item["probability"]))


def _pair_test(item: dict[str, Any], variables: Collection[str]) -> PairTest:
    a, b = _one_of(item["a"], variables), _one_of(item["b"], variables)
    data, test = _lines([item["data"], item["test"]])
    return PairTest(a, b, _lines(item["given"]), data, test, float(item["p"]), _number(item.get("size")))


def _shift(item: dict[str, Any], variables: Collection[str]) -> Shift:
    targets = tuple(_one_of(name, variables) for name in _lines(item["targets"]))
    size, low, high = (float(item[key]) for key in ("size", "low", "high"))
    if not math.isfinite(size + low + high):
        raise ValueError("a shift is not a finite number")
    variable = _one_of(item["variable"], variables)
    return Shift(targets, bool(item["soft"]), variable, size, low, high, bool(item.get("signed", True)))


def _pag_edge(item: dict[str, Any], variables: Collection[str]) -> PagEdge:
    adjacent = _one_of(item.get("adjacent", "present"), _STATUSES)
    edge = PagEdge(*_ends(item, variables), _one_of(item["mark"], PAG_MARKS), adjacent)
    if "because" in item:
        edge = replace(edge, because=_one_of(item["because"], get_args(TwoTails)))
    if "ancestry" not in item:
        return edge
    at_source, at_target = map(float, item["ancestry"])
    return replace(edge, probability=_number(item.get("probability")), ancestry=(at_source, at_target))


def _fit(document: dict[str, Any], variables: Collection[str]) -> Fit:
    graph = document.get("best_graph", {})
    return Fit(
        Graph(variables, graph.get("directed", ()), graph.get("confounded", ())),
        float(document["cost"]),
        float(document.get("total_weight", 0)),
        float(document.get("threshold", 0)),
        bool(document["proved"]),
        float(document.get("lower_bound", 0)),
        bool(document.get("statuses_proved")),
        bool(document.get("margins_proved")),
        tuple(
            Overruled(str(item["statement"]), float(item["weight"])) for item in document.get("overruled", ())
        ),
        int(document.get("overruled_count", 0)),
    )
