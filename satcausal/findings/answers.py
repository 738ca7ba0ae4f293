"""The answers of `ask`, `graphs` and `suggest`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from satcausal.findings.features import Doubt
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Statement


@dataclass(frozen=True)
class Answer:
    """Whether a statement is true in the graphs that fit."""

    statement: str
    answer: Literal["always", "never", "sometimes"]
    witness: Graph | None
    """A fitting graph in which it is true."""
    counterexample: Graph | None
    margin: float | None = None
    """With weights. The two graphs are then the cheapest of their kind, even where one is far behind."""
    proved: bool = True
    reasons: tuple[Statement, ...] | None = None
    """From `why`, unless the answer is "sometimes": these force it."""
    probability: float | None = None
    """With sampled evidence: that the statement is true."""
    doubt: Doubt | None = None
    """Why the answer is "sometimes"."""
    minimal: bool = True
    """Whether it is proved that none of the reasons can be dropped."""
    stopped: Literal["timeout"] | None = None
    """With sampled evidence: time ran out, and this is the best answer so far."""
    lower: float | None = None
    upper: float | None = None
    """With sampled evidence: the bounds on `probability`, as for a `Feature`."""

    def __bool__(self) -> bool:
        raise TypeError(
            'an Answer has three values; compare its .answer with "always", "never" or "sometimes"'
        )


@dataclass(frozen=True)
class Graphs:
    """Some or all of the graphs that fit."""

    graphs: tuple[Graph, ...]
    costs: tuple[float, ...] | None
    exhausted: bool
    """Whether there are no more. With weights: no more among those that search met, and their equivalents."""
    stopped: Literal["timeout", "interrupt"] | None = None

    def __iter__(self) -> Iterator[Graph]:
        return iter(self.graphs)

    def __len__(self) -> int:
        return len(self.graphs)

    def __getitem__(self, position: int) -> Graph:
        return self.graphs[position]


@dataclass(frozen=True)
class Suggestion:
    """An experiment, and how many open features it would settle over the graphs that were tried as the truth."""

    experiment: str
    """As a statement of the knowledge language."""
    do: tuple[str, ...]
    measured: tuple[str, ...]
    expected: float
    worst: int
    best: int
    open: int
    """How many features are open now: 1 or 0 when the goal is a statement."""
