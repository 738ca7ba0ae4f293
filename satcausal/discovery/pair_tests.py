"""For each pair, the two tests that a reader would run: alone, and given what could explain their relation away."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from satcausal.discovery.named_tests import NamedTest
from satcausal.errors import InputError
from satcausal.findings.features import PairTest
from satcausal.graphs.graph import Graph
from satcausal.runtime.clock import tick
from satcausal.stats.separations import Testable, TestedConnection, direct_test, label

_MOST_PAIRS = 5000
_MOST_ROWS_READ = 2_000_000
"""Over all pairs, where each test reads every row. The pairs that the graph joins go first."""


def pair_tests(sources: Sequence[Testable], graph: Graph, sigma: bool) -> Iterator[PairTest]:
    """`graph` fits the data, and chooses what to condition on."""
    for source in sources:
        columns = graph.node_set(set(source.data.columns).intersection(graph.variables))
        pairs = sorted(
            source.design._replace(measured=source.design.measured & columns).pairs(),
            key=lambda pair: not graph.joins(*pair),
        )
        # The result does not rest on a named test here, so one that refuses the data must not cost it.
        with suppress(InputError):
            for x, y in pairs[: _affordable_pairs(source) // len(sources)]:
                tick()
                yield from _tests_of(x, y, source, graph, sigma)


def _affordable_pairs(source: Testable) -> int:
    data = source.data
    if (
        isinstance(source, NamedTest)
        and data.values is not None
        and (any(data.discrete) or np.isnan(data.values).any())
    ):
        return min(_MOST_PAIRS, _MOST_ROWS_READ // data.rows)
    return _MOST_PAIRS


def _tests_of(x: int, y: int, source: Testable, graph: Graph, sigma: bool) -> Iterator[PairTest]:
    direct, is_separated = direct_test(source, graph, x, y, sigma)
    is_related = not is_separated or graph.joins(x, y)
    alone = TestedConnection.of(source, source.design.connection(x, y, 0, sigma))
    for used, connection, found in [alone] if alone[:2] == direct[:2] else [alone, direct]:
        if found.p is not None:
            given = tuple(name for name in graph.names(connection.given) if name in source.data.columns)
            own_name = "correlation" if found.coefficients == 1 else "canonical correlation"
            name = source.tester.test_name if isinstance(source, NamedTest) else own_name
            size = round(found.signed, 3) if is_related and found.freedom else None
            a, b = graph.variables[x], graph.variables[y]
            latent = [
                name for name in graph.names(connection.given & source.design.measured) if name not in given
            ]
            data = f"{label(used)}, with {' and '.join(latent)} held fixed" if latent else label(used)
            yield PairTest(a, b, given, data, name, float(f"{found.p:.3g}"), size)
