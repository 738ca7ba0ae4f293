"""For each pair, the two tests that a reader would run: alone, and given what could explain their relation away."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from satcausal.evidence.tester import DatasetTester, tester_for
from satcausal.evidence.weights import Thresholds
from satcausal.model.bits import bitset, members
from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError
from satcausal.model.graph import Graph
from satcausal.problem.problem import Problem
from satcausal.relations.separators import ancestors, separator
from satcausal.results.findings import PairTest
from satcausal.statistics.estimation.association import association

_ANY_P = Thresholds(0.5, 0.5)
_MOST_PAIRS = 5000
_MOST_ROWS_READ = 2_000_000
"""Over all pairs, where each test reads every row. The pairs that `graph` joins go first."""


def pair_tests(problem: Problem, graph: Graph, test: object, tick: Callable[[], None]) -> list[PairTest]:
    """`graph` fits the data, and chooses what to condition on."""
    found: list[PairTest] = []
    for data in problem.datasets:
        # The result does not rest on these tests, so one that refuses the data must not cost it.
        with suppress(InputError):
            tester = tester_for(data, problem.semantics.empty, test, problem.vocabulary.registry, _ANY_P)
            pairs = sorted(tester.pairs(), key=lambda pair: not graph.edges & graph.layout.between(*pair))
            for x, y in pairs[: _affordable_pairs(data) // len(problem.datasets)]:
                found += _tests_of(x, y, tester, graph, problem.semantics.sigma, tick)
    return found


def _affordable_pairs(data: Dataset) -> int:
    reads_rows = data.values is not None and (any(data.discrete) or np.isnan(data.values).any())
    return min(_MOST_PAIRS, _MOST_ROWS_READ // data.rows) if reads_rows else _MOST_PAIRS


def _tests_of(
    x: int, y: int, tester: DatasetTester, graph: Graph, sigma: bool, tick: Callable[[], None]
) -> Iterator[PairTest]:
    data, ends = tester.data, bitset((x, y))
    design = replace(
        tester.experiment, given=(tester.experiment.given | graph.node_set(data.contexts)) & ~ends
    )
    joining = graph.edges & graph.layout.between(x, y)
    rest = graph.with_edges(graph.edges ^ joining) if joining else graph
    chosen = separator(rest, x, y, design, sigma)
    is_related = bool(joining) or chosen is None
    if chosen is None:
        chosen = ancestors(rest, ends, design.do) & design.measured & ~ends
    a, b = graph.variables[x], graph.variables[y]
    for nodes in dict.fromkeys((0, chosen)):
        for relation in tester.test_sets(x, y, [members(nodes)], tick):
            given = [name for name in graph.names(relation.given) if name in data.columns]
            measured = association(data, a, b, given) if is_related else None
            size = round(measured.correlation, 3) if measured else None
            yield PairTest(a, b, tuple(given), data.name, tester.test_name, float(f"{relation.p:.3g}"), size)
