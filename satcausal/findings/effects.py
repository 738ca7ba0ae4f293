"""The effect of one variable on another, as plain data. docs/effects.md explains the fields."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from satcausal.findings.features import Doubt
from satcausal.findings.grounds import Dispute
from satcausal.findings.robustness import Covariate
from satcausal.graphs.graph import Graph

Interval = tuple[float, float]
Strategy = Literal["experiment", "adjustment", "no path", "instrument", "mediator"]
Basis = Literal["knowledge", "graph", "discovery"]


@dataclass(frozen=True)
class Adjustment:
    """A set that is valid to adjust for in every graph that fits."""

    variables: tuple[str, ...]
    probability: float | None = None


@dataclass(frozen=True)
class Contrast:
    """How far one change in the cause moves the outcome."""

    change: str
    """Such as "per unit of dose", or "high against low"."""
    measure: str
    """Such as "pulse", or "the probability that outcome is cured"."""
    estimate: float
    interval: Interval
    """At 95%, over the rows and the graphs."""
    rows_interval: Interval
    """At 95%, if the identification is right."""
    standard_error: float | None = None
    risk_ratio: float | None = None
    """For an outcome with two values."""
    risk_ratio_interval: Interval | None = None
    horizon: int | None = None
    """For time series, how many steps after the change."""
    is_slope: bool = False
    """Whether it is per unit of a quantity, or else between two categories."""
    robustness_value: float | None = None
    """By adjustment: the share of the residual variance of both ends that a confounder must explain to make it 0."""
    interval_robustness_value: float | None = None
    """The share at which the interval would hold 0."""


class _Sized:
    """The first contrast speaks for all."""

    contrasts: tuple[Contrast, ...]

    @property
    def estimate(self) -> float | None:
        return self.contrasts[0].estimate if self.contrasts else None

    @property
    def interval(self) -> Interval | None:
        return self.contrasts[0].interval if self.contrasts else None

    @property
    def robustness_value(self) -> float | None:
        return self.contrasts[0].robustness_value if self.contrasts else None


@dataclass(frozen=True)
class Unconfounded(_Sized):
    """What an effect would be if nothing were hidden, which is only supposed. `Effect` has the like fields."""

    adjusted: tuple[str, ...]
    unplaced: tuple[str, ...] = ()
    """Variables that may act on the cause, and cannot be adjusted for. They are supposed not to."""
    contrasts: tuple[Contrast, ...] = ()
    strongest_covariate: Covariate | None = None
    model: str = ""
    evidence: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rival:
    """A fitting graph, and what it makes of the effect."""

    graph: Graph
    excerpt: Graph
    """Those of its edges that bear on the effect."""
    reading: str
    estimate: float | None = None


@dataclass(frozen=True)
class Effect(_Sized):
    """What setting `cause` from outside does to `outcome`, along all paths."""

    cause: str
    outcome: str
    strategy: Strategy | None
    """How the effect is identified. None if it is not."""
    explanation: str
    """In words: how it is identified, or why it is not."""
    adjustments: tuple[Adjustment, ...] = ()
    """For passive observation, smallest first. No member of one can be dropped."""
    probability: float | None = None
    """With sampled evidence: that the strategy is valid, or that the best one would be."""
    doubt: Doubt | None = None
    contrasts: tuple[Contrast, ...] = ()
    """One for a quantity or two categories. With more categories there are several, and the first is the widest."""
    model: str = ""
    """What the estimate assumes."""
    evidence: tuple[str, ...] = ()
    """A line for each regression behind the estimate."""
    span: Interval | None = None
    """If it is not identified, but more rows could change that: the range of the first contrast in likely graphs."""
    rivals: tuple[Rival, ...] = ()
    """If it is not identified: two graphs that disagree, or one if all that fit agree on the obstacle."""
    settling_experiment: str | None = None
    """If it is not identified: an `experiment` statement that would settle it."""
    settling_knowledge: tuple[str, ...] = ()
    """If it is not identified: statements that together would settle it."""
    assumptions: tuple[str, ...] = ()
    knowledge: tuple[str, ...] = ()
    """The user's statements, each with its place."""
    notes: tuple[str, ...] = ()
    basis: Basis = "discovery"
    """Where the graphs come from: hard knowledge and the design alone, the user's graph, or the evidence too."""
    adjusted: tuple[str, ...] = ()
    """What the estimate is adjusted for, which may be more than a smallest set."""
    absences: tuple[str, ...] = ()
    """The edges that it needs to be absent, and that only the evidence rules out."""
    estimator: str = ""
    first_stage_f: float | None = None
    graph_fits: bool | None = None
    """Whether the data leave the user's graph standing. None if there is none, or they cannot test it."""
    near_misses: tuple[str, ...] = ()
    """If it is not identified: why the nearest instruments and front door fail, and what was not tried."""
    stopped: Literal["timeout"] | None = None
    """With sampled evidence: time ran out, and this is the best answer so far."""
    disputed: tuple[Dispute, ...] = ()
    """The statements that the data speak against. They were kept."""
    strongest_covariate: Covariate | None = None
    """Of those adjusted for, to set beside the robustness value."""
    if_unconfounded: Unconfounded | None = None
    """If it is not identified, and the outcome does not affect the cause."""

    @property
    def identified(self) -> bool:
        return self.strategy is not None

    @property
    def adjustment_sets(self) -> list[list[str]]:
        return [list(adjustment.variables) for adjustment in self.adjustments]

    @property
    def robustness_value(self) -> float | None:
        """That of the estimate, or else that of `if_unconfounded`."""
        return self.if_unconfounded.robustness_value if self.if_unconfounded else super().robustness_value
