"""What is to be reasoned about, whichever way that is done."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from satcausal.dataset import Dataset
from satcausal.errors import InputError, Source
from satcausal.findings.grounds import Assumption
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.graphs.window import Window
from satcausal.io.graphs.opening import OracleFunction
from satcausal.io.tables.relations import NamedRelation
from satcausal.knowledge.formula import CannotSet, Derived, Label, Noisy, Statement
from satcausal.knowledge.semantics import Semantics
from satcausal.notes import Note
from satcausal.problem.derived import stated
from satcausal.problem.vocabulary import Compiled, Vocabulary

_NOWHERE = Source("")


@dataclass(frozen=True, kw_only=True)
class Problem:
    vocabulary: Vocabulary
    columns: tuple[str, ...]
    """The variables, or the series, in the order of the data's columns. Only exports may depend on it."""
    contexts: tuple[str, ...]
    """The variables that stand for experimental conditions."""
    datasets: tuple[Dataset, ...]
    """In order of name. Each has two columns or more."""
    whole_datasets: tuple[Dataset, ...]
    """The same with their derived columns, on which effects can still be estimated."""
    arms: tuple[Dataset, ...]
    """Data sets of one column. They show no relation, but can be compared with each other."""
    relations: tuple[NamedRelation, ...]
    """The rows of relations tables."""
    oracle: Graph | OracleFunction | None
    oracle_name: str
    design: tuple[Experiment, ...]
    """The experiments that the oracle answers for."""
    knowledge: tuple[Statement, ...]
    unmatched: tuple[InputError, ...]
    """Names in Tetrad knowledge that are no variables."""
    notes: tuple[Note | str, ...]
    paths: tuple[Path, ...]
    """Every file that was read, so that none is written over."""
    evidence: tuple[Assumption, ...] = ()
    """One for each plugin that drew beliefs from the data. Those are among the knowledge."""

    @property
    def semantics(self) -> Semantics:
        return self.vocabulary.semantics

    @property
    def variables(self) -> tuple[str, ...]:
        return self.semantics.empty.variables

    @property
    def window(self) -> Window:
        """It has a past only for time series, whose variables are its nodes."""
        return self.vocabulary.window or Window(self.variables)

    @property
    def latent(self) -> tuple[str, ...]:
        """The variables, or the series, that nothing measures: declared ones, and the true values of noisy ones."""
        vocabulary = self.vocabulary
        return tuple(name for name in vocabulary.names if name in (*vocabulary.latent, *vocabulary.readings))

    @property
    def selection(self) -> tuple[str, ...]:
        """The variables that decided which rows some data set or experiment has."""
        names = {name for data in self.datasets for name in data.given if name not in data.do}
        names.update(*(self.semantics.empty.names(each.given & ~each.do) for each in self.design))
        return tuple(name for name in self.variables if name in names and name not in self.contexts)

    @property
    def targets(self) -> tuple[str, ...]:
        """The variables that some source of evidence set."""
        names = {name for data in (*self.datasets, *self.arms) for name in data.do}
        names.update(*(row.do for row in self.relations))
        names.update(*(self.semantics.empty.names(each.do) for each in self.design))
        return tuple(name for name in self.variables if name in names)

    @property
    def soft_targets(self) -> tuple[str, ...]:
        names = {name for data in (*self.datasets, *self.arms) for name in data.soft}
        return tuple(name for name in self.variables if name in names)

    @property
    def said(self) -> list[Statement]:
        """The user's own statements, but for labels."""
        return [each for each in self.knowledge if not each.implied and not isinstance(each.formula, Label)]

    @property
    def facts(self) -> tuple[Statement, ...]:
        """The knowledge that has no weight."""
        return tuple(statement for statement in self.knowledge if statement.weight is None)

    @property
    def unsettable(self) -> tuple[str, ...]:
        """The variables that knowledge says no experiment can set, and the declared latent ones that none did."""
        names = {name for each in stated(CannotSet, self.knowledge) for name in each.names}
        names.update(set(self.vocabulary.latent).difference(self.targets))
        return tuple(name for name in self.variables if name in names)

    @property
    def labels(self) -> dict[str, str]:
        return {name: each.text for each in stated(Label, self.knowledge) for name in each.names}

    def has_evidence_of(self, other: Problem) -> bool:
        """Whether the two differ in nothing but their knowledge."""
        tables, others = (*self.datasets, *self.arms), (*other.datasets, *other.arms)
        rest = ("variables", "latent", "oracle", "design")
        return (
            all(getattr(self, key) == getattr(other, key) for key in rest)
            and [row._replace(source=_NOWHERE) for row in self.relations]
            == [row._replace(source=_NOWHERE) for row in other.relations]
            and len(tables) == len(others)
            and all(map(Dataset.equals, tables, others))
        )

    def has_tables_of(self, other: Problem) -> bool:
        """Whether their evidence has the same names too, so that one model serves both."""
        own, others = (
            [(data.name, data.table) for data in (*each.datasets, *each.arms)] for each in (self, other)
        )
        return own == others and self.has_evidence_of(other)

    def knowing(self, more: Compiled) -> Problem:
        for each in set(stated(Derived, more.statements)).difference(stated(Derived, self.knowledge)):
            if self.datasets:
                raise InputError(f"{each} changes which data are used", hint="start a new study with it")
        for mark in set(stated(Noisy, more.statements)).difference(stated(Noisy, self.knowledge)):
            raise InputError(f"{mark} changes what the evidence is about", hint="start a new study with it")
        return replace(
            self,
            knowledge=self.knowledge + more.statements,
            unmatched=self.unmatched + more.unmatched,
            notes=self.notes + more.notes,
            paths=self.paths + more.paths,
        )
