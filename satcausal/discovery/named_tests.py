"""Data sets under an independence test that is chosen by name, in place of the data model's own."""

from __future__ import annotations

from dataclasses import dataclass

from satcausal.dataset import Dataset
from satcausal.graphs.bits import members
from satcausal.models.data_model import DataModel
from satcausal.problem.problem import Problem
from satcausal.stats.association import LEVEL, TOO_FEW_ROWS, Association
from satcausal.stats.design import Design
from satcausal.stats.sufficient import Variation
from satcausal.stats.testing.tester import DatasetTester, tester_for
from satcausal.stats.testing.weights import Thresholds

_ANY_P = Thresholds(0.5, 0.5)
"""Leaves no test open, so that every p-value comes back."""


@dataclass(frozen=True)
class NamedTest:
    """The p-value is the test's, and the size is the data model's."""

    data: Dataset
    design: Design
    tester: DatasetTester
    model: DataModel
    variation: Variation = Variation.TOTAL
    remark: str = ""

    def test(self, x: int, y: int, given: int, level: float = LEVEL) -> Association:
        given &= self.design.measured & ~self.design.given
        relations = self.tester.test_sets(x, y, [members(given)])
        if not relations:
            return Association(None, TOO_FEW_ROWS)
        needed = given | 1 << x | 1 << y
        sample = next(
            (each for each in self.model.samples_of(self.data) if not needed & ~each.design.measured), None
        )
        return (sample.test(x, y, given, 0) if sample else Association(None))._replace(p=relations[0].p)

    def modifier(self, x: int, y: int) -> int:
        return 0


def named_tests(problem: Problem, model: DataModel, test: object) -> list[NamedTest]:
    registry = problem.vocabulary.registry
    testers = (tester_for(data, model.empty, test, registry, _ANY_P) for data in model.datasets)
    return [NamedTest(tester.data, tester.design, tester, model) for tester in testers]
