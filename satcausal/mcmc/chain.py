"""A Markov chain over graphs: the kernel's memory, and the calls that move it."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numba
import numpy as np

from satcausal.graphs.bits import bitset, members
from satcausal.graphs.window import Window
from satcausal.mcmc.between import laid_out
from satcausal.mcmc.bitsets import Bitsets, blank, edges_of, edit_of, packed, packed_all
from satcausal.mcmc.constraints import Constraints
from satcausal.mcmc.kernel import metropolis, ordering, words_for
from satcausal.mcmc.kernel.between import SOURCELESS
from satcausal.mcmc.kernel.compiling import variant
from satcausal.mcmc.kernel.state import (
    BLOCK,
    CACHED,
    CURSOR,
    EDIT,
    TABLES,
    VIEW,
    ProposalDistribution,
    Regressions,
    State,
)
from satcausal.models.interventions.shifts import Shifts
from satcausal.models.prior import Prior
from satcausal.runtime.clock import tick
from satcausal.stats.arrays import Floats
from satcausal.stats.correlations import Correlations
from satcausal.stats.design import Design

Edit = tuple[int, int, int]
"""Two nodes, and the edges between them to flip."""

ANY_LAWFUL = sys.float_info.max
"""As a limit: take an edit whatever it scores, unless it breaks hard knowledge."""
_NO_SCRIPT, _NO_RISES = np.zeros(0, dtype=EDIT), np.zeros(0)
_SECONDS_PER_CALL = 0.05
"""Between two looks at the clock. How steps are split into calls has no effect on where they lead."""
SHORTCUTS_FROM = 33
"""The variables from which a linear screen takes shortcuts. They slow the mixing, but a step can change many terms."""
_HIGHEST_BARRIER = 4.0
"""In nats. A move that changes the order shifts large amounts between terms, and must not be stuck for that."""
_FACTOR_CELLS = 1 << 20
_ENTRY_POINTS: dict[Any, Any] = {}


class Chain:
    """It starts at the graph with no edges, whatever the knowledge."""

    def __init__(
        self,
        samples: Sequence[Correlations],
        constraints: Constraints,
        prior: Prior,
        shifts: Shifts | None = None,
    ) -> None:
        self.layout = constraints.semantics.empty.layout
        if not samples or samples[0].design.do:  # The first view holds the whole graph.
            samples = [Correlations(Design(0, 0, 0), {}, 1, np.zeros((0, 0))), *samples]
        cursor = np.zeros(1, dtype=CURSOR)
        cursor["confounder_penalty"] = prior.confounder
        cursor["depth_penalty"] = prior.depth
        self.takes_shortcuts = shifts is not None and shifts.is_linear and self.layout.size >= SHORTCUTS_FROM
        cursor["highest_barrier"] = _HIGHEST_BARRIER * self.takes_shortcuts
        self._state = State(
            cursor,
            _views(samples, constraints.window, constraints.semantics.sigma, prior),
            constraints.masks.copy(),
            _regressions([each.matrix for each in samples], self.layout.size),
            constraints.circuit(),
            _proposals(constraints.pairs, constraints),
            laid_out(shifts, self.layout.size, prior.tempering),
        )
        cursor["sourceless"] = SOURCELESS * np.bitwise_count(self._state.between.sets["clear"]).sum()
        self.constraints = constraints
        self._cursor, self._stride = cursor[0], 256

    @property
    def neg_log_posterior(self) -> float:
        """The graph's "score": minus its log posterior, in nats, less that of the graph with no edges."""
        return float(self._cursor["misfit"] + self._cursor["sparsity"] + self._cursor["disbelief"])

    @property
    def edges(self) -> int:
        nodes = self._state.views[0]["nodes"][: self.layout.size]
        return edges_of(np.array([nodes["children"], nodes["spouses"]]))

    def reseed(self, seed: int) -> None:
        self._cursor["seed"] = seed

    def tables(self) -> Bitsets:
        """The present graph as the kernel's `TABLES` of node sets."""
        tables = blank(self.layout.size, len(TABLES))
        self._call(metropolis.tabulate, self._state.views, tables)
        return tables

    def jump(self, edges: int) -> None:
        """Go to a graph, which must obey the hard knowledge."""
        changed = (edges ^ self.edges) & self.constraints.window.classes
        self.attempt((edit_of(edge, self.layout) for edge in members(changed)), math.inf)
        self.attempt([(0, 1, 0)], ANY_LAWFUL)  # No change, but it weighs the beliefs.

    def attempt(self, edits: Iterable[Edit] | np.ndarray, limit: float, is_rough: bool = False) -> Floats:
        """Make each edit in turn, if the score rises by at most `limit`. Returns the rises.

        With a limit of minus infinity no edit is made, and unless `is_rough`, each rise is exact apart from beliefs.
        """
        script = (
            np.array(edits if isinstance(edits, np.ndarray) else list(edits), np.int64).view(EDIT).ravel()
        )
        rises = np.zeros(len(script))
        self._advance(script, len(script), 1.0, limit, is_rough, rises)
        return rises

    def estimate(self, edits: np.ndarray) -> Floats:
        """The rise that each edit would bring. With shortcuts, only its own two nodes are rescored."""
        return self.attempt(edits, -math.inf, is_rough=self.takes_shortcuts)

    def walk(self, steps: int, temperature: float = 1.0) -> None:
        self._advance(_NO_SCRIPT, steps, temperature, 0.0, False, _NO_RISES)

    def favour(self, pairs: np.ndarray) -> None:
        """From now on, toggle edges between these pairs, each as often as it is listed."""
        self._state = self._state._replace(proposals=_proposals(pairs, self.constraints))

    def improve_order(
        self, order: np.ndarray, turns: np.ndarray, candidates: Bitsets, parents: Bitsets, useless: Bitsets
    ) -> bool:
        tick()
        return bool(
            self._call(ordering.improve_order, self._state, order, turns, candidates, parents, useless)
        )

    def _advance(
        self, script: np.ndarray, steps: int, temperature: float, limit: float, is_rough: bool, rises: Floats
    ) -> None:
        cursor = self._cursor
        cursor["step"] = 0
        while True:
            tick()
            started, stop = time.perf_counter(), min(int(cursor["step"]) + self._stride, steps)
            self._call(metropolis.advance, self._state, script, stop, temperature, limit, is_rough, rises)
            if stop == steps:
                return
            is_quick = time.perf_counter() - started < _SECONDS_PER_CALL
            self._stride = 2 * self._stride if is_quick else self._stride // 2 + 1

    def _call(self, function: Any, *arguments: Any) -> Any:
        """Arguments always have the same types. Working those out afresh would cost more than most calls."""
        function = variant(function, words_for(self.layout.size))
        if function not in _ENTRY_POINTS:
            _ENTRY_POINTS[function] = function.compile(tuple(map(numba.typeof, arguments)))
        return _ENTRY_POINTS[function](*arguments)


def _views(samples: Sequence[Correlations], window: Window, sigma: bool, prior: Prior) -> np.ndarray:
    layout, past = window.layout, window.past
    views, size = np.zeros(len(samples), dtype=VIEW(words_for(layout.size))), layout.size
    for number, (view, sample) in enumerate(zip(views, samples, strict=True)):
        measured, do, given, _ = sample.design
        view["number"], view["size"], view["sigma"] = number, size, sigma
        view["rows"], view["penalty"], view["width_penalty"] = prior.of_sample(sample, samples)
        view["columns"], view["scored"] = packed(measured, size), packed(measured & ~given & ~past, size)
        view["do"], view["given"] = packed(do, size), packed(given, size)
        view["selecting"], view["past"], view["period"] = view["given"], packed(past, size), window.period
        nodes, least = view["nodes"][:size], (given | past).bit_count()
        view["up_to_rank"][least] = packed(given | past, size)
        nodes["arrow_penalty"], view["hub_penalties"][:size] = prior.arrows, prior.hub_penalties
        view["discounted"] = packed(bitset(prior.discounts), size)
        nodes["discount"][list(prior.discounts)] = list(prior.discounts.values())
        nodes["footprint"] = packed_all([1 << node for node in range(size)])
        nodes["rank"] = [(given | past | 1 << node).bit_count() for node in range(size)]
        view["up_to_rank"][least + 1 :] = packed(layout.nodes, size)
        for node, span in sample.spans.items():
            nodes["first_column"][node], nodes["width"][node] = span.start, len(span)
    return views


def _proposals(pairs: np.ndarray, constraints: Constraints) -> ProposalDistribution:
    counts = np.zeros((constraints.semantics.empty.layout.size,) * 2)
    np.add.at(counts, tuple(pairs.T), 1)
    return ProposalDistribution(
        np.ascontiguousarray(pairs, dtype=np.int64), counts + counts.T, constraints.knots.copy()
    )


def _regressions(correlations: Sequence[Floats], size: int) -> Regressions:
    width = max(map(len, correlations))
    padded = np.zeros((len(correlations), width, width))
    for slot, matrix in zip(padded, correlations, strict=True):
        slot[: len(matrix), : len(matrix)] = matrix
    slots = 1 << min((32 * width * width * len(correlations)).bit_length(), 18)
    room = width + BLOCK
    count = max(min(size * len(correlations), _FACTOR_CELLS // room**2), 1)
    factors, columns = np.zeros((count, room, room)), np.zeros((count, room), dtype=np.int64)
    return Regressions(padded, np.zeros(slots, dtype=CACHED), factors, columns, columns - 1)
