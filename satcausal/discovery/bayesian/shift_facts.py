"""What the shifts of some experiments would show, were they free of error and one graph the truth."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import numpy as np

from satcausal.graphs.bits import bitset, lowest, members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And, Edge, Formula, Or, Path, Statement
from satcausal.mcmc.bitsets import unpacked
from satcausal.models.interventions.shifts import ExperimentContrast, Shifts
from satcausal.names import quoted
from satcausal.stats.arrays import Floats

_ROUNDING = 1e-9


@dataclass(frozen=True)
class ShiftFacts:
    """A variable moves just if a target is its ancestor. If effects are linear, the sizes also tell direct causes."""

    graph: Graph
    contrasts: Sequence[ExperimentContrast]
    possible: int
    """The arrows that neither knowledge nor an independence rules out."""

    def summed_up(self) -> Formula:
        """In few paths, since a solver is much quicker with edges."""
        layout, paths, arrows = self.graph.layout, list[Formula](), self._determined
        steps, children = self._sure.edges, self.graph.neighbours()[0]
        for contrast in (each for each in self.contrasts if each.moved.bit_count() == 1 and not each.held):
            steps |= layout.arrows_between(
                contrast.moved, children[lowest(contrast.moved)] & contrast.non_targets
            )
        # That a target reaches its own children is stated, and longer paths follow from such steps.
        chained = self.graph.with_edges(steps)
        for contrast in self.contrasts:
            moved = _reached(self.graph, contrast)
            still = contrast.non_targets & ~moved
            arrows |= layout.arrows_between(moved & contrast.seen | contrast.moved, still)
            wanted = moved & contrast.non_targets & ~_reached(self._sure, contrast)
            if not contrast.held:
                wanted &= ~_reached(chained, contrast) | children[lowest(contrast.moved)]
            if contrast.seen | contrast.moved | contrast.held != layout.nodes:
                wanted |= still
            paths += [self._movement(contrast, node) for node in members(wanted)]
        return And(*map(self._arrow, members(arrows)), *paths)

    def cited(self, shifts: Shifts) -> Iterator[Statement]:
        """Each with what was measured. A shift too small to see is left to the arrows that lead to it."""
        names = self.graph.variables
        for contrast in self.contrasts:
            implied = _reached(self._sure, contrast)
            for node in members(contrast.non_targets):
                shift = shifts.described(contrast.number, node, names)
                formula = self._movement(contrast, node)
                if shift.low * shift.high > 0 or not implied >> node & 1:
                    yield Statement(formula, None, f"{formula}: {shift}")
        for arrow in members(self._determined):
            (tail, head), formula = self.graph.layout.ends(arrow), self._arrow(arrow)
            verb = "follows" if self.graph.edges >> arrow & 1 else "does not follow"
            text = f"over the experiments, {quoted(names[head])} {verb} {quoted(names[tail])} beyond its other causes"
            own = (each for each in shifts.alone.get(tail, ()) if shifts.test(each, head).p is not None)
            measured = (str(shifts.described(each, head, names)) for each in own)
            yield Statement(formula, None, "; ".join([f"{formula}: {text}", *measured]))

    @cached_property
    def _determined(self) -> int:
        """The arrows whose slopes are fixed, at 0 or not: no mixture of other possible parents moves as the tail."""
        layout, shifts, determined = self.graph.layout, self._generic_shifts(), 0
        possible = self.graph.with_edges(self.possible).neighbours()[1]
        movable = bitset(node for node, parents in enumerate(possible) if parents)
        for node, parents in enumerate(possible):
            used = [
                number
                for number, each in enumerate(self.contrasts)
                if each.non_targets >> node & 1 and not parents & movable & ~each.seen & ~each.moved
            ]
            if used and (tails := members(parents)):
                _, sizes, axes = np.linalg.svd(shifts[np.ix_(used, tails)], full_matrices=False)
                shares = (axes[sizes > _ROUNDING] ** 2).sum(axis=0)
                spanned = bitset(
                    tail for tail, share in zip(tails, shares, strict=True) if share > 1 - _ROUNDING
                )
                determined |= layout.arrows_between(spanned, 1 << node)
        return determined

    @cached_property
    def _sure(self) -> Graph:
        return self.graph.with_edges(self.graph.edges & self._determined)

    def _generic_shifts(self) -> Floats:
        """By contrast and node, under random slopes, which cancel nowhere."""
        size, random = self.graph.layout.size, np.random.default_rng(0)
        arrows = unpacked(self.graph.edges & self.graph.layout.arrows, size * size).reshape(size, size)
        slopes = arrows * random.uniform(0.5, 1, arrows.shape)
        stable = slopes / (1.1 * max(np.abs(np.linalg.eigvals(slopes)).max(), 1))
        totals = {
            held: np.linalg.inv(np.eye(size) - stable * ~unpacked(held, size))
            for held in {each.held for each in self.contrasts}
        }
        pushes = (unpacked(each.moved, size) * random.uniform(1, 2, size) for each in self.contrasts)
        return np.array([push @ totals[each.held] for push, each in zip(pushes, self.contrasts, strict=True)])

    def _movement(self, contrast: ExperimentContrast, node: int) -> Formula:
        graph, held = self.graph, self.graph.names(contrast.held)
        paths = [Path(target, graph.variables[node], avoiding=held) for target in graph.names(contrast.moved)]
        formula = Or(*paths) if len(paths) > 1 else paths[0]
        return formula if _reached(graph, contrast) >> node & 1 else ~formula

    def _arrow(self, arrow: int) -> Formula:
        edge = Edge(*(self.graph.variables[node] for node in self.graph.layout.ends(arrow)))
        return edge if self.graph.edges >> arrow & 1 else ~edge


def _reached(graph: Graph, contrast: ExperimentContrast) -> int:
    below = graph.descendants(contrast.held)
    return reduce(or_, (below[node] for node in members(contrast.moved)), contrast.moved)
