"""Runs the steps of the screening in order, on all the tables together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from satcausal.data.assembly import typed
from satcausal.data.screening.codes import without_missing_codes
from satcausal.data.screening.copies import without_copies
from satcausal.data.screening.design import DesignColumns, Reading, read_as
from satcausal.data.screening.formulas import identities
from satcausal.data.screening.nesting import without_repeated_labels
from satcausal.data.screening.outliers import without_outliers
from satcausal.data.screening.serial import with_serial_rows
from satcausal.data.screening.subject import Subject
from satcausal.data.variables import Identity
from satcausal.names import braced
from satcausal.options import Options

_TABLES_EXAMINED = 4
"""Of those with the same columns. Among hundreds, some would show any sign by chance."""


class Screened(NamedTuple):
    subjects: list[Subject]
    identities: tuple[Identity, ...]
    batches: tuple[str, ...]
    """The variables that name lanes, plates or donors."""


def screen(subjects: Sequence[Subject], options: Options, needs_independence: bool) -> Screened:
    """The subjects come largest first. `needs_independence` says that tests will take rows as independent draws."""
    # The steps of a series may well repeat or jump, and their dependence has a model of its own.
    may_mend = not (options.lags or options.keep_rows)
    subjects = list(map(without_missing_codes, subjects))
    readings: dict[str, Reading] = {}
    for subject in _examined(subjects):
        readings = dict(DesignColumns(subject, needs_independence).readings(may_mend)) | readings
    screened = []
    for subject in subjects:
        has_cases = may_mend and "counts" not in subject.table.roles
        if has_cases:
            subject = without_outliers(without_copies(subject))
        for name in (name for name in readings if name in subject.table.columns):
            subject = read_as(subject, name, readings[name], needs_independence)
        subject = without_repeated_labels(subject)
        if has_cases and "groups" not in subject.table.roles:
            subject = with_serial_rows(subject, needs_independence)
        screened.append(subject)
    found = {each.columns: each for subject in _examined(screened) for each in identities(subject)}
    for identity in list(found.values()):
        if options.lags and not identity.is_clear and not _are_categories(identity, screened):
            raise identity.ambiguity(may_be_stated=False)
        if options.lags or _are_categories(identity, screened):
            screened = [_without_one(subject, found.pop(identity.columns, identity)) for subject in screened]
    batches = tuple(name for name, reading in readings.items() if reading == "batches")
    return Screened(screened, tuple(found.values()), batches)


def _are_categories(identity: Identity, subjects: Sequence[Subject]) -> bool:
    table = next(each.table for each in subjects if each.table.name == identity.table)
    return all(typed(table.columns[name]).type != "continuous" for name in identity.columns)


def _without_one(subject: Subject, identity: Identity) -> Subject:
    """Where a derived variable has no place: among series, and among categories such as a full set of dummies."""
    if not subject.variables.keys() >= set(identity.columns):
        return subject
    names = [identity.likeliest] if identity.is_clear else identity.columns[::-1]
    lost = next((name for name in names if not subject.is_named(name)), None)
    said = f"each of {braced(identity.columns)} follows from the others in every row"
    if lost is None:
        return subject.noting(f"{said}. You name them, so they are kept, and claims about them may be wrong.")
    return subject.without_column(lost, "following from other columns").noting(
        f'{said}, so "{lost}" is left out.'
    )


def _examined(subjects: Sequence[Subject]) -> Iterator[Subject]:
    seen = Counter[frozenset[str]]()
    for subject in subjects:
        seen[columns := frozenset(subject.table.columns)] += 1
        if seen[columns] <= _TABLES_EXAMINED:
            yield subject
