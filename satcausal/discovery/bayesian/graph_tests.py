"""What tests say of one graph: which independences fail, which edges are unconfirmed, and which may be missing."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import combinations
from operator import or_

from satcausal.graphs.bits import bitset, lowest, members
from satcausal.graphs.connection import Connection
from satcausal.graphs.graph import Graph
from satcausal.graphs.separators import ancestors
from satcausal.knowledge.formula import Dependent
from satcausal.mcmc.constraints import Constraints
from satcausal.models.interventions.shifts import Shifts
from satcausal.names import quoted
from satcausal.runtime.clock import tick
from satcausal.stats.association import DETERMINED, LARGEST_MISSABLE, LEVEL, Association, combined_p_value
from satcausal.stats.separations import Testable, TestedConnection, direct_test, implied, rejected
from satcausal.stats.sufficient import SufficientStatistics, Variation

_RELIABLE, _NEARLY_EXACT = 0.6, 0.9
"""Shares of a sensor's variance that are not error: the least, and the least for one that has other causes too."""


class GraphTests:
    def __init__(
        self,
        graph: Graph,
        samples: Sequence[SufficientStatistics],
        constraints: Constraints,
        shifts: Shifts | None = None,
    ) -> None:
        self.graph, self.samples, self._constraints, self.shifts = graph, samples, constraints, shifts
        self._sigma = constraints.semantics.sigma

    @cached_property
    def implied(self) -> list[tuple[Testable, Connection]]:
        return list(implied(self.samples, self.graph, self._sigma))

    @cached_property
    def rejected(self) -> list[TestedConnection]:
        return sorted(rejected(self.implied), key=lambda each: -each.association.nats)

    def statement(self, tested: TestedConnection) -> str:
        test, graph = tested.connection, self.graph
        ends = graph.variables[test.x], graph.variables[test.y]
        formula = str(~Dependent(*ends, graph.names(test.given), graph.names(test.do)))
        formula = f"{formula}, {tested.source.remark}" if tested.source.remark else formula
        if tested.association.is_interaction:
            (modifier,) = graph.names(tested.source.modifier(test.x, test.y))
            return f"{formula} (an interaction: their association changes with {quoted(modifier)})"
        return f"{formula} (partial correlation {tested.association.size:.2f})"

    @cached_property
    def unconfirmed(self) -> int:
        """The edges of pairs whose robust test finds nothing, or cannot tell, and that knowledge does not ask for."""
        graph, doubted = self.graph, 0
        for (a, b), found in self._direct.items():
            tick()
            joining = graph.edges & graph.layout.between(a, b) & ~self._shown
            is_idle = bool(found) and combined_p_value([each.association for each in found]) >= LEVEL
            if (is_idle or self._is_misfit(a, b) or self._has_double(a, b)) and self._constraints.can_spare(
                graph, doubted | joining
            ):
                doubted |= joining
        return doubted

    @property
    def misfits(self) -> list[tuple[int, int]]:
        """The linked pairs whose association may be due to what the model leaves out."""
        between = self.graph.layout.between
        return [pair for pair in self._direct if self.unconfirmed & between(*pair) and self._is_misfit(*pair)]

    def experimental_p_value(self, cause: int, effect: int) -> float:
        """For the total effect, whichever path it takes, in the experiments that vary the cause."""
        varying = (each for each in self.samples if (each.design.do | each.design.given) >> cause & 1)
        found = [
            each.test(min(cause, effect), max(cause, effect), each.design.do)
            for each in varying
            if each.design.has_pair(cause, effect)
        ]
        return min(combined_p_value(found), combined_p_value(self.shifts_of(cause, effect)))

    @property
    def unmeasured(self) -> int:
        """The nodes of the newest slice that no sample has, not even by an estimate or as a constant."""
        known = (each.design.measured | each.design.given for each in self.samples)
        return self.graph.layout.nodes & ~self._constraints.window.past & ~reduce(or_, known, 0)

    @cached_property
    def varied(self) -> int:
        """The nodes that some experiment set or moved."""
        moved = (each.moved for each in self.shifts.contrasts) if self.shifts else ()
        return reduce(or_, (*(each.design.do | each.design.contexts for each in self.samples), *moved), 0)

    @cached_property
    def close_pairs(self) -> list[tuple[int, int]]:
        """The ends of arrows that agree as well as two sensors of one quantity would, and that no experiment parts."""
        varied, parents = self.varied | self._constraints.window.past, self.graph.neighbours()[1]

        def agree(a: int, b: int) -> bool:
            least = _RELIABLE if parents[a] == 1 << b or parents[b] == 1 << a else _NEARLY_EXACT
            tests = sorted(self._plain_tests(a, b, 0), key=lambda each: -each.freedom)
            return any(each.size**2 > least for each in tests[:1])

        one_way = ((a, b) for a, b in self._direct if (parents[a] >> b ^ parents[b] >> a) & 1)
        return [(a, b) for a, b in one_way if not varied & (1 << a | 1 << b) and agree(a, b)]

    def as_readings(self, hidden: int) -> int:
        """The arrows to a hidden node from children that have no other edge. Each may be that node, read with error."""
        parents = self.graph.neighbours()[1]
        return self._constraints.window.classes & bitset(
            self.graph.layout.arrow(node, lowest(parents[node]))
            for node, (*_, around) in enumerate(self.graph.around())
            if around & hidden and around.bit_count() == 1 and parents[node]
        )

    def weak_in_screen(self, unlikely: int) -> int:
        """The arrows out of targets that are `unlikely`, or with far from linear responses, whose heads did not move.

        Any of many such arrows would close a loop, which soaks up weak correlations.
        """
        layout, shifts = self.graph.layout, self.shifts
        if not shifts:
            return 0
        targets = reduce(or_, (each.moved for each in shifts.contrasts), 0)
        weak = self.graph.edges & layout.arrows_between(targets, layout.nodes) & unlikely
        for arrow in () if shifts.is_linear else members(self.graph.edges & layout.arrows):
            if (found := self.shifts_of(*layout.ends(arrow))) and combined_p_value(found) >= LEVEL:
                weak |= 1 << arrow
        return weak & ~self._constraints.rules.edges[True]

    def are_associated(self, a: int, b: int) -> bool:
        """Or were never measured together."""
        found = list(self._plain_tests(a, b, 0))
        return not found or combined_p_value(found) < LEVEL

    def stirs_everything(self, cause: int) -> bool:
        return bool(self.shifts and self.shifts.stands_apart(cause))

    @cached_property
    def has_background(self) -> bool:
        """Then a shift of 0 says nothing of the paths through what every data set has knocked out."""
        return bool(self.shifts and self.shifts.is_background.any())

    def shifts_of(self, cause: int, effect: int) -> list[Association]:
        return self.shifts.total(cause, effect) if self.shifts else []

    @cached_property
    def hinted(self) -> int:
        """The edges that the graph lacks, though the interval for their pair does not hold 0."""
        return bitset(edge for edge, found in self._own_tests.items() if combined_p_value(found) < LEVEL)

    @cached_property
    def bounds(self) -> dict[int, float]:
        """For each edge that the graph lacks and could have, the largest partial correlation it could have unseen."""
        graph, bounds = self.graph, {}
        for edge in members(
            self._constraints.window.classes & ~graph.edges & ~self._constraints.rules.edges[False]
        ):
            tick()
            own = min((each.bound for each in self._own_tests.get(edge, ())), default=1.0)
            bounds[edge] = own if own <= LARGEST_MISSABLE else self._indirect_bound(edge, own)
            if edge >= graph.layout.square:  # What acts on whole groups leaves no trace within them.
                tests = self.by_pair.get(graph.layout.ends(edge), ())
                between = (found.bound for source, _, found in tests if source.variation is Variation.BETWEEN)
                bounds[edge] = max(bounds[edge], min(between, default=0))
        return bounds

    @cached_property
    def missable(self) -> int:
        """The edges that could be large and yet unseen."""
        return bitset(edge for edge, bound in self.bounds.items() if bound > LARGEST_MISSABLE)

    @cached_property
    def with_own_test(self) -> int:
        return bitset(
            edge for edge, found in self._own_tests.items() if any(each.p is not None for each in found)
        )

    @cached_property
    def by_pair(self) -> dict[tuple[int, int], list[TestedConnection]]:
        found = defaultdict(list)
        for source, connection in self.implied:
            tick()
            found[connection.x, connection.y].append(TestedConnection.of(source, connection))
        return dict(found)

    @cached_property
    def _own_tests(self) -> dict[int, list[Association]]:
        """By edge. Setting a variable hides what acts on it, so such a test speaks of one direction only."""
        by_edge = defaultdict(list)
        for pair, tests in self.by_pair.items():
            for _, connection, found in tests:
                for edge in self.graph.layout.each_between(*pair, connection.do):
                    by_edge[edge].append(found)
        for arrow, found in self._by_shifts.items():
            if not self.graph.edges >> arrow & 1:
                by_edge[arrow].append(found)
        return dict(by_edge)

    @cached_property
    def _by_shifts(self) -> dict[int, Association]:
        """By arrow: whether the mean of its head follows that of its tail, beyond the other parents'."""
        found: dict[int, Association] = {}
        if not self.shifts:
            return found
        for head, parents in enumerate(self.graph.neighbours()[1]):
            tests = self.shifts.direct(head, parents)
            for tail in members(parents):
                if own := self.shifts.direct(head, parents ^ 1 << tail).get(tail):
                    tests[tail] = own
            found |= {self.graph.layout.arrow(tail, head): each for tail, each in tests.items()}
        return found

    @cached_property
    def _shown(self) -> int:
        """The arrows that the shifts bear out, whatever the correlations say."""
        return bitset(arrow for arrow, found in self._by_shifts.items() if found.is_below(LEVEL**2))

    @cached_property
    def _direct(self) -> dict[tuple[int, int], list[TestedConnection]]:
        """For each pair that the graph joins, the tests that its edges alone could fail."""
        graph, layout = self.graph, self.graph.layout
        found: dict[tuple[int, int], list[TestedConnection]] = {}
        classes = graph.edges & self._constraints.window.classes
        for a, b in sorted({tuple(sorted(layout.ends(edge))) for edge in members(classes)}):
            tick()
            active = (each for each in self.samples if graph.joins(a, b, each.design.do))
            tests = (
                direct_test(each, graph, a, b, self._sigma) for each in active if each.design.has_pair(a, b)
            )
            found[a, b] = [test for test, is_alone in tests if is_alone]
        return found

    @cached_property
    def _proxies(self) -> list[dict[int, float]]:
        """For each node: itself, its neighbours and its spouses, with their least partial correlations."""
        proxies = [{node: 1.0} for node in range(self.graph.layout.size)]
        for (a, b), found in self._direct.items():
            if least := max((each.association.least for each in found), default=0):
                proxies[a][b] = proxies[b][a] = least
        _, parents, spouses = self.graph.neighbours()
        for child in range(len(proxies)):
            for a, b in combinations(members(parents[child] | spouses[child]), 2):
                tests = self._plain_tests(a, b, 1 << child)
                if b not in proxies[a] and (least := max((each.least for each in tests), default=0)):
                    proxies[a][b] = proxies[b][a] = least
        return proxies

    def _is_misfit(self, a: int, b: int) -> bool:
        """Whether robust tests put an association in doubt, given a separator or what may act on the pair."""
        near = self._possible_causes(a, b)
        shared = [(each, near) for each in self.samples if each.design.has_pair(a, b)]
        beyond_doubt = LEVEL / math.comb(self.graph.layout.size, 2)
        for tests in ([(source, connection.given) for source, connection, _ in self._direct[a, b]], shared):
            plain, robust = (
                combined_p_value([source.test(a, b, given, level) for source, given in tests])
                for level in (0, LEVEL)
            )
            if plain < LEVEL**2 and robust > max(plain / LEVEL, beyond_doubt):
                return True
        return False

    def _has_double(self, a: int, b: int) -> bool:
        """Whether one end is a nearly exact measure of other variables, so that the link could as well be theirs."""
        found = list(self._plain_tests(a, b, self._possible_causes(a, b)))
        return bool(found) and all(each.obstacle == DETERMINED for each in found)

    def _plain_tests(self, a: int, b: int, given: int) -> Iterator[Association]:
        """In each sample that has the pair, without the robust checks."""
        return (each.test(a, b, given, 0) for each in self.samples if each.design.has_pair(a, b))

    def _possible_causes(self, a: int, b: int) -> int:
        """The parents of either and the neighbours of both, since a false link leaves directions wrong."""
        parents, around = self.graph.neighbours()[1], self.graph.around()
        (*_, around_a), (*_, around_b) = around[a], around[b]
        return parents[a] | parents[b] | around_a & around_b

    def _indirect_bound(self, edge: int, own: float) -> float:
        """An edge would also relate the neighbours of its ends, by as much less as they are related to those."""
        graph, (a, b) = self.graph, self.graph.layout.ends(edge)
        if edge < graph.layout.square and self._constraints.bans_ancestry(
            ancestors(graph, 1 << a), graph.descendants()[b] | 1 << b
        ):  # Only the directions of other edges rule it out.
            return _usual_missable(max((each.whole.rows for each in self.samples), default=0))
        candidates = [
            (bound, connection)
            for x, near in self._proxies[a].items()
            for y, far in self._proxies[b].items()
            for _, connection, found in self.by_pair.get((min(x, y), max(x, y)), ())
            if (bound := found.bound / (near * far)) <= LARGEST_MISSABLE
        ]
        fuller = graph.with_edges(graph.edges | 1 << edge)
        return next(
            (bound for bound, test in sorted(candidates, key=lambda each: each[0]) if test.holds(fuller)), own
        )


def _usual_missable(rows: float) -> float:
    """The bound for a correlation that came out one standard error from zero."""
    return Association(1, freedom=max(rows - 2, 2), nats=0.5).bound
