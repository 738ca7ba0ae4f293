"""What `choose` returns: a way to reason about one problem, decided before any work is done."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from satcausal.dataset import Dataset
from satcausal.discovery.reasoner import Reasoner
from satcausal.findings.features import Setting, Shift
from satcausal.knowledge.formula import Statement
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Instance

if TYPE_CHECKING:
    from satcausal.models.data_model import DataModel


class Approach(ABC):
    """It can describe a run that stopped before there was a reasoner, and it travels to workers."""

    model: DataModel | None
    """None if there are no data."""

    def prepare(self) -> None:  # noqa: B027
        """Do the work that describing it takes, or raise `OutOfTime`."""

    def so_far(self) -> Approach:
        """One that can be described at once, even if `prepare` was stopped."""
        return self

    @abstractmethod
    def reasoner(
        self, knowledge: tuple[Statement, ...], features: Features, setup: Setup, workers: Workers
    ) -> Reasoner:
        """Gather the evidence."""

    @abstractmethod
    def resampled(self, number: int) -> Approach:
        """The same for one bootstrap resample of the rows."""

    @abstractmethod
    def treatment(self, data: Dataset) -> str:
        """How one of the problem's data sets is tested or modelled, in a few words."""

    @abstractmethod
    def assumptions(self) -> list[str]:
        """What it assumes, beyond what every approach does."""

    @abstractmethod
    def settings(self) -> dict[str, Setting]:
        """The options that matter to it, with the values that it chose."""

    def notes(self) -> list[str]:
        return []

    def comparison(self) -> tuple[float | None, Sequence[Shift]]:
        """The drift between data sets and what their experiments moved, if it compares them."""
        return None, ()

    @property
    def max_given(self) -> int | None:
        """The size of the largest conditioning set, if there is a limit."""
        return None

    @property
    def affords_adjacencies(self) -> bool:
        """Whether its reasoner can decide the adjacencies of all pairs at little further cost."""
        return False

    def extended(
        self, reasoner: Reasoner, statements: Sequence[Statement], setup: Setup, workers: Workers
    ) -> Reasoner:
        """The reasoner or its successor, with more knowledge. After a `Contradiction`, nothing has changed."""
        instance = replace(reasoner.instance, knowledge=(*reasoner.instance.knowledge, *statements))
        successor = self._reasoner(instance, reasoner.features, setup, workers)
        successor.require_consistency()
        reasoner.close()
        return successor

    @abstractmethod
    def _reasoner(
        self, instance: Instance, features: Features, setup: Setup, workers: Workers
    ) -> Reasoner: ...
