"""Compiles statements, questions and experiments about the variables of one problem."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from satcausal.errors import InputError, raise_all
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.window import Window
from satcausal.io.files import File
from satcausal.io.sources import Sources, open_sources
from satcausal.io.tetrad_knowledge import TetradKnowledge
from satcausal.knowledge.formula import Adjacent, And, Biased, Dependent, Formula, Statement
from satcausal.knowledge.language.document import Sentence
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.temporal import Stationary, unrolled
from satcausal.names import lag_of
from satcausal.notes import Note
from satcausal.options import Options
from satcausal.registry import Registry

if TYPE_CHECKING:
    from satcausal.knowledge.language.compiler import Compiler


@dataclass(frozen=True)
class Compiled:
    statements: tuple[Statement, ...]
    experiments: tuple[Experiment, ...]
    unmatched: tuple[InputError, ...]
    """Names in Tetrad knowledge that are no variables."""
    notes: tuple[Note | str, ...]
    paths: tuple[Path, ...]


@dataclass(frozen=True)
class Vocabulary:
    """The names and the plugins' words that statements may use."""

    semantics: Semantics
    registry: Registry
    left_out: Mapping[str, str]
    """Why each column that is no variable was left out."""
    dummies: Mapping[str, tuple[str, ...]]
    """The columns of each variable that was joined from dummies."""
    encoding: str | None
    window: Window | None = None
    """For time series."""
    latent: tuple[str, ...] = ()
    """The variables, or the series, that are declared to be unmeasured."""
    readings: Mapping[str, str] = field(default_factory=dict)
    """The variable that holds the measured values of each noisy one. A series is here alone and with each lag."""

    @property
    def names(self) -> tuple[str, ...]:
        """The user's variables, or series."""
        names = self.window.series if self.window else self.semantics.empty.variables
        return tuple(name for name in names if name not in self.readings.values())

    def as_recorded(self, names: Iterable[str], held: Collection[str] = ()) -> tuple[str, ...]:
        """With its reading in place of each noisy variable, but for those whose true value an experiment held."""
        return tuple(name if name in held else self.readings.get(name, name) for name in names)

    def as_observed(self, experiment: Experiment) -> Experiment:
        """It sets true values, but measures and selects by readings, and measures nothing that is latent."""
        empty = self.semantics.empty
        measured = empty.names(experiment.measured)
        names = (name for name in measured if (lag_of(name)[0] if self.window else name) not in self.latent)
        given = empty.node_set(self.as_recorded(empty.names(experiment.given), empty.names(experiment.do)))
        return Experiment(empty.node_set(self.as_recorded(names)) & ~given, experiment.do, given)

    def compile(self, sources: Sources, is_question: bool = False) -> Compiled:
        """Raises every mistake in the sources at once."""
        statements, unmatched, notes, errors = [], [], list(sources.notes), list(sources.errors)
        for claim in sources.claims:
            if isinstance(claim, Sentence):
                statements.append(self._compiler.statement(claim, errors))
            elif isinstance(claim, File):
                tetrad = TetradKnowledge(claim.text, claim.name, self.names)
                statements += map(self.in_window, tetrad.statements)
                unmatched += [error for each in tetrad.unmatched.values() for error in each]
                notes += tetrad.notes()
            else:
                try:
                    statements.append(self.in_window(claim))
                    self.semantics.validate(statements[-1].formula)
                except InputError as error:
                    errors.append(error.at(claim.source))
        experiments = dict.fromkeys(self._compiler.experiment(each, errors) for each in sources.experiments)
        raise_all([*errors, *(() if is_question else self._unfit(statements))])
        return Compiled(
            tuple(statements), tuple(experiments), tuple(unmatched), tuple(notes), tuple(sources.paths)
        )

    def knowledge(self, given: object, label: str = "knowledge") -> Compiled:
        """Further statements about the same variables."""
        sources = self._open(given, label)
        if sources.declared or sources.latent or sources.data or sources.relations or sources.experiments:
            raise InputError(
                f"the {label} may only make claims about the variables", hint="start a new study instead"
            )
        return self.compile(sources, label == "question")

    def question(self, given: str | Formula) -> Statement:
        if not isinstance(given, str | Formula):
            raise InputError(f"a question is text or a formula, not {type(given).__name__}")
        parts: Sequence[Statement] = (
            self._compiler.statements(given, "<question>")
            if isinstance(given, str)
            else self.knowledge(given, "question").statements
        )
        if not parts or any(part.weight is not None for part in parts):
            raise InputError("a question is a statement with no weight, such as: a -> b")
        return parts[0] if len(parts) == 1 else Statement(And(*(part.formula for part in parts)))

    def candidates(self, given: object) -> tuple[Experiment, ...]:
        """Experiments that could be run, from statements or files of them."""
        sources = self._open(given, "candidate")
        experiments = self.compile(sources).experiments
        if not experiments or sources.claims or sources.data or sources.relations:
            raise InputError("candidates must be experiments, such as: experiment {a, b, c} do {a}")
        return experiments

    def in_window(self, statement: Statement) -> Statement:
        if self.window is None:
            return statement
        return replace(statement, formula=unrolled(statement.formula, self.window), wording=statement.text)

    def _unfit(self, statements: Sequence[Statement]) -> Iterator[InputError]:
        for each in statements:
            if self.window is None and isinstance(each.formula, Stationary):
                yield InputError("stationarity is about time series, so it needs --lags", each.source)
            # Sampled graphs lack the time before the window, on which these depend.
            elif self.window and any(
                isinstance(atom, Dependent | Adjacent | Biased) for atom in each.formula.atoms()
            ):
                message = "on time series, independence, adjacency and adjustment can be asked about but not assumed"
                yield InputError(message, each.source)

    def _open(self, given: object, label: str) -> Sources:
        return open_sources([given], Options(encoding=self.encoding), label)

    @cached_property
    def _compiler(self) -> Compiler:
        from satcausal.knowledge.language.compiler import (
            Compiler,  # It brings the parser, which formulas do not need.
        )

        return Compiler(
            self.semantics, self.registry, self.left_out, self.dummies, self.window, {*self.readings.values()}
        )
