"""Runs independence tests on data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np

from satcausal.dataset import Dataset
from satcausal.errors import InputError, SatcausalError
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.independence import MAX_CATEGORIES, Floats, FunctionTest, IndependenceTest, Sets
from satcausal.registry import Registry
from satcausal.runtime.clock import tick
from satcausal.sat.relations.sheet import Relation
from satcausal.stats.design import Design
from satcausal.stats.testing.weights import Thresholds, may_be_floor, weigh

_ROWS_NEEDED, _ROWS_PER_VARIABLE = 10, 5


def default_test(data: Dataset) -> str:
    kinds = {data.discrete[place] for place, name in enumerate(data.columns) if name not in data.contexts}
    if True not in kinds or data.values is None:
        return "correlation"
    are_few = kinds == {True} and all(
        len(np.unique(each[each == each])) <= MAX_CATEGORIES for each in data.values.T
    )
    return "g2" if are_few else "mixed"


def tester_for(
    data: Dataset, empty: Graph, test: object, registry: Registry, thresholds: Thresholds | None = None
) -> DatasetTester:
    """`test` is a name, a function, a class, or None for the one that suits the columns."""
    test = test or default_test(data)
    if isinstance(test, str):
        return DatasetTester(data, empty, registry.get("test", test), test, thresholds)
    return DatasetTester(data, empty, test, getattr(test, "__name__", type(test).__name__), thresholds)


@dataclass(frozen=True)
class DatasetTester:
    """Turns one data set into relations."""

    data: Dataset
    empty: Graph
    """It numbers the variables."""
    test: Any
    test_name: str
    thresholds: Thresholds | None
    """With None, relations are weighted."""

    @cached_property
    def design(self) -> Design:
        return Design.of(self.data, self.empty)

    @property
    def experiment(self) -> Experiment:
        """Without the contexts, which are given in every test that they are not part of."""
        measured, do, given, _ = self.design
        return Experiment(measured & ~given, do, given & ~measured)

    @cached_property
    def _columns(self) -> dict[int, int]:
        return {self.empty.node(name): position for position, name in enumerate(self.data.columns)}

    def pairs(self) -> list[tuple[int, int]]:
        pairs = combinations(members(self.design.measured), 2)
        return [(x, y) for x, y in pairs if bitset((x, y)) & ~self.design.given]

    def test_pair(self, x: int, y: int, max_given: int, seen: list[float]) -> list[Relation]:
        others = members(self.experiment.measured & ~bitset((x, y)))
        relations = []
        for size in range(min(max_given, len(others)) + 1):
            relations += self.test_sets(x, y, list(combinations(others, size)), seen)
        return relations

    def test_sets(
        self, x: int, y: int, sets: Sequence[Sequence[int]], seen: list[float] | None = None
    ) -> list[Relation]:
        """The relations that tests give for sets of one size. A test with no evidence gives none.

        Every p-value, NaN too, is added to `seen`.
        """
        column, experiment = self._columns, self.experiment
        always = members(self.design.given & bitset(column) & ~bitset((x, y)))
        step = self._prepared.sets_per_call
        relations = []
        for batch in (sets[at : at + step] for at in range(0, len(sets), step)):
            tick()
            columns = np.array(
                [[column[node] for node in (*given, *always)] for given in batch], dtype=np.intp
            )
            outcomes = self._outcomes(column[x], column[y], columns)
            if seen is not None:
                seen += outcomes[0]
            for given, p, rows in zip(batch, *outcomes, strict=True):
                if p == p and (verdict := self._verdict(p, rows)):
                    nodes = bitset((*given, *always)) | experiment.given
                    relations.append(Relation(x, y, nodes, experiment.do, *verdict, self.data.name, 0, p))
        return relations

    def _verdict(self, p: float, rows: int) -> tuple[bool, float | None] | None:
        if self.thresholds is None:
            independent, weight = weigh(p, rows)
            return (independent, weight) if weight else None
        verdict = self.thresholds.verdict(p)
        return None if verdict is None or (verdict and may_be_floor(p)) else (verdict, None)

    def _outcomes(self, x: int, y: int, sets: Sets) -> tuple[list[float], list[int]]:
        rows = self._complete_rows(x, y, sets)
        enough = rows >= _ROWS_NEEDED + _ROWS_PER_VARIABLE * (2 + sets.shape[1])
        p = np.full(len(sets), np.nan)
        if enough.any():
            p[enough] = self._guarded(partial(self._p_values, x, y, sets[enough]))
        return p.tolist(), rows.tolist()

    def _p_values(self, x: int, y: int, sets: Sets) -> Floats:
        p = np.asarray(self._prepared.p_values(x, y, sets), dtype=float)
        if p.shape != (len(sets),) or (p < 0).any() or (p > 1 + 1e-9).any():
            raise ValueError("it must return one p-value from 0 to 1 for each conditioning set")
        return np.asarray(np.minimum(p, 1))

    def _complete_rows(self, x: int, y: int, sets: Sets) -> Sets:
        if self._present is None:
            return np.full(len(sets), self.data.rows)
        complete = np.tile(self._present[x] & self._present[y], (len(sets), 1))
        for columns in sets.T:
            complete &= self._present[columns]
        return np.asarray(np.bitwise_count(complete).sum(axis=1, dtype=np.intp))

    @cached_property
    def _present(self) -> np.typing.NDArray[np.uint8] | None:
        """By column, a bit for each row that has a value. None if all do."""
        if self.data.values is None or not np.isnan(self.data.values).any():
            return None
        return np.packbits(~np.isnan(self.data.values.T), axis=1)

    @cached_property
    def _prepared(self) -> IndependenceTest:
        if isinstance(self.test, type):
            prepared: IndependenceTest = self._guarded(partial(self.test, self.data))
            return prepared
        return FunctionTest(self.data, self.test)

    def _guarded(self, call: Callable[[], Any]) -> Any:
        """Name the test in any failure, since it may be a stranger's."""
        try:
            return call()
        except SatcausalError:
            raise
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
            raise InputError(f'{self.data.name}: the test "{self.test_name}" failed: {failure}') from error

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}
