"""Structure MCMC: short, independent runs of Metropolis-Hastings over graphs, each from a greedy start."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from satcausal.knowledge.formula import on_no_loop
from satcausal.mcmc.bitsets import Bitsets, blank, flags
from satcausal.mcmc.chain import ANY_LAWFUL, Chain
from satcausal.mcmc.constraints import Constraints
from satcausal.mcmc.extension import ExtendedSemantics, Extension
from satcausal.mcmc.kernel.state import BACKWARD, CONFOUNDED, FORWARD
from satcausal.models.interventions.shift_regression import evident_arrows
from satcausal.models.interventions.shifts import Shifts
from satcausal.models.prior import Prior
from satcausal.stats.correlations import Correlations

DRAWS = 10
"""The graphs kept from each run."""
_MOST_SWEEPS, _IDLE_SWEEPS = 20, 3
_PILOT_RUNS = 4
_PROMISING_PAIRS = 2
"""For each variable. They get half of the toggles."""


@dataclass(frozen=True)
class StructureMCMC:
    constraints: Constraints
    prior: Prior
    starts: tuple[int, ...]
    """Sparse graphs that obey the hard knowledge."""
    steps: int
    """In a full run. The first half are burn-in."""
    shifts: Shifts | None = None

    def chain(self, samples: Sequence[Correlations]) -> Chain:
        return Chain(samples, self.constraints, self.prior, self.shifts)

    def extended(self, extension: Extension, through: int = 0) -> StructureMCMC:
        """For graphs with hidden nodes. `through` is as for `Extension.knowledge`."""
        if not extension.size:
            return self
        semantics = self.constraints.semantics
        arrows = dict(zip(extension.places, self.prior.arrows, strict=True))
        # The fit of a hidden node's covariances needs it to be on no loop.
        loops = on_no_loop(extension.empty.names(extension.hidden))
        knowledge = (*extension.knowledge(self.constraints.knowledge, through), loops)
        constraints = Constraints(ExtendedSemantics(semantics, extension), knowledge)
        penalties = (arrows.get(node, max(self.prior.arrows)) for node in range(extension.window.layout.size))
        starts = (extension.graph(semantics.empty.with_edges(each)).edges for each in self.starts)
        return StructureMCMC(
            constraints, replace(self.prior, arrows=tuple(penalties)), tuple(starts), self.steps
        )

    def tabulated(self, graphs: Iterable[int]) -> list[Bitsets]:
        """The kernel's tables for each set of edges."""
        chain, tables = Chain([], self.constraints, self.prior), []
        for edges in graphs:
            chain.jump(edges)
            tables.append(chain.tables())
        return tables

    def begin(self, chain: Chain, random: np.random.Generator, sweeps: int = _MOST_SWEEPS) -> int:
        """Go to a good graph. Returns the steps to take from there."""
        chain.reseed(int(random.integers(1 << 63)))
        chain.jump(self.starts[random.integers(len(self.starts))])
        # A loop and its reverse fit the correlations alike, and no few steps lead from one to the other.
        evident = evident_arrows(self.shifts) if self.shifts and self.shifts.is_linear else []
        has_many_evident = chain.takes_shortcuts and len(evident) >= chain.layout.size
        ordered = _arrows_without_loops(chain, random, 1 if has_many_evident else sweeps)
        _add(chain, evident, ANY_LAWFUL)
        if has_many_evident:
            # Confounders come first, or else false arrows would stand in for them and close a large loop.
            chain.attempt([(*pair, CONFOUNDED) for pair in ordered], 0)
            chain.attempt([(*pair, FORWARD) for pair in evident], 0)  # Those that no longer pay go.
        settled = {*evident, *((head, tail) for tail, head in evident)}
        _add(chain, [arrow for arrow in ordered if arrow not in settled], 0 if evident else ANY_LAWFUL)
        if evident:  # Shed the false ones now, since trying every pair is slow in a large loop.
            chain.walk(self.steps // 10)
        return self.steps // 2 if has_many_evident else self.steps

    def run(self, chain: Chain, random: np.random.Generator) -> list[Bitsets]:
        """The tables of each draw."""
        steps = self.begin(chain, random)
        _favour_promising_pairs(chain)
        chain.walk(steps // 2)
        draws = []
        for _ in range(DRAWS):
            chain.walk(steps // (2 * DRAWS))
            draws.append(chain.tables())
        return draws

    def pilot(self, samples: Sequence[Correlations]) -> tuple[float, int]:
        """The score and the edges of a good graph: the best of a few runs, polished."""
        chain, random, outcomes = self.chain(samples), np.random.default_rng(0), []
        for _ in range(_PILOT_RUNS):
            self.run(chain, random)
            chain.walk(self.steps // 10, 0.3)  # It sheds the edges that only chance put in.
            outcomes.append((chain.neg_log_posterior, chain.edges))
        chain.jump(min(outcomes)[1])
        return polish(chain, self.steps)


def polish(chain: Chain, steps: int) -> tuple[float, int]:
    """Anneal from where the chain stands. Returns the score and the edges of the best graph met."""
    best = chain.neg_log_posterior, chain.edges
    _favour_promising_pairs(chain)
    for temperature in (0.7, 0.4, 0.2, 1e-6):
        chain.walk(steps // 4, temperature)
        best = min(best, (chain.neg_log_posterior, chain.edges))
    return best


def _arrows_without_loops(chain: Chain, random: np.random.Generator, sweeps: int) -> list[tuple[int, int]]:
    """Those of a good graph with no loops or confounders."""
    layout, order = chain.layout, random.permutation(chain.constraints.window.period)
    candidates, parents, useless = blank(layout.size, 3)
    idle = 0
    for sweep in range(sweeps):
        # The first order is random, and the parents that it needs would slow every later sweep.
        if sweep < 2:
            candidates[:] = parents
            chain.improve_order(order, order[:0].copy(), candidates, parents, useless)
        turns = random.permutation(len(order))
        idle = 0 if chain.improve_order(order, turns, candidates, parents, useless) else idle + 1
        if idle == _IDLE_SWEEPS:
            break
    return [(tail, head) for tail, head in np.argwhere(flags(parents).T).tolist()]


def _add(chain: Chain, arrows: Sequence[tuple[int, int]], limit: float) -> None:
    """Each that knowledge allows, if it raises the score by at most `limit`."""
    edges = chain.edges
    chain.attempt(((a, b, FORWARD) for a, b in arrows if not edges >> chain.layout.arrow(a, b) & 1), limit)


def _favour_promising_pairs(chain: Chain) -> None:
    size, pairs = chain.layout.size, chain.constraints.pairs
    toggles = np.column_stack([pairs.repeat(2, axis=0), np.resize([FORWARD, BACKWARD], 2 * len(pairs))])
    rises = chain.estimate(toggles).reshape(-1, 2).min(axis=1)
    promising = pairs[np.argsort(rises, kind="stable")[: _PROMISING_PAIRS * size]]
    chain.favour(np.concatenate([pairs, np.resize(promising, pairs.shape)]))
