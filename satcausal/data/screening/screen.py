"""Runs the steps of the screening in order, on all the tables together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from satcausal.data.assembly import typed
from satcausal.data.screening.clusters import (
    as_categories,
    code_columns,
    in_units,
    in_unnamed_units,
    unit_columns,
)
from satcausal.data.screening.codes import without_missing_codes
from satcausal.data.screening.copies import without_copies
from satcausal.data.screening.design import batch_columns, in_batches, refuse_counts_and_weights
from satcausal.data.screening.formulas import identities
from satcausal.data.screening.outliers import without_outliers
from satcausal.data.screening.serial import with_serial_rows
from satcausal.data.screening.subject import Subject
from satcausal.data.variables import Identity
from satcausal.dataset import MAX_LEVELS
from satcausal.independence import MAX_CATEGORIES
from satcausal.names import braced
from satcausal.options import Options

_Found = TypeVar("_Found")
_TABLES_EXAMINED = 4
"""Of those with the same columns. Among hundreds, some would show any sign by chance."""


class Screened(NamedTuple):
    subjects: list[Subject]
    identities: tuple[Identity, ...]
    """Those that knowledge must still explain."""
    batches: tuple[str, ...]
    """The columns that name lanes, plates or donors."""


def screen(subjects: list[Subject], options: Options, needs_independence: bool) -> Screened:
    """The subjects come largest first. `needs_independence` says that tests will take rows as independent draws."""
    most_categories = MAX_CATEGORIES if needs_independence else MAX_LEVELS

    def by_rows(step: Callable[[Subject], Subject], *unless: str) -> list[Subject]:
        # The steps of a series may well repeat or jump, and their dependence has a model of its own.
        if options.lags or options.keep_rows:
            return subjects
        return [each if each.table.roles.keys() & {"counts", *unless} else step(each) for each in subjects]

    for subject in subjects:
        refuse_counts_and_weights(subject)
    subjects = list(map(without_missing_codes, subjects))
    subjects = by_rows(without_copies, "groups")
    subjects = by_rows(partial(without_outliers, drops_doubtful=options.drop_outliers))
    subjects = _read_as(subjects, batches := _found(subjects, batch_columns), in_batches)
    if not (options.lags or options.keep_rows):
        units = _found(subjects, partial(unit_columns, most_categories=most_categories))
        subjects = _read_as(subjects, units, partial(in_units, needs_independence=needs_independence))
    found = list({each.columns: each for each in _found(subjects, identities)}.values())
    formulas = {name for each in found for name in each.columns}
    subjects = by_rows(
        partial(in_unnamed_units, formulas=formulas, needs_independence=needs_independence), "groups"
    )
    subjects = _read_as(
        subjects, _found(subjects, partial(code_columns, most_categories=most_categories)), as_categories
    )
    subjects = by_rows(partial(with_serial_rows, needs_independence=needs_independence), "groups")
    left = []
    for identity in found:
        if _are_categories(identity, subjects) or options.lags:
            subjects = [_settled(subject, identity) for subject in subjects]
        else:
            left.append(identity)
    return Screened(subjects, tuple(left), tuple(batches))


def _found(subjects: Sequence[Subject], search: Callable[[Subject], Iterable[_Found]]) -> list[_Found]:
    seen, found = Counter[frozenset[str]](), dict[_Found, None]()
    for subject in subjects:
        seen[columns := frozenset(subject.table.columns)] += 1
        found |= dict.fromkeys(search(subject) if seen[columns] <= _TABLES_EXAMINED else ())
    return list(found)


def _read_as(
    subjects: list[Subject], names: Sequence[str], read: Callable[[Subject, str], Subject]
) -> list[Subject]:
    """A column is read alike in every table that has it."""
    for name in names:
        subjects = [read(each, name) if name in each.table.columns else each for each in subjects]
    return subjects


def _are_categories(identity: Identity, subjects: Sequence[Subject]) -> bool:
    having = (each.table for each in subjects if each.table.columns.keys() >= set(identity.columns))
    return all(
        typed(table.columns[name]).type != "continuous" for table in having for name in identity.columns
    )


def _settled(subject: Subject, identity: Identity) -> Subject:
    """Where no variable can be derived. Categories stay, since the data model tests no pair that they determine."""
    if not subject.variables.keys() >= set(identity.columns):
        return subject
    said = f"each of {braced(identity.columns)} follows from the others in every row"
    if _are_categories(identity, [subject]):
        return subject.noting(f"{said}, so their links cannot be told apart. Leave one out with --columns.")
    if not identity.is_clear or subject.is_named(identity.likeliest):
        raise identity.ambiguity(may_be_stated=False)
    left = subject.without_column(identity.likeliest, "a formula of other series")
    return left.noting(f'{said}, so "{identity.likeliest}" is left out.')
