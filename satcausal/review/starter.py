"""A first knowledge file for a table: its columns, and prompts for what a scientist usually knows."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from satcausal.dataset import Dataset
from satcausal.errors import InputError, printable
from satcausal.findings.knowledge import Column, Starter
from satcausal.io.data import ROLES, Data, role_columns
from satcausal.io.sources import Sources, path_of
from satcausal.knowledge.formula import Derived
from satcausal.names import in_quotes, lag_of, quoted
from satcausal.options import DECLARED, Options, flag_for
from satcausal.problem.derived import stated
from satcausal.problem.problem import Problem
from satcausal.wording import some

_WIDTH, _CATEGORIES_SHOWN = 100, 6
_CLAUSES = (*ROLES, "targets", "soft_targets")
"""The options that a `data` line can hold."""
_PROMPTS = """\
# Each line that starts with "##" is a statement. Where it is true, fill it in and take the "##" away.

# What came first? Move the later columns to the right, and add as many tiers as you know with "<".
{tiers} < {{}}

# What was randomised? Nothing causes it, and it shares no hidden cause with the rest.
## exogenous(NAME)

# What was fixed at birth, or before the study? No other column causes it, though something hidden may.
## no {{*}} -> NAME

# Is a column a formula of others, such as a ratio or a total?
{derived}

# Can there be no feedback loop{within}? Then say so: it settles much.
## assume acyclic

# What else is sure? "->" is a direct cause, "~>" a cause by any path, and "<->" a hidden common cause.
## not NAME -> OTHER

# What should a figure call a column?
## label(NAME, "Its name in words")
"""


def starter(problem: Problem, sources: Sources, options: Options, folder: Path) -> Starter:
    """Tables are named as seen from the `folder` of the file."""
    if not problem.whole_datasets or sources.claims:
        raise InputError("a knowledge file is started from tables of data alone", hint="as in: init data.csv")
    columns = tuple(_columns(problem))
    width = min(max(len(quoted(each.name)) for each in columns), _WIDTH // 4)
    listed = (
        f"#   {quoted(each.name):{width}}  {': '.join(filter(None, (each.type, each.remarks)))}"
        for each in columns
    )
    lines = [*(_data_line(data, table.columns, options, folder) for data, table in sources.data)]
    if flags := _flags_to_repeat(options):
        lines.append(f"# This file cannot hold {some(flags, len(flags))}. Give that with each command.")
    names = _in_order(name for name in problem.columns if name not in problem.contexts)
    tiers = textwrap.wrap(printable(f"tiers {names}"), _WIDTH, break_long_words=False, break_on_hyphens=False)
    found = [f"{each}  # It holds in every row." for each in stated(Derived, problem.knowledge)]
    prompts = _PROMPTS.format(
        tiers="\n".join(f"## {line}" for line in tiers),
        derived="\n".join([*map(printable, found), "## derived(NAME, {ITS, INPUTS})"]),
        within=" within one step" * bool(problem.window.past),
    )
    return Starter("\n".join([*map(printable, (*lines, "", "# The columns", *listed, "")), prompts]), columns)


def write_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists, and will not be written over", hint="choose another name") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def _data_line(data: Data, known: Collection[str], options: Options, folder: Path) -> str:
    if (path := path_of(data)) is None:
        return "# The table is no file, so give it along with this one."
    shown = Path(os.path.relpath(path, folder.resolve())) if path.drive == folder.resolve().drive else path
    clauses = [f"data {in_quotes(shown.as_posix())}"]
    for name in _CLAUSES:
        if names := role_columns(options if name in ROLES else data, name, known):
            clauses.append(
                f"{name.replace('_', ' ')} {quoted(*names) if len(names) == 1 else _in_order(names)}"
            )
    return " ".join(clauses)


def _in_order(names: Iterable[str]) -> str:
    return f"{{{', '.join(map(quoted, names))}}}"


def _flags_to_repeat(options: Options) -> list[str]:
    given = (name for name, option in DECLARED.items() if option.section == "data" and name not in _CLAUSES)
    return [flag_for(name) for name in given if getattr(options, name)]


def _columns(problem: Problem) -> Iterator[Column]:
    tables = sorted(problem.whole_datasets, key=lambda data: -data.rows)
    for name in problem.columns:
        own = (
            (data, column)
            for data in tables
            for column in data.columns
            if name in (column, lag_of(column)[0])
        )
        if found := next(own, None):
            yield _column(name, *found)
    yield from (Column(name, "left out", why) for name, why in problem.vocabulary.left_out.items())


def _column(name: str, data: Dataset, column: str) -> Column:
    place, remarks = data.columns.index(column), []
    # A series has lost its trend and seasons by now, and a covariance matrix has no values.
    if data.values is not None and not data.past:
        values = data.values[:, place]
        levels = np.unique(values[~np.isnan(values)])
        levels = np.exp(levels) if column in data.logged else levels
        shown = data.categories.get(column) or [f"{each:g}" for each in levels]
        remarks.append(
            some(shown, _CATEGORIES_SHOWN) if data.discrete[place] else f"{levels[0]:g} to {levels[-1]:g}"
        )
        remarks += [f"{gaps:,} of {data.rows:,} missing"] if (gaps := int(np.isnan(values).sum())) else []
    if not data.discrete[place]:
        return Column(name, "quantity", "; ".join(remarks))
    return Column(name, "ordered categories" if column in data.ordinal else "categories", "; ".join(remarks))
