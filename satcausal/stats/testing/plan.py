"""Which tests to run, and running them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Literal

from satcausal.errors import InputError
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.connection import Connection
from satcausal.graphs.experiment import Experiment, count_tests, largest_given_within
from satcausal.graphs.graph import Graph
from satcausal.notes import Note
from satcausal.runtime.clock import tick
from satcausal.runtime.workers import Workers
from satcausal.sat.relations.instance import Instance, Oracle
from satcausal.sat.relations.known import LARGE_TABLE, KnownGraph, is_too_large_for_a_basis
from satcausal.sat.relations.packing import pack, tabulate
from satcausal.sat.relations.sheet import Relation
from satcausal.stats.testing.notes import notes_on
from satcausal.stats.testing.schedule import FciSchedule

if TYPE_CHECKING:
    from satcausal.stats.testing.tester import DatasetTester

MAX_LISTED_TESTS = 2_000_000
"""Tests that are run, and at first held, one by one."""
_DEFAULT_DATA_TESTS = 200_000
_DEFAULT_LARGEST_GIVEN = 4


def default_max_given(design: Sequence[Experiment]) -> int:
    """For data. Larger sets add little, and their tests have the least power."""
    return largest_given_within(design, _DEFAULT_DATA_TESTS, _DEFAULT_LARGEST_GIVEN)


@dataclass(frozen=True)
class Plan:
    """The sources of relations for a problem."""

    variables: tuple[str, ...]
    sigma: bool
    max_given: int | None
    listed: Sequence[Relation] = ()
    testers: Sequence[DatasetTester] = ()
    oracle: Graph | Callable[[str, str, frozenset[str], frozenset[str]], bool] | None = None
    oracle_name: str = ""
    design: tuple[Experiment, ...] = ()
    """The oracle's."""
    schedule: Literal["all", "fci"] = "all"
    by_paper: bool = False
    """The paper's strategy chooses among the oracle's tests itself."""

    def refuse_if_too_large(self) -> None:
        design = [*self.design, *(tester.experiment for tester in self.testers)]
        size, limit = len(self.variables), MAX_LISTED_TESTS
        if isinstance(self.oracle, Graph) and not self.by_paper:
            if not is_too_large_for_a_basis(design, size):
                return
            limit = LARGE_TABLE
        tests = count_tests(design, self.max_given)
        if tests > limit and self.schedule == "all":
            raise InputError(
                f"this problem has {Decimal(tests):.2g} tests, and at most {limit:,} can be enumerated",
                hint=f"bound the conditioning sets, as with --max-given {largest_given_within(design, limit, 2)}",
            )

    def run(self, workers: Workers) -> Instance:
        tested, notes = self._from_data(workers)
        relations = [*self.listed, *tested]
        instance = Instance(self.variables, sigma=self.sigma, notes=tuple(notes))
        if self.schedule == "fci":
            for experiment in self.design:
                tester = partial(self._ask_each, experiment)
                relations += FciSchedule(experiment.measured, tester, self.max_given).run()
        elif isinstance(self.oracle, Graph):
            source = self.oracle, self.design
            if self.by_paper:
                sheets = tabulate(*source, self.max_given, self.sigma, self.oracle_name)
                instance = replace(instance, hard=tuple(sheets))
            else:
                instance = replace(
                    instance, known=(KnownGraph(*source, self.sigma, self.max_given, self.oracle_name),)
                )
        elif self.oracle is not None:
            oracle = Oracle(self.design, self.max_given, self._ask)
            if self.by_paper:
                instance = replace(instance, oracle=oracle)
            else:
                for test in dict.fromkeys(oracle.tests()):
                    tick()
                    relations.append(oracle.ask(*test))
        size = len(self.variables)
        hard = pack((relation for relation in relations if relation.weight is None), size)
        soft = pack((relation for relation in relations if relation.weight), size)
        return replace(instance, hard=(*hard, *instance.hard), soft=tuple(soft))

    def _from_data(self, workers: Workers) -> tuple[Iterator[Relation], list[Note]]:
        by_dataset: list[list[Relation]] = []
        notes: list[Note] = []
        for tester in self.testers:
            relations, p_values = self._test(tester, workers)
            by_dataset.append(relations)
            notes += notes_on(p_values, tester.data.name, tester.test_name)
        # By content, so that neither the order nor the names of the files steer the solver.
        by_dataset.sort(key=lambda relations: [relation[:6] for relation in relations])
        return chain.from_iterable(by_dataset), notes

    def _test(self, tester: DatasetTester, workers: Workers) -> tuple[list[Relation], list[float]]:
        """The relations, and every p-value."""
        relations, seen = [], list[float]()
        if self.schedule == "fci":
            ask = partial(tester.test_sets, seen=seen)
            return FciSchedule(tester.experiment.measured, ask, self.max_given).run(), seen
        largest = len(self.variables) if self.max_given is None else self.max_given
        pairs = tester.pairs()
        step = 1 if workers.count == 1 else len(pairs) // (4 * workers.count) + 1
        shares = [pairs[at : at + step] for at in range(0, len(pairs), step)]
        for found, share in workers.map("Testing independence", _test_pairs, (tester, largest), shares):
            relations += found
            seen += share
        return relations, seen

    def _ask_each(
        self, experiment: Experiment, x: int, y: int, sets: Sequence[Sequence[int]]
    ) -> Iterator[Relation]:
        for given in sets:
            tick()
            yield self._ask(x, y, bitset(given) | experiment.given, experiment.do)

    def _ask(self, x: int, y: int, given: int, do: int) -> Relation:
        if isinstance(self.oracle, Graph):
            independent = not Connection(x, y, given, do, self.sigma).holds(self.oracle)
        else:
            assert self.oracle is not None
            names = self.variables
            sets = (frozenset(names[node] for node in members(nodes)) for nodes in (given, do))
            independent = self.oracle(names[x], names[y], *sets)
            if independent not in (True, False):
                raise InputError(f"the oracle must answer True (independent) or False, not {independent!r}")
        return Relation(x, y, given, do, bool(independent), origin=self.oracle_name)


def _test_pairs(
    common: tuple[DatasetTester, int], pairs: Sequence[tuple[int, int]]
) -> tuple[list[Relation], list[float]]:
    (tester, max_given), seen = common, list[float]()
    return [each for x, y in pairs for each in tester.test_pair(x, y, max_given, seen)], seen
