"""A way to reason about one problem: what it assumes, and the ever better inferences that it comes to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from satcausal.dataset import Dataset
from satcausal.discovery.inference import Inference
from satcausal.findings.features import Setting, Shift
from satcausal.findings.grounds import Assumption, Treatment
from satcausal.knowledge.formula import Statement
from satcausal.notes import Note
from satcausal.runtime.clock import Cancelled
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Instance

if TYPE_CHECKING:
    from satcausal.models.data_model import DataModel


@dataclass(eq=False)
class Reasoner(ABC):
    """It can describe itself before any work is done. A copy made by `replace` starts afresh."""

    model: DataModel | None
    """None if there are no data."""
    knowledge: tuple[Statement, ...]
    setup: Setup
    workers: Workers
    latest: Inference | None = field(default=None, init=False)
    """The best so far, from which the next question goes on. None until `begin` is done."""
    _additions: int = field(default=0, init=False)

    def prepare(self) -> None:  # noqa: B027
        """Do the work that a full description takes."""

    def begin(self, features: Features) -> Inference:
        """Gather the evidence."""
        self.latest = self.inference_from(replace(self.evidence(), knowledge=self.knowledge), features)
        return self.latest

    def inferences(self, decide: bool) -> Iterator[Inference]:
        """Any drafts, and then the final one. `decide` is as for `Inference.improvements`.

        An `add` between two of them replaces the inference that the rest would improve, so that cancels them.
        """
        assert self.latest is not None
        additions = self._additions
        for inference in self.latest.improvements(decide):
            self.latest = inference
            if inference.stage != "partial":
                yield inference
            if self._additions != additions:
                raise Cancelled

    def final(self, decide: bool) -> Inference:
        return next(each for each in self.inferences(decide) if each.stage == "final")

    def add(self, statements: Sequence[Statement]) -> None:
        """Take on more knowledge. After a `Contradiction`, nothing has changed."""
        assert self.latest is not None
        self.latest.require_consistency()  # This also puts any unasked questions to an oracle function.
        self.latest = self.extended(self.latest, statements)
        self.knowledge += tuple(statements)
        self._additions += 1

    @abstractmethod
    def resampled(self, number: int) -> Reasoner:
        """The same for one bootstrap resample of the rows."""

    @abstractmethod
    def treatment(self, data: Dataset) -> Treatment:
        """How one of the problem's data sets is tested or modelled, in a few words."""

    @abstractmethod
    def assumptions(self) -> list[Assumption]:
        """What it assumes, beyond what every reasoner does."""

    @abstractmethod
    def settings(self) -> dict[str, Setting]:
        """The options that matter to it, with the values that it chose."""

    def notes(self) -> Sequence[Note | str]:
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
        """Whether it can decide the adjacencies of all pairs at little further cost."""
        return False

    def extended(self, inference: Inference, statements: Sequence[Statement]) -> Inference:
        instance = replace(inference.instance, knowledge=(*inference.instance.knowledge, *statements))
        successor = self.inference_from(instance, inference.features)
        successor.require_consistency()
        inference.close()
        return successor

    @abstractmethod
    def evidence(self) -> Instance:
        """The independence relations, if it works from any."""

    @abstractmethod
    def inference_from(self, instance: Instance, features: Features) -> Inference: ...
