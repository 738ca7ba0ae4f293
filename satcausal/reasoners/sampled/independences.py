"""Puts the independences of one graph to the data: which fail, and how large an effect each could hide."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from satcausal.graphs.connection import Connection
from satcausal.model.bits import members
from satcausal.model.formula import Dependent
from satcausal.model.graph import Graph
from satcausal.statistics.arrays import Floats
from satcausal.statistics.sample import Frame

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
    def bound(self) -> float:
        """The top of a 95% interval. Each coefficient past the first explains a little by chance alone."""
        size = math.sqrt(max(self.size**2 - (self.coefficients - 1) / self.rows, 0))
        return math.tanh(math.atanh(size) + _STANDARD_ERRORS / math.sqrt(self.rows))

    def statement(self, graph: Graph) -> str:
        test, names = self.test, graph.variables
        formula = ~Dependent(names[test.x], names[test.y], graph.names(test.given), graph.names(test.do))
        return f"{formula} (partial correlation {self.size:.2f})"


class Checker:
    """It remembers its tests, since sampled graphs share most of theirs."""

    def __init__(self, frames: Sequence[Frame], correlations: Sequence[Floats], sigma: bool) -> None:
        self._frames, self._correlations, self._sigma = frames, correlations, sigma
        self._columns = [
            {node: range(span.start, span.stop) for node, span in frame.spans.items()} for frame in frames
        ]
        self._known: dict[tuple[int, Connection], Check | None] = {}

    def checks_of(self, graph: Graph) -> list[Check]:
        """One for each pair that the graph separates, in each data set that has rows enough."""
        tests = [
            (number, test)
            for number, frame in enumerate(self._frames)
            for test in _separations(graph, frame, self._sigma)
        ]
        self._known.update((key, self._check(*key)) for key in tests if key not in self._known)
        return [check for key in tests if (check := self._known[key])]

    def _check(self, number: int, test: Connection) -> Check | None:
        frame, columns = self._frames[number], self._columns[number]
        given = [column for node in members(test.given) for column in columns.get(node, ())]
        x, y = columns[test.x], columns[test.y]
        # Bartlett's correction, which for single columns is Fisher's to within half a row.
        rows = frame.rows - len(given) - (len(x) + len(y) + 4) // 2
        if rows < len(x) + len(y):
            return None
        return Check(test, rows, _partial_size(self._correlations[number], x, y, given), len(x) * len(y))


def rejected(checks: Sequence[Check]) -> list[Check]:
    """The strongest first."""
    p_values = chdtrc([each.coefficients for each in checks], [2 * each.nats for each in checks])
    return sorted(compress(checks, p_values * len(checks) < _FALSE_REJECTIONS), key=lambda each: -each.nats)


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
    untested = usual_missable(min((frame.rows for frame in frames), default=0))
    return np.asarray(np.where(np.isinf(bounds), untested, bounds))


def usual_missable(rows: int) -> float:
    """The bound for a correlation that came out one standard error from zero."""
    return math.tanh((1 + _STANDARD_ERRORS) / math.sqrt(max(rows - 3, 1)))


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
    columns = [*given, *x, *y]
    block = matrix[columns][:, columns] + _RIDGE * np.eye(len(columns))
    of_y = np.linalg.cholesky(block)[-len(y) :, len(given) :]
    kept = float(np.prod(np.diag(of_y, len(x))) ** 2 / np.linalg.det(of_y @ of_y.T))
    return math.sqrt(min(max(1 - kept, 0), 1 - _RIDGE))
