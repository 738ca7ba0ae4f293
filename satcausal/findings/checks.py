"""How a user's own graph fares against the data, as plain data. docs/effects.md explains the fields."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from satcausal.graphs.graph import Graph


@dataclass(frozen=True)
class Implication:
    """An independence that the graph implies, tested on one data set."""

    statement: str
    pair: tuple[str, str]
    source: str
    p: float
    corrected_p: float
    """By Holm's method, over all the implications."""
    rejected: bool
    size: float | None = None
    """The partial correlation. It has no sign where categories have no order."""


@dataclass(frozen=True)
class Untested:
    """Something that the graph says and that these data cannot test."""

    statement: str
    reason: str


@dataclass(frozen=True)
class Change:
    action: Literal["add", "remove", "reverse"]
    edge: str
    """As the graph has it, or would: `a -> b` or `a <-> b`."""

    def __str__(self) -> str:
        return f"{self.action} {self.edge}"


@dataclass(frozen=True)
class Repair:
    """Changes after which the graph fits."""

    changes: tuple[Change, ...]
    graph: Graph


@dataclass(frozen=True)
class GraphCheck:
    """Whether the data reject any independence that a graph implies."""

    graph: Graph
    level: float
    """The chance of rejecting a true graph."""
    implied: tuple[Implication, ...]
    """Smallest p first."""
    untested: tuple[Untested, ...] = ()
    broken: tuple[str, ...] = ()
    """The statements of hard knowledge that the graph breaks."""
    repairs: tuple[Repair, ...] = ()
    """Alternatives, each with the same number of changes."""
    fewest: bool | None = True
    """Whether every repair with fewer changes was ruled out. None for time series, where none is sought."""
    spare: tuple[str, ...] = ()
    """Edges for which the data show no need: of the graph if it fits, or else of its first repair."""
    evidence: tuple[str, ...] = ()
    """A line for each data set."""
    notes: tuple[str, ...] = ()
    unexplained: tuple[str, ...] = ()
    """What experiments moved, though the graph has no path from their targets."""

    @property
    def failures(self) -> list[Implication]:
        return [implication for implication in self.implied if implication.rejected]

    @property
    def fits(self) -> bool:
        return not self.failures and not self.broken and not self.unexplained
