"""The backbone: the features on which all fitting graphs agree."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field

from satcausal.errors import OutOfTime
from satcausal.findings.features import Status
from satcausal.graphs.bits import Lookup, bitset, lowest, members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Atom, Formula
from satcausal.runtime.clock import report
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.guesses import filled
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Contradiction, Instance


@dataclass
class Backbone:
    """What is established so far, as sets of features. It is valid whenever the work is stopped."""

    features: Features
    present: int = 0
    absent: int = 0
    seen_true: int = 0
    seen_false: int = 0
    proved: bool = True
    """Whether each graph seen is proved to fit. If not, an unknown feature may be settled after all."""
    _sets_when_read: tuple[int, ...] = field(default=(), init=False, compare=False)
    _lookups: dict[Status, Lookup] = field(default_factory=dict, init=False, compare=False)
    """They spare `status` from copying the long sets for each feature."""

    @property
    def open(self) -> int:
        return self.features.all & ~(self.present | self.absent | self.seen_true & self.seen_false)

    def status(self, feature: int) -> Status:
        if self._sets_when_read != (state := (self.present, self.absent, self.seen_true, self.seen_false)):
            self._lookups = {
                "present": Lookup(self.present),
                "absent": Lookup(self.absent),
                "undecided": Lookup(self.open),
            }
        self._sets_when_read = state
        return next((status for status, found in self._lookups.items() if feature in found), "unknown")

    def see(self, graph: Graph) -> None:
        """Record a graph that fits."""
        among = self.open | self.features.monotone
        true = self.features.true_in(graph, among)
        self.seen_true |= true
        self.seen_false |= among & ~true

    def merge(self, other: Backbone) -> None:
        self.present |= other.present
        self.absent |= other.absent
        self.seen_true |= other.seen_true
        self.seen_false |= other.seen_false
        self.proved &= other.proved


def settle(
    backbone: Backbone,
    solver: Solver,
    wanted: int = -1,
    attempt: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> None:
    """Decide the wanted features. For each, ask for a graph with the value not yet seen.

    Each graph found strikes out all the features on which it differs from the earlier ones.
    An `attempt` surrounds each search, and may give it up.
    """
    features = backbone.features
    _begin(backbone, solver)
    total = (features.all & wanted).bit_count()
    for group in (features.edges, features.all):
        _settle_by_bounds(backbone, solver)
        while remaining := backbone.open & wanted & group:
            left = (backbone.open & wanted).bit_count()
            report("Deciding features", total - left, total)
            # Proving edges absent comes first, because it shrinks every later encoding.
            feature = lowest(remaining & backbone.seen_false or remaining)
            with attempt():
                _decide(backbone, solver, feature)
            wanted &= ~(1 << feature)
            backbone.proved &= solver.proved


def settle_in_parallel(backbone: Backbone, solver: Solver, instance: Instance, workers: Workers) -> None:
    """Like `settle`, with the open features dealt out among the workers."""
    if workers.count > 1:
        _begin(backbone, solver)
        candidates = members(backbone.open)
        shares = [bitset(candidates[start :: workers.count]) for start in range(workers.count)]
        common = instance, solver.setup, backbone
        for part in workers.map("Deciding features", _settle_share, common, shares):
            backbone.merge(part)
    settle(backbone, solver)


def _settle_share(common: tuple[Instance, Setup, Backbone], share: int) -> Backbone:
    instance, setup, start = common
    backbone = Backbone(start.features)
    backbone.merge(start)
    with suppress(OutOfTime), Solver(instance, setup) as solver:
        settle(backbone, solver, share)
    return backbone


def _begin(backbone: Backbone, solver: Solver) -> None:
    """Make sure that some graph fits, and record all that are known to."""
    _settle_by_bounds(backbone, solver)
    _settle_entailed(backbone, solver)
    if not solver.witnesses:
        report("Looking for a graph that fits")
        if not solver.has_only_knowledge:  # Such a solver already prefers a sparse graph.
            solver.prefer(-1)
        if solver.find() is None:
            raise Contradiction
    for graph in solver.witnesses:
        backbone.see(graph)
    backbone.proved &= solver.proved


def _decide(backbone: Backbone, solver: Solver, feature: int) -> None:
    features, seen = backbone.features, bool(backbone.seen_true >> feature & 1)
    formula, edges = features.formula(feature, not seen), _promising_edges(backbone, feature)
    if solver.has_only_knowledge:
        graph = _find_by_filling(solver, formula, 0 if seen else edges)
    else:
        solver.prefer(edges)
        graph = solver.find(formula, also=_aids(features, solver, feature, seen))
    if graph is not None:
        backbone.see(graph)
        return
    solver.learn(features.formula(feature, seen))
    if seen:
        backbone.present |= 1 << feature
        if features.ancestors >> feature & 1:
            _chain_ancestors(backbone, solver)
    else:
        backbone.absent |= 1 << feature
        solver.rule_out(1 << feature)


def _find_by_filling(solver: Solver, formula: Formula, edges: int) -> Graph | None:
    """Try a fitting graph with all the edges that it can take, or else a sparse one. Loops are costly to learn from."""
    fitting, edges = solver.witnesses[0], edges & solver.backend.possible.edges
    guess = filled(solver.rules, fitting, edges)
    if not solver.semantics.holds(formula, guess):
        sparse = guess.with_edges(solver.helpful_edges(formula))
        full = filled(solver.rules, sparse, edges)
        guess = full if solver.fits(full) else sparse
    solver.prefer(guess.edges)
    if solver.fits(guess):
        return solver.find(formula, also=solver.backend.graph_literals(guess.edges)) or solver.find(formula)
    return solver.find(formula)


def _aids(features: Features, solver: Solver, feature: int, seen: bool) -> list[int]:
    """Assumptions that speed up the search for a feature's other value, and cannot make it fail."""
    if not features.monotone >> feature & 1:
        return []
    ends = features.layout.ends(feature)
    if not features.ancestors >> feature & 1:
        return solver.harmless_links(spared=ends)
    return solver.harmless_links(spared=None) + (solver.outside_ancestry(*ends) if seen else [])


def _promising_edges(backbone: Backbone, feature: int) -> int:
    """Dense graphs meet the dependences easily, so as a rule only edges never yet seen missing are left out."""
    features, unmissed = backbone.features, backbone.open & backbone.seen_true
    unseen = backbone.open & features.edges & ~unmissed
    if unseen >> feature & 1:  # The edges seen before would crowd out all of these but the one asked for.
        return unseen
    return ~(unmissed & features.edges)


def _chain_ancestors(backbone: Backbone, solver: Solver, further: int = 0) -> None:
    """An ancestor of an ancestor is one. A solver would take long to see that, a cut at a time."""
    features = backbone.features
    known = (backbone.present & features.ancestors) >> 2 * features.layout.square | further
    backbone.present |= (
        features.monotone_true_in(solver.semantics.empty.with_edges(known)) & features.ancestors
    )


def _settle_entailed(backbone: Backbone, solver: Solver) -> None:
    """A known graph may tell some of the other formulas outright, such as all the adjacencies."""
    features = backbone.features
    for feature in members(backbone.open & ~features.monotone) if solver.instance.known else ():
        if isinstance(atom := features.formula(feature), Atom):
            value = solver.instance.entails(solver.semantics.condition(atom))
            backbone.present |= (value is True) << feature
            backbone.absent |= (value is False) << feature


def _settle_by_bounds(backbone: Backbone, solver: Solver) -> None:
    """Every fitting graph lies between the edges known to be present and those not known to be absent."""
    features, largest = backbone.features, solver.backend.possible
    smallest = largest.with_edges(backbone.present & features.edges | solver.rules.edges[True])
    largest = largest.with_edges(largest.edges & ~backbone.absent)
    backbone.present |= features.monotone_true_in(smallest)
    backbone.absent |= features.monotone & ~features.monotone_true_in(largest)
    if features.ancestors:
        backbone.absent |= solver.unreachable << 2 * features.layout.square & features.ancestors
        _chain_ancestors(backbone, solver, solver.rules.ancestry[True])
