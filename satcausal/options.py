"""The options of a run. Each is a keyword argument in Python and a flag on the command line."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from inspect import Parameter, signature
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

from satcausal import option_kinds as kinds
from satcausal.errors import InputError, did_you_mean
from satcausal.runtime.clock import Progress

if TYPE_CHECKING:
    from satcausal.independence import IndependenceTest, TestFunction

Criterion = Literal["d", "sigma"]
Schedule = Literal["auto", "all", "fci"]
Decimal = Literal[".", ","]
Conflicts = Literal["sample", "weigh", "fail"]
MatrixRows = Literal["causes", "effects"]
View = Literal["edges", "pag"]
SolverStrategy = Literal["lazy", "paper"]
_Function = TypeVar("_Function", bound=Callable[..., Any])

CONFIDENCE = 0.9
"""The probability that a claim from sampled graphs needs, unless `confidence` is given."""


class Declaration(NamedTuple):
    section: str | None
    """Of the help. None if the option has no flag."""
    default: object
    kind: kinds.ValueKind
    help: str
    """`{}` stands for the default."""
    metavar: str | None = None
    flags: Sequence[str] = ()
    """Where they are not the option's name with dashes."""


def _option(*parts: Any, **more: Any) -> Any:
    """A field of `Options`. The arguments are those of its `Declaration`."""
    declaration = Declaration(*parts, **more)
    return field(default_factory=lambda: declaration.default, metadata={"declaration": declaration})


STUDY_SECTIONS = ("the problem", "data", "conflicting tests", "solving")
"""Every command that opens a study has these."""
_problem, _data, _conflicts, _solving = (partial(_option, section) for section in STUDY_SECTIONS)
_discover, _plugins, _python = (partial(_option, section) for section in ("discover", "plugins", None))


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each option's default, kind of value, help, and placeholder in the help. docs/options.md describes each."""

    oracle: object = _problem(None, kinds.FILE, "answer the tests from a known graph", "GRAPH")
    knowledge: object = _problem(
        None, kinds.REPEATED, 'a statement, such as "assume acyclic"', "TEXT", flags=("-k", "--knowledge")
    )
    blacklist: object = _problem(
        None, kinds.FILE, "a from,to table of edges to forbid, as in bnlearn", "FILE"
    )
    whitelist: object = _problem(
        None, kinds.FILE, "a from,to table of edges to require, as in bnlearn", "FILE"
    )
    matrix_rows: MatrixRows | None = _problem(
        None, kinds.choice(MatrixRows), "what the rows are, where a graph is an adjacency matrix"
    )
    max_given: int | None = _problem(
        None, kinds.whole(0), "the largest conditioning set (default: up to 4 for data, else all)", "K"
    )
    criterion: Criterion = _problem(
        "d", kinds.choice(Criterion), "d for linear feedback (default), sigma for non-linear"
    )
    schedule: Schedule = _problem(
        "auto", kinds.choice(Schedule), "all tests, or only FCI's where there are no cycles"
    )
    ancestors: bool = _problem(True, kinds.OFF, "decide only edges and confounders", flags=["--no-ancestors"])

    columns: Sequence[str] | None = _data(None, kinds.NAMES, "use only these", "a,b,c")
    log: bool = _data(False, kinds.ON, "take logarithms of the continuous columns")
    test: str | TestFunction | type[IndependenceTest] | None = _data(
        None, kinds.ANY, "the independence test (default: by column types)", "NAME"
    )
    evidence: Sequence[str] = _data(
        (), kinds.MORE_NAMES, "beliefs drawn from the data: skew, lingam, or a plugin's", "NAME"
    )
    discrete: Sequence[str] = _data((), kinds.NAMES, "these columns are categories", "a,b")
    continuous: Sequence[str] = _data((), kinds.NAMES, "these columns are quantities", "a,b")
    ordinal: Mapping[str, tuple[str, ...]] = _data(
        {}, kinds.ORDERS, "these columns are categories with an order", "a,b=low<high"
    )
    """Each column's categories in order, or none where the order is plain from the values."""
    targets: str | None = _data(
        None, kinds.COLUMN, "a column that lists the variables set in each row", "COLUMN"
    )
    soft_targets: str | None = _data(
        None, kinds.COLUMN, "the same for variables that were pushed, and keep their causes", "COLUMN"
    )
    counts: str | None = _data(
        None, kinds.COLUMN, "a column that says how many cases each row stands for", "COLUMN"
    )
    weights: str | None = _data(None, kinds.COLUMN, "a column of sampling weights", "COLUMN")
    groups: Sequence[str] | None = _data(
        None, kinds.COLUMNS, "the columns that name each row's subject, firm or site", "a,b"
    )
    lags: int | None = _data(
        None, kinds.whole(1), "the rows are time series, with effects up to N steps later", "N"
    )
    time: Sequence[str] | None = _data(
        None, kinds.COLUMNS, "with --lags: the columns of dates or numbers that order the rows", "a,b"
    )
    missing: Sequence[str] = _data((), kinds.CODES, "a further code for a missing value", "[COLUMN=]CODE")
    keep_rows: bool = _data(False, kinds.ON, "every row is a true and independent case: screen none out")
    drop_outliers: bool = _data(
        False, kinds.ON, "leave out rows that are far beyond all others, where that is in doubt"
    )
    decimal: Decimal | None = _data(
        None, kinds.choice(Decimal), "the decimal mark, where it is ambiguous", "MARK"
    )
    encoding: str | None = _data(None, kinds.ANY, "the code page of files that are not UTF-8", "NAME")

    conflicts: Conflicts | None = _conflicts(
        None,
        kinds.choice(Conflicts),
        "sample graphs by their probability, weigh the tests, or take tests as certain and fail",
    )
    confidence: float | None = _conflicts(
        None,
        kinds.number(lambda value: 0.5 < value < 1, "above 0.5 and below 1"),
        "with sample: claim a feature only above this probability",
        "P",
    )
    threshold: float | None = _conflicts(
        None, kinds.NOT_NEGATIVE, "claim a feature only above this margin", "MARGIN"
    )
    exact: bool = _conflicts(False, kinds.ON, "prove the optimum; practical up to about 6 variables")
    effort: float = _conflicts(1.0, kinds.NOT_NEGATIVE, "search X times as long", "X")
    seed: int = _conflicts(0, kinds.whole(0), "for search, resampling and suggestions (default {})", "N")
    p_dependent: float = _conflicts(
        0.001, kinds.NOT_NEGATIVE, "with fail: dependent at or below P (default {})", "P"
    )
    p_independent: float = _conflicts(
        0.1, kinds.NOT_NEGATIVE, "with fail: independent above P (default {})", "P"
    )

    backend: str = _solving("pysat", kinds.ANY, "pysat (default), clingo, or a plugin's", "NAME")
    solver: str | None = _solving(None, kinds.ANY, "the SAT solver within pysat (default glucose4)", "NAME")
    strategy: SolverStrategy = _solving(
        "lazy", kinds.choice(SolverStrategy), "lazy (default), or the paper's Algorithm 1"
    )
    timeout: float | None = _solving(
        None, kinds.NOT_NEGATIVE, "stop, and print the best answer so far", "SECONDS"
    )
    jobs: int | None = _solving(
        None, kinds.whole(1), "use N processes (default: long runs use the cores)", "N"
    )
    scheduler: str | None = _solving(None, kinds.ANY, "use a Dask cluster", "ADDRESS")

    view: View = _discover(
        "edges", kinds.choice(View), "direct edges (default), or a partial ancestral graph"
    )
    bootstrap: int = _discover(0, kinds.whole(0), "give each feature's stability over N resamples", "N")
    plugins: Sequence[object] = _plugins((), kinds.FILES, "load a plugin", "FILE.py", flags=["--plugin"])
    progress: Progress | None = _python(
        None, kinds.ANY, "is called with the stage, the steps done and all steps"
    )

    explicit: frozenset[str] = frozenset()
    """The options that the user gave a value other than None."""

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Options:
        given: dict[str, Any] = {}
        for name, value in keywords.items():
            if name not in DECLARED:
                hint = did_you_mean(name, DECLARED) or "see docs/options.md"
                raise TypeError(f'unknown option "{name}"; {hint}')
            if value is not None:
                given[name] = DECLARED[name].kind.convert(name, value)
        return cls(**given, explicit=frozenset(given))

    def __post_init__(self) -> None:
        for name, option in DECLARED.items():
            value = getattr(self, name)
            if value is not None and not option.kind.is_valid(value):
                raise InputError(f"{flag_for(name)} must be {option.kind.wanted}, not {value!r}")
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


DECLARED: dict[str, Declaration] = {
    each.name: each.metadata["declaration"] for each in fields(Options) if each.metadata
}


def taking_options(function: _Function) -> _Function:
    """Shows each option in place of the function's `**keywords`, to `help` and to the completions of notebooks."""
    declared = signature(function)
    *own, _ = declared.parameters.values()
    options = (
        Parameter(name, Parameter.KEYWORD_ONLY, default=each.default) for name, each in DECLARED.items()
    )
    vars(function)["__signature__"] = declared.replace(parameters=[*own, *options])
    return function


def flag_for(name: str) -> str:
    return f"--{name.replace('_', '-')}"
