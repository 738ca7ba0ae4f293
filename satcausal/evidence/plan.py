"""Which tests to run, and running them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, combinations
from typing import TYPE_CHECKING, Literal

from satcausal.evidence.schedule import FciSchedule, ScheduleTooLong
from satcausal.evidence.tally import Tally
from satcausal.model.bits import bitset, members
from satcausal.model.connection import Connection, Inseparability
from satcausal.model.errors import InputError
from satcausal.model.formula import Adjacent, Formula
from satcausal.model.graph import Graph
from satcausal.model.instance import Instance, Oracle
from satcausal.model.packing import Experiment, pack, tabulate
from satcausal.model.sheet import Relation
from satcausal.runtime.clock import Clock
from satcausal.runtime.workers import Workers

if TYPE_CHECKING:
    from satcausal.evidence.tester import DatasetTester

MAX_TABULATED_TESTS = 300_000_000
"""Answers from a graph take a few bits each."""
MAX_LISTED_TESTS = 2_000_000
"""Other tests are run, and at first held, one by one."""
_TABULATED_PER_SCHEDULED = 1000
"""A scheduled test costs as much as about a hundred tabulated ones, so a schedule given up wastes a tenth."""
_DEFAULT_DATA_TESTS = 200_000
_DEFAULT_LARGEST_GIVEN = 4


def count_tests(design: Iterable[Experiment], max_given: int | None) -> int:
    return sum(experiment.count_tests(max_given) for experiment in design)


def largest_given_within(design: Sequence[Experiment], tests: int, at_most: int) -> int:
    return max((size for size in range(at_most + 1) if count_tests(design, size) <= tests), default=0)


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
    schedule: Literal["all", "fci", "auto"] = "all"
    """With "auto", each of an oracle graph's experiments gets whichever of the other two is less work."""
    on_demand: bool = False
    """Leave an oracle function for the solver to ask."""

    def refuse_if_too_large(self) -> None:
        design = [*self.design, *(tester.experiment for tester in self.testers)]
        limit = (
            MAX_TABULATED_TESTS if isinstance(self.oracle, Graph) and not self.on_demand else MAX_LISTED_TESTS
        )
        tests = count_tests(design, self.max_given)
        if tests > limit and self.schedule == "all":
            size = min(2, largest_given_within(design, limit, len(self.variables)))
            raise InputError(
                f"this problem has {tests:.2g} tests, and at most {limit:,} can be enumerated",
                hint=f"bound the conditioning sets, as with --max-given {size}",
            )

    def run(self, clock: Clock, workers: Workers) -> Instance:
        tested, notes = self._from_data(clock, workers)
        relations = [*self.listed, *tested]
        instance = Instance(
            self.variables, sigma=self.sigma, entailed=self._adjacencies(), notes=tuple(notes)
        )
        scheduled, design = self._by_fci(clock)
        relations += scheduled
        if isinstance(self.oracle, Graph):
            sheets = tabulate(self.oracle, design, self.max_given, self.sigma, self.oracle_name, clock.tick)
            instance = replace(instance, hard=tuple(sheets))
        elif self.oracle is not None and design:
            oracle = Oracle(design, self.max_given, self._ask)
            if self.on_demand:
                instance = replace(instance, oracle=oracle)
            else:
                for test in dict.fromkeys(oracle.tests()):
                    clock.tick()
                    relations.append(oracle.ask(*test))
        size = len(self.variables)
        hard = pack((relation for relation in relations if relation.weight is None), size, clock.tick)
        soft = pack((relation for relation in relations if relation.weight), size, clock.tick)
        return replace(instance, hard=(*hard, *instance.hard), soft=tuple(soft))

    def _by_fci(self, clock: Clock) -> tuple[list[Relation], tuple[Experiment, ...]]:
        """The oracle's answers on FCI's schedule, and the experiments that are left to test in full."""
        if self.schedule == "all":
            return [], self.design
        relations: list[Relation] = []
        in_full, room = [], MAX_TABULATED_TESTS if self.schedule == "auto" and not self.on_demand else 0
        for experiment in self.design:
            tester = partial(self._ask_each, clock, experiment.do)
            schedule = partial(FciSchedule, experiment.measured, tester, self.max_given)
            if (tests := experiment.count_tests(self.max_given)) > room:
                relations += schedule().run()
                continue
            try:
                relations += schedule(limit=tests // _TABULATED_PER_SCHEDULED).run()
            except ScheduleTooLong:
                in_full.append(experiment)
                room -= tests
        return relations, tuple(in_full)

    def _adjacencies(self) -> tuple[Formula, ...]:
        """Where every set is tested passively on all variables, a pair is adjacent just as in the true graph."""
        truth, names = self.oracle, self.variables
        if (
            not isinstance(truth, Graph)
            or self.max_given is not None
            or Experiment(truth.layout.nodes) not in self.design
        ):
            return ()
        pairs = combinations(range(len(names)), 2)
        return tuple(
            Adjacent(names[x], names[y]) for x, y in pairs if Inseparability(x, y, self.sigma).holds(truth)
        )

    def _from_data(self, clock: Clock, workers: Workers) -> tuple[Iterator[Relation], list[str]]:
        by_dataset: list[list[Relation]] = []
        notes: list[str] = []
        for tester in self.testers:
            relations, tally = self._test(tester, clock, workers)
            by_dataset.append(relations)
            notes += tally.notes(tester.data.name, tester.test_name)
        # By content, so that neither the order nor the names of the files steer the solver.
        by_dataset.sort(key=lambda relations: [relation[:6] for relation in relations])
        return chain.from_iterable(by_dataset), notes

    def _test(self, tester: DatasetTester, clock: Clock, workers: Workers) -> tuple[list[Relation], Tally]:
        relations, tally = [], Tally()
        if self.schedule == "fci":
            ask = partial(tester.test_sets, tick=clock.tick, tally=tally)
            return FciSchedule(tester.experiment.measured, ask, self.max_given).run(), tally
        largest = len(self.variables) if self.max_given is None else self.max_given
        pairs = tester.pairs()
        step = 1 if workers.count == 1 else len(pairs) // (4 * workers.count) + 1
        shares = [pairs[at : at + step] for at in range(0, len(pairs), step)]
        for found, share in workers.map(
            "Testing independence", _test_pairs, (tester, largest, clock), shares
        ):
            relations += found
            tally.merge(share)
        return relations, tally

    def _ask_each(
        self, clock: Clock, do: int, x: int, y: int, sets: Sequence[Sequence[int]]
    ) -> Iterator[Relation]:
        for given in sets:
            clock.tick()
            yield self._ask(x, y, bitset(given), do)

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
    common: tuple[DatasetTester, int, Clock], pairs: Sequence[tuple[int, int]]
) -> tuple[list[Relation], Tally]:
    (tester, max_given, clock), tally = common, Tally()
    return [each for x, y in pairs for each in tester.test_pair(x, y, max_given, clock.tick, tally)], tally
