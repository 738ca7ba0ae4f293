"""The options of a run. Each is a keyword argument in Python and a flag on the command line."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypedDict, get_args

from satcausal.errors import InputError, did_you_mean
from satcausal.runtime.clock import Progress

if TYPE_CHECKING:
    from satcausal.independence import IndependenceTest, TestFunction

Criterion = Literal["d", "sigma"]
Schedule = Literal["auto", "all", "fci"]
Decimal = Literal[".", ","]
Conflicts = Literal["sample", "weigh", "fail"]
View = Literal["edges", "pag"]
Strategy = Literal["lazy", "paper"]

CONFIDENCE = 0.9
"""The probability that a claim from sampled graphs needs, unless `confidence` is given."""
CHOICES = {
    "criterion": get_args(Criterion),
    "schedule": get_args(Schedule),
    "decimal": get_args(Decimal),
    "conflicts": get_args(Conflicts),
    "view": get_args(View),
    "strategy": get_args(Strategy),
}
_LEAST_WHOLE = {"lags": 1, "max_given": 0, "bootstrap": 0, "jobs": 1, "seed": 0}
_NOT_NEGATIVE = ("timeout", "threshold", "effort", "p_dependent", "p_independent")
_LISTS_OF_WORDS = ("columns", "discrete", "continuous", "missing")


class Keywords(TypedDict, total=False):
    """The options as `Study` takes them, for editors and type checkers."""

    oracle: object
    knowledge: object
    max_given: int | None
    criterion: Criterion
    schedule: Schedule

    columns: Iterable[str | int] | None
    discrete: Iterable[str | int]
    continuous: Iterable[str | int]
    ordinal: Iterable[str | int] | Mapping[str, Iterable[object]]
    log: bool
    targets: str | int | None
    soft_targets: str | int | None
    counts: str | int | None
    weights: str | int | None
    groups: str | int | Sequence[str | int] | None
    time: str | int | Sequence[str | int] | None
    lags: int | None
    missing: Iterable[str | float] | float | Mapping[str, object]
    keep_rows: bool
    drop_outliers: bool
    decimal: Decimal | None
    encoding: str | None
    test: str | TestFunction | type[IndependenceTest] | None

    conflicts: Conflicts | None
    confidence: float | None
    p_dependent: float
    p_independent: float
    threshold: float | None
    exact: bool
    effort: float
    bootstrap: int
    seed: int

    ancestors: bool
    view: View

    backend: str
    solver: str | None
    strategy: Strategy
    plugins: Iterable[object] | os.PathLike[str]
    timeout: float | None
    jobs: int
    scheduler: str | None
    progress: Progress | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """The `Keywords`, checked and with their defaults. docs/options.md describes each."""

    oracle: object = None
    knowledge: object = None
    max_given: int | None = None
    criterion: Criterion = "d"
    schedule: Schedule = "auto"

    columns: Sequence[str] | None = None
    discrete: Sequence[str] = ()
    continuous: Sequence[str] = ()
    ordinal: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Each with its categories in order, or with none where they tell it themselves."""
    log: bool = False
    targets: str | None = None
    soft_targets: str | None = None
    counts: str | None = None
    weights: str | None = None
    groups: Sequence[str] | None = None
    time: Sequence[str] | None = None
    lags: int | None = None
    missing: Sequence[str] = ()
    keep_rows: bool = False
    drop_outliers: bool = False
    decimal: Decimal | None = None
    encoding: str | None = None
    test: str | TestFunction | type[IndependenceTest] | None = None

    conflicts: Conflicts | None = None
    confidence: float | None = None
    p_dependent: float = 0.001
    p_independent: float = 0.1
    threshold: float | None = None
    exact: bool = False
    effort: float = 1.0
    bootstrap: int = 0
    seed: int = 0

    ancestors: bool = True
    view: View = "edges"

    backend: str = "pysat"
    solver: str | None = None
    strategy: Strategy = "lazy"
    plugins: Sequence[object] = ()
    timeout: float | None = None
    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None

    explicit: frozenset[str] = frozenset()
    """The options that the user gave a value other than None."""

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Options:
        for name in keywords:
            if name not in Keywords.__annotations__:
                hint = did_you_mean(name, Keywords.__annotations__) or "see docs/options.md"
                raise TypeError(f'unknown option "{name}"; {hint}')
        given = {name: value for name, value in keywords.items() if value is not None}
        if isinstance(codes := given.get("missing"), Mapping):
            given["missing"] = [f"{name}={code}" for name in codes for code in _listed(codes[name])]
        for name in given.keys() & _LISTS_OF_WORDS:
            given[name] = tuple(map(str, _listed(given[name])))
        for name in given.keys() & ("targets", "soft_targets", "counts", "weights"):
            given[name] = column_name(name, given[name])
        for name in given.keys() & ("groups", "time"):
            given[name] = column_names(name, given[name])
        if "ordinal" in given:
            given["ordinal"] = _orders(given["ordinal"])
        if "plugins" in given:
            given["plugins"] = _listed(given["plugins"])
        return cls(**given, explicit=frozenset(given))

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            self._require(
                name, getattr(self, name) in choices, " or ".join(f'"{choice}"' for choice in choices)
            )
        for name, least in _LEAST_WHOLE.items():
            value = getattr(self, name)
            self._require(name, isinstance(value, int) and value >= least, f"a whole number, {least} or more")
        for name in _NOT_NEGATIVE:
            value = getattr(self, name)
            self._require(
                name, isinstance(value, int | float) and 0 <= value < math.inf, "a number, 0 or more"
            )
        is_odds_on = isinstance(self.confidence, int | float) and 0.5 < self.confidence < 1
        self._require("confidence", is_odds_on, "above 0.5 and below 1")
        if not self.p_dependent <= self.p_independent <= 1:
            raise InputError("the thresholds must satisfy 0 <= --p-dependent <= --p-independent <= 1")
        if self.strategy == "paper" and self.criterion == "sigma":
            raise InputError(
                "the paper's equations encode d-separation only", hint="use --strategy lazy with sigma"
            )

    @property
    def calls_for_tests(self) -> str | None:
        """The first option that only makes sense where relations are tested one by one."""
        asked = {
            f"--conflicts {self.conflicts}": self.conflicts in ("weigh", "fail"),
            "--threshold": "threshold" in self.explicit,
            "--max-given": "max_given" in self.explicit,
            "--schedule": "schedule" in self.explicit,
            "--exact": self.exact,
            "--strategy paper": self.strategy == "paper",
            "--test": self.test is not None,
        }
        return next((flag for flag, is_asked in asked.items() if is_asked), None)

    def _require(self, name: str, is_valid: bool, wanted: str) -> None:
        value = getattr(self, name)
        if not is_valid and value is not getattr(Options, name):
            raise InputError(f"--{name.replace('_', '-')} must be {wanted}, not {value!r}")


def column_name(role: str, given: object) -> str:
    """Other libraries take an array of weights, so that is a likely slip."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        raise InputError(f"{role} takes the name of a column", hint="add the values to the table as one")
    return str(given)


def column_names(role: str, given: object) -> tuple[str, ...]:
    """Groups and times may take several columns. A list that repeats itself holds values, and not names."""
    if role in ("groups", "time") and isinstance(given, list | tuple) and given:
        names = tuple(column_name(role, each) for each in given)
        if len(set(names)) == len(names):
            return names
    return (column_name(role, given),)


def _orders(given: object) -> dict[str, tuple[str, ...]]:
    """From a mapping, or from entries such as "grade" and "dose=low<high"."""
    if isinstance(given, Mapping):
        return {str(name): tuple(map(str, _listed(order or ()))) for name, order in given.items()}
    entries = (str(entry).partition("=") for entry in _listed(given))
    return {name.strip(): tuple(filter(None, map(str.strip, order.split("<")))) for name, _, order in entries}


def _listed(value: object) -> list[object]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | dict) else [value]
