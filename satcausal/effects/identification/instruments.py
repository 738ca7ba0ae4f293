"""Finds instruments: variables that go with the cause, and would not go with the outcome if the cause were set."""

from __future__ import annotations

from collections.abc import Iterator

from satcausal.effects.identification.absences import absences
from satcausal.effects.identification.adjustment import Target
from satcausal.effects.identification.estimands import (
    DETOURS_JUDGED,
    DataSource,
    Estimand,
    Estimands,
    Regression,
)
from satcausal.graphs.bits import members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.separators import separator
from satcausal.knowledge.formula import And, Dependent, Formula, Path, instrument


def by_instruments(estimands: Estimands) -> Iterator[Estimand]:
    searches = (
        InstrumentSearch(estimands, *each) for each in estimands.targets(estimands.cause, estimands.outcome)
    )
    if stage := tuple(filter(None, (search.regression() for search in searches))):
        yield Estimand("instrument", (stage,))


def stated_instruments(estimands: Estimands) -> list[tuple[int, int]]:
    """Each with what it is given."""
    empty = estimands.graphs.semantics.empty
    return [
        (empty.node(name), empty.node_set(atom.given))
        for atom in estimands.graphs.denied
        if isinstance(atom, Dependent)
        and estimands.cause in atom.do
        and estimands.outcome in (atom.x, atom.y)
        for name in {atom.x, atom.y} - {estimands.outcome}
    ]


class InstrumentSearch:
    """In one source. Instruments and what they are given are node sets."""

    def __init__(self, estimands: Estimands, source: DataSource, target: Target) -> None:
        self._estimands = estimands
        self._graphs = estimands.graphs
        self._source = source
        self._target = target
        self._empty = estimands.graphs.semantics.empty
        self.candidates = target.choices | source.contexts & ~(1 << target.cause)

    def regression(self) -> Regression | None:
        """All that knowledge vouches for are used together. Of discovered ones, each more is one more risk."""
        instruments = given = 0
        for node, own in self._valid():
            joined, beside = instruments | 1 << node, (given | own) & ~(instruments | 1 << node)
            if not instruments or self._graphs.hold(self.formula(joined, beside)):
                instruments, given = joined, beside
            if self._graphs.basis == "discovery":
                break
        if not instruments:
            return None
        names, formula = self._empty.names, self.formula(instruments, given)
        columns = names(self._with_design(instruments, given) & self._target.design.measured)
        estimands = self._estimands
        return Regression(
            self._source, estimands.cause, estimands.outcome, columns, formula, names(instruments)
        )

    def formula(self, instruments: int, given: int) -> Formula:
        cause, outcome, names = self._estimands.cause, self._estimands.outcome, self._empty.names
        beside, do = names(self._with_design(instruments, given)), names(self._target.design.do)
        parts = [
            part for name in names(instruments) for part in instrument(name, cause, outcome, beside, do).parts
        ]
        parts += [~Path(cause, name, outcome, avoiding=[cause]) for name in do if name != cause]
        # Knowledge need not promise that it goes with the cause: the first stage shows that.
        is_shown = self._graphs.basis != "discovery"
        return And(*(part for part in dict.fromkeys(parts) if not (is_shown and isinstance(part, Dependent))))

    def _separator(self, node: int, usable: int) -> int | None:
        """What keeps it from the outcome in the typical graph, once the cause is set."""
        target = self._target
        as_if_set = Experiment(usable, target.design.do | 1 << target.cause, self._with_design(1 << node, 0))
        return separator(self._graphs.typical, node, target.outcome, as_if_set, target.sigma)

    def _valid(self) -> Iterator[tuple[int, int]]:
        """Those that rest on the fewest discovered absences come first."""
        graphs, found = self._graphs, set()
        ranked = sorted(
            self._plausible(), key=lambda each: len(absences(self.formula(1 << each[0], each[1]), graphs))
        )
        for node, given in ranked if graphs.is_exact else ranked[:DETOURS_JUDGED]:
            if node not in found and graphs.hold(self.formula(1 << node, given)):
                found.add(node)
                yield node, given

    def _plausible(self) -> Iterator[tuple[int, int]]:
        graphs, empty, target, cause = self._graphs, self._empty, self._target, self._estimands.cause
        unaffected = graphs.unaffected(target.cause, self.candidates)
        found = (
            (node, given)
            for node in members(unaffected)
            for given in dict.fromkeys((self._separator(node, unaffected), unaffected ^ 1 << node))
            if given is not None
        )
        for node, given in (*stated_instruments(self._estimands), *found):
            if (given | 1 << node) & ~self.candidates:
                continue
            names = empty.names(self._with_design(1 << node, given)), empty.names(target.design.do)
            is_relevant = graphs.semantics.holds(
                Dependent(empty.variables[node], cause, *names), graphs.typical
            )
            if is_relevant and not graphs.refuting(graphs.predicate(self.formula(1 << node, given))):
                yield node, given

    def _with_design(self, instruments: int, given: int) -> int:
        return (given | self._target.design.given) & ~instruments
