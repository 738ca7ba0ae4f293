"""Takes the readings of noisy variables out of a result. Their edges were stated, and are no findings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from satcausal.graphs.graph import Graph
from satcausal.result import Result


def without_readings(result: Result, readings: Mapping[str, str]) -> Result:
    """What the data showed of a reading is told under the name of its variable."""
    if not readings:
        return result
    true = {reading: name for name, reading in readings.items()}

    def named(*names: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(true.get(name, name) for name in names))

    def kept(relations: Iterable[Any]) -> Any:
        return tuple(each for each in relations if each.source not in true and each.target not in true)

    variables, fit = named(*result.variables), result.fit
    if fit:
        edges = (
            [pair for pair in pairs if true.keys().isdisjoint(pair)]
            for pairs in (fit.graph.directed, fit.graph.confounded)
        )
        fit = replace(fit, graph=Graph(variables, *edges))
    lists = ("features", "links", "adjacencies", "further_links", "by_lag")
    return replace(
        result,
        **{key: kept(getattr(result, key)) for key in lists},
        variables=variables,
        fit=fit,
        pag=result.pag and kept(result.pag),
        selection=named(*result.selection),
        selected_by=named(*result.selected_by),
        pair_tests=tuple(
            replace(each, a=true.get(each.a, each.a), b=true.get(each.b, each.b))
            for each in result.pair_tests
        ),
        shifts=tuple(
            replace(each, variable=true.get(each.variable, each.variable)) for each in result.shifts
        ),
        hidden_causes=tuple(
            replace(each, children=named(*each.children), parents=named(*each.parents))
            for each in result.hidden_causes
        ),
    )
