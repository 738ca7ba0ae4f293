"""Puts the independences of one graph to the data: which fail, and how large an effect each could hide."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from satcausal.model.bits import members
from satcausal.model.connection import Connection
from satcausal.model.formula import Dependent
from satcausal.model.graph import Graph
from satcausal.reasoners.sampled.basis import Floats
from satcausal.reasoners.sampled.tables import Frame

_FALSE_REJECTIONS = 0.01
"""The chance that the data reject any independence of a true graph."""
_STANDARD_ERRORS = 1.96
_RIDGE = 1e-9


class Check(NamedTuple):
    """One independence of the graph, tested in one data set."""

    test: Connection
    rows: int
    """Less the columns given."""
    size: float
    """The partial correlation, without sign. For wider blocks, the one that would explain as much."""
    coefficients: int

    @property
    def nats(self) -> float:
        return -self.rows / 2 * math.log1p(-(self.size**2))

    @property
    def p(self) -> float:
        return float(chdtrc(self.coefficients, 2 * self.nats))

    @property
    def bound(self) -> float:
        """The top of a 95% interval. Each coefficient past the first explains a little by chance alone."""
        size = math.sqrt(max(self.size**2 - (self.coefficients - 1) / self.rows, 0))
        return math.tanh(math.atanh(size) + _STANDARD_ERRORS / math.sqrt(self.rows))

    def statement(self, graph: Graph) -> str:
        test, names = self.test, graph.variables
        formula = ~Dependent(names[test.x], names[test.y], graph.names(test.given), graph.names(test.do))
        return f"{formula} (partial correlation {self.size:.2f})"


def checks_of(
    graph: Graph, frames: Sequence[Frame], correlations: Sequence[Floats], sigma: bool
) -> list[Check]:
    """One for each pair that the graph separates, in each data set."""
    checks = []
    for frame, matrix in zip(frames, correlations, strict=True):
        columns = {node: range(span.start, span.stop) for node, span in frame.spans.items()}
        for test in _separations(graph, frame, sigma):
            given = [column for node in members(test.given & frame.measured) for column in columns[node]]
            if (rows := frame.rows - len(given) - 3) > 0:
                x, y = columns[test.x], columns[test.y]
                checks.append(Check(test, rows, _partial_size(matrix, x, y, given), len(x) * len(y)))
    return checks


def rejected(checks: Sequence[Check]) -> list[Check]:
    """The strongest first."""
    return sorted(
        (each for each in checks if each.p * len(checks) < _FALSE_REJECTIONS), key=lambda each: -each.nats
    )


def missable_effects(checks: Sequence[Check], frames: Sequence[Frame], size: int) -> Floats:
    """For each pair, the largest partial correlation that a link between them could have and go unseen.

    It is 1 where the data reject the independence.
    """
    bounds = np.full((size, size), np.inf)
    for check in checks:
        # Setting a variable hides what acts on it, so such a test vouches for one direction only.
        for cause, effect in ((check.test.x, check.test.y), (check.test.y, check.test.x)):
            if not check.test.do >> effect & 1:
                bounds[cause, effect] = min(bounds[cause, effect], check.bound)
    for check in rejected(checks):
        bounds[check.test.x, check.test.y] = bounds[check.test.y, check.test.x] = 1
    rows = max(min((frame.rows for frame in frames), default=0) - 3, 1)
    untested = math.tanh((1 + _STANDARD_ERRORS) / math.sqrt(rows))
    return np.asarray(np.where(np.isinf(bounds), untested, bounds))


def _separations(graph: Graph, frame: Frame, sigma: bool) -> Iterator[Connection]:
    """Parents are tried before ancestors, as the smaller set gives the stronger and more readable test."""
    reach, size = graph.descendants(frame.do), graph.layout.size
    parents = [0 if frame.do >> node & 1 else nodes for node, nodes in enumerate(graph.neighbours()[1])]
    ancestors = [sum((reach[other] >> node & 1) << other for other in range(size)) for node in range(size)]
    selecting = 0
    for node in members(frame.given):
        selecting |= ancestors[node]
    for x, y in combinations(frame.widths, 2):
        ends = 1 << x | 1 << y
        if ends & ~frame.given and not graph.edges & graph.layout.between(x, y, frame.do):
            for near in (parents[x] | parents[y], ancestors[x] | ancestors[y] | selecting):
                test = Connection(x, y, (near & frame.measured | frame.given) & ~ends, frame.do, sigma)
                if not test.holds(graph):
                    yield test
                    break


def _partial_size(matrix: Floats, x: range, y: range, given: list[int]) -> float:
    def left_of_y(columns: list[int]) -> float:
        block = matrix[np.ix_(columns, columns)] + _RIDGE * np.eye(len(columns))
        return float(np.prod(np.diag(np.linalg.cholesky(block))[-len(y) :]))

    kept = (left_of_y([*given, *x, *y]) / left_of_y([*given, *y])) ** 2
    return math.sqrt(min(max(1 - kept, 0), 1 - _RIDGE))
