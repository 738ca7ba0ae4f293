"""A table of measurements with the conditions under which it was taken."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from satcausal.errors import InputError, Source
from satcausal.option_kinds import column_names
from satcausal.options import Options

ROLES = ("counts", "weights", "groups", "time")


@dataclass(frozen=True, eq=False)
class Data:
    """The Python form of a `data` statement. `table` is a path or a DataFrame."""

    table: object
    _: KW_ONLY
    do: Sequence[str] = ()
    """The variables that were set from outside."""
    soft: Sequence[str] = ()
    """The variables that were pushed from outside, and keep their causes."""
    context: Sequence[str] = ()
    """Names for the conditions in force, whose targets are unknown."""
    selected: Sequence[str] = ()
    """The variables, measured or not, whose values decided which rows are in the table."""
    where: tuple[str, str] | None = None
    """A column and a value: only those rows count."""
    targets: str | None = None
    """A column that lists, for each row, the variables that were set."""
    soft_targets: str | None = None
    """A column that lists, for each row, the variables that were pushed."""
    batch: str = ""
    """Only data sets of one batch are compared with each other."""
    contexts: tuple[str, str] | None = None
    """A column that names each row's condition, and the value that marks the baseline."""
    counts: str | None = None
    """A column that says how many cases each row stands for."""
    weights: str | None = None
    """A column of sampling weights."""
    groups: str | Sequence[str] | None = None
    """The columns that name the subject, firm or site of each row."""
    time: str | Sequence[str] | None = None
    """For time series, the columns of dates or numbers that put the rows in order."""
    name: str | None = None
    source: Source | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        vars(self)["batch"] = "" if self.batch is None else str(self.batch)
        for key, example in (("where", '("arm", "dosed")'), ("contexts", '("arm", "control")')):
            pair = getattr(self, key)
            if pair is not None and not (isinstance(pair, tuple | list) and len(pair) == 2):
                raise InputError(f"{key} takes a column and a value, such as {example}, not {pair!r}")
        for key in ("do", "soft", "context", "selected"):
            names = () if getattr(self, key) is None else getattr(self, key)
            is_one = isinstance(names, str) or not isinstance(names, Iterable)
            vars(self)[key] = tuple(map(str, [names] if is_one else names))


def role_columns(stated: Data | Options, role: str, known: Collection[str]) -> tuple[str, ...]:
    """The columns that a statement or the flags give a role. Commas separate them, unless a `known` name has one."""
    if (given := getattr(stated, role)) is None:
        return ()
    names = column_names(role, given)
    if role in ("groups", "time") and len(names) == 1 and names[0] not in known:
        return tuple(name.strip() for name in names[0].split(","))
    return names


def columns_with_roles(options: Options, uses: Sequence[Data], known: Collection[Any]) -> list[str]:
    """Those that hold counts, weights, groups or times."""
    statements: tuple[Options | Data, ...] = (options, *uses)
    return [name for each in statements for role in ROLES for name in role_columns(each, role, known)]


def target_columns(uses: Sequence[Data]) -> list[str]:
    named = (each for data in uses for each in (data.targets, data.soft_targets) if each is not None)
    return list(dict.fromkeys(map(str, named)))
