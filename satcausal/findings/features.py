"""What a run found, as plain data. These classes are also the schema of the JSON: see `schema`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta

from satcausal.findings.advice import Question
from satcausal.findings.grounds import Dispute, Grounds
from satcausal.findings.robustness import Covariate
from satcausal.graphs.graph import Graph
from satcausal.names import lagged, quoted

Kind = Literal["edge", "confounder", "ancestor", "link", "adjacency"]
Status = Literal["present", "absent", "unknown", "undecided"]
Method = Literal["exact", "weigh", "sample"]
Doubt = Literal["rows", "design", "search", "misfit"]
"""What keeps a feature unknown.

`rows`: more rows could settle it. `design`: only knowledge or an experiment could. `search`: independent runs
disagree, and more `--effort` could. `misfit`: it rests on a pair of variables that the model does not fit.
"""
TwoTails = Literal["feedback", "selection", "feedback and selection", "feedback or selection"]
"""Why a PAG edge has a tail at both ends: each end causes the other, or both cause the selection."""
Mark = Annotated[str, Meta(pattern=r"\A(-->|o->|<->|o-o|--o|---)\Z")]
Lag = Annotated[int, Meta(ge=0, lt=1000)]
Setting = str | int | float | bool | None

MOST_TESTS = 10**15
"""A count that any reader of JSON can still hold."""
ARROWS: dict[Kind, str] = {
    "edge": "->",
    "confounder": "<->",
    "ancestor": "~>",
    "link": "--",
    "adjacency": "adjacent to",
}
_DIRECTED = ("edge", "ancestor")


def status_at(lower: float, upper: float, confidence: float) -> Status:
    return "present" if lower >= confidence else "absent" if round(1 - upper, 5) >= confidence else "unknown"


@dataclass(frozen=True)
class Feature:
    """One edge, confounder, ancestral relation, link or adjacency."""

    kind: Kind
    source: str
    target: str
    status: Status
    """`unknown`: graphs with it and graphs without it fit. `undecided`: the run stopped first."""
    margin: float | None = None
    """Weighted runs: the cost of the best graph without it less that of the best graph with it.

    Sampled runs: the log odds. Infinite when hard knowledge alone decides it.
    """
    stability: float | None = None
    """With a bootstrap: the share of resamples that gave the same status."""
    reasons: tuple[str, ...] = ()
    """When asked for: a minimal set of tests and statements that force the status."""
    probability: float | None = None
    """Sampled runs: the share of likely graphs that have it."""
    doubt: Doubt | None = field(default=None, compare=False)
    """Why it is unknown, where that is known."""
    missable: float | None = None
    """Sampled runs, for an absent link: the largest partial correlation that could have gone unseen."""
    identified: bool | None = None
    """Sampled runs: whether the independences and the knowledge force its likelier value, or only the prior does.

    None where the probability is too near a half for that to be asked.
    """
    strength: float | None = None
    """With data, for a present edge or link between ordered variables: their partial correlation, with its sign."""
    association: float | None = None
    """The size of `strength`. Where categories have no order, the largest that any scoring of them gives."""
    lag: Lag | None = None
    """For time series, how many steps the source comes before the target. None means at some lag."""
    lags: tuple[Lag, ...] = ()
    """For a feature at some lag, those at which it is settled to be present."""
    lower: float | None = None
    """Sampled runs: the probability that the evidence settles it as present. Earlier releases saved none."""
    upper: float | None = None
    """One less the probability that the evidence settles it as absent."""
    assumed: bool | None = None
    """For a present feature: True where hard knowledge alone requires it, so that it is no discovery."""
    robustness_value: float | None = None
    """For a pair of which one causes the other unless something is hidden.

    The share of the residual variance of both ends that a confounder must explain to erase their association.
    """
    strongest_covariate: Covariate | None = None

    @property
    def support(self) -> float | None:
        """How probable the evidence makes it, with no help from the prior where the result has bounds."""
        return self.probability if self.lower is None else self.lower

    @property
    def pair(self) -> frozenset[str]:
        return frozenset((self.source, self.target))

    @property
    def readings(self) -> list[tuple[str, str]]:
        """Its ends, in both orders if it has no direction."""
        ends = self.source, self.target
        return [ends, ends[::-1]] if self.kind not in _DIRECTED and not self.lag else [ends]

    @property
    def origin(self) -> str:
        """The source with its lag."""
        return self.source if self.lag is None else lagged(self.source, self.lag)

    def __str__(self) -> str:
        return f"{quoted(self.origin)} {ARROWS[self.kind]} {quoted(self.target)}"


@dataclass(frozen=True)
class HiddenCause:
    """Something unmeasured that the data call for. A child may also act on the others through it."""

    name: str
    """Such as H1, and never a variable's."""
    children: tuple[str, ...]
    probability: float
    parents: tuple[str, ...] = ()
    """What acts on it, or shares a further hidden cause with it. They may be hidden too."""


@dataclass(frozen=True)
class PagEdge:
    """A pair that no set separates, with end marks about ancestry."""

    source: str
    target: str
    mark: Mark
    adjacent: Status = "present"
    """`unknown` or `undecided` for a pair that may or may not be adjacent."""
    probability: float | None = None
    """Sampled runs: that the pair is adjacent."""
    ancestry: tuple[float, float] | None = None
    """Sampled runs: the probabilities of a tail at `source` and at `target`. An arrowhead has the rest."""
    because: TwoTails | None = field(default=None, compare=False)
    """For the mark `---`: what is known to lie behind it."""
    lower: float | None = None
    upper: float | None = None
    """Sampled runs: the bounds on `probability`, as for a `Feature`."""

    @property
    def pair(self) -> frozenset[str]:
        return frozenset((self.source, self.target))

    def __str__(self) -> str:
        return f"{quoted(self.source)} {self.mark} {quoted(self.target)}"


@dataclass(frozen=True)
class PairTest:
    """A test of independence that shows a reader what the data say of one pair."""

    a: str
    b: str
    given: tuple[str, ...]
    data: str
    test: str
    p: float
    size: float | None = None
    """For a pair that the best graph relates: the partial correlation, with no sign where categories have no order."""


@dataclass(frozen=True)
class Shift:
    """How far an experiment moved a measured variable from the controls, in standard deviations."""

    targets: tuple[str, ...]
    soft: bool
    variable: str
    size: float
    low: float
    high: float
    """The ends of a 95% interval that allows for drift."""
    signed: bool = True
    """False for categories with no order, whose size has no direction."""

    def __str__(self) -> str:
        sign, targets = "+" * self.signed, " and ".join(map(quoted, self.targets))
        return (
            f"{'pushing' if self.soft else 'setting'} {targets} moved {quoted(self.variable)}"
            f" by {self.size:{sign}.2f} standard deviations ({self.low:.2f} to {self.high:.2f})"
        )


@dataclass(frozen=True)
class Overruled:
    """A test or belief that the best graph violates."""

    statement: str
    weight: float

    def __str__(self) -> str:
        return f"weight {self.weight:g}: {self.statement}"


@dataclass(frozen=True)
class Fit:
    """How well the best graph fits weighted evidence. Costs are in the units of the weights."""

    graph: Graph
    cost: float
    total_weight: float
    threshold: float
    """A feature is present or absent only when the size of its margin is above this."""
    proved: bool = False
    """Whether no graph costs less."""
    lower_bound: float = 0.0
    statuses_proved: bool = False
    margins_proved: bool = False
    """If not, a margin comes from search and the true one may be smaller."""
    overruled: tuple[Overruled, ...] = ()
    """The heaviest few, with at most one test for each pair."""
    overruled_count: int = 0


@dataclass(frozen=True)
class Findings:
    """The status of every feature, with what is needed to read it."""

    variables: tuple[str, ...]
    features: tuple[Feature, ...]
    stopped: Literal["timeout", "interrupt", "draft"] | None = None
    """Why it is not complete. After a draft, the run goes on."""
    fit: Fit | None = None
    """Set on weighted runs."""
    pag: tuple[PagEdge, ...] | None = None
    """Set with the PAG view."""
    links: tuple[Feature, ...] = ()
    """For each pair, whether an edge of any kind joins it."""
    contexts: tuple[str, ...] = ()
    """The variables that stand for experimental conditions."""
    tests: int = 0
    """How many independence relations were used, or a known graph stands for, up to `MOST_TESTS`."""
    inputs: tuple[str, ...] = ()
    """A line for each source of evidence."""
    assumptions: tuple[str, ...] = ()
    """What the conclusions rest on, in plain words."""
    knowledge: tuple[str, ...] = ()
    """The user's statements, each with its place."""
    settings: Mapping[str, Setting] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """Warnings, and choices made on the user's behalf."""
    sources: tuple[Path, ...] = field(default=(), compare=False)
    """The files that were read, which saving will not write over. They are not stored."""
    method: Method | None = None
    """The reasoner that ran. None if the run stopped before one did."""
    adjacencies: tuple[Feature, ...] = ()
    """For each pair, whether no set of the other variables separates it. Empty where that was not asked."""
    tiers: tuple[tuple[str, ...], ...] = ()
    """The order that hard knowledge gives: no variable is a direct cause of one in an earlier tier."""
    acyclic: bool = False
    """Whether hard knowledge rules out feedback loops."""
    version: str | None = None
    """The release that ran. None for a saved result that does not say."""
    pair_tests: tuple[PairTest, ...] = ()
    """They illustrate the statuses, which rest on all the evidence."""
    selection: tuple[str, ...] = ()
    """With the PAG view: the variables that selected all the rows. The PAG and the adjacencies are given them."""
    selected_by: tuple[str, ...] = ()
    """In any view: the variables that selected the rows of some source."""
    hidden_causes: tuple[HiddenCause, ...] = ()
    """The other features are about the measured variables alone, so they relate the neighbours of one."""
    further_links: tuple[Feature, ...] = ()
    """For each pair that hidden causes relate, whether some edge joins it beyond them.

    Where that is open, but nothing separates the pair, its adjacency stands instead.
    """
    cannot_set: tuple[str, ...] = ()
    """The variables that knowledge says no experiment can set."""
    dummies: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The columns of each variable that was joined from dummies."""
    do: tuple[str, ...] = ()
    """The variables that some experiment set."""
    soft: tuple[str, ...] = ()
    """The variables that some experiment pushed, leaving them their causes."""
    drift: float | None = None
    """How far the means of data sets wander by chance, in standard deviations. None if none were compared."""
    shifts: tuple[Shift, ...] = ()
    """One for each experiment and each variable that it measured, its targets included."""
    by_lag: tuple[Feature, ...] = ()
    """For time series: each edge, confounder and link at each lag, a series' own among them."""
    series: tuple[str, ...] = field(default=(), compare=False)
    """For time series: the variables in the order of the data's columns, which tigramite's array follows."""
    grounds: Grounds = field(default_factory=Grounds)
    """`inputs`, `assumptions` and `knowledge` as typed values. Those three keep the words of the release that ran."""
    latent: tuple[str, ...] = ()
    """The variables that nothing measures: those declared latent, and the true values of noisy ones."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """What figures and tables for a paper call the variables that have a `label`."""
    disputed: tuple[Dispute, ...] = ()
    """The statements that the data speak against. They were kept."""
    questions: tuple[Question, ...] = ()
    """What to say next, best first."""

    @property
    def complete(self) -> bool:
        return self.stopped is None

    @property
    def hidden_names(self) -> tuple[str, ...]:
        return tuple(cause.name for cause in self.hidden_causes)

    @property
    def every_feature(self) -> tuple[Feature, ...]:
        return *self.features, *self.links, *self.adjacencies, *self.by_lag

    @cached_property
    def _by_ends(self) -> dict[Kind, dict[tuple[str, str], Feature]]:
        index: dict[Kind, dict[tuple[str, str], Feature]] = {kind: {} for kind in ARROWS}
        for each in (*self.features, *self.links, *self.adjacencies):
            index[each.kind][each.source, each.target] = each
        return index

    def find(self, kind: Kind, a: str, b: str) -> Feature | None:
        """None if the run did not examine it."""
        index = self._by_ends.get(kind, {})
        return index.get((a, b)) or (None if kind in _DIRECTED else index.get((b, a)))

    @property
    def open_links(self) -> list[Feature]:
        """The pairs that some edge surely joins, though no one edge is sure."""
        edges = (each for each in self.features if each.status == "present" and each.kind != "ancestor")
        joined = {each.pair for each in edges}
        return [each for each in self.links if each.status == "present" and each.pair not in joined]
