"""Columns that are formulas of others: the knowledge that says so, and the data without them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress
from typing import TypeVar

from satcausal.data.variables import Identity
from satcausal.dataset import Dataset
from satcausal.errors import raise_all
from satcausal.knowledge.formula import And, Derived, Formula, Statement, derived
from satcausal.names import braced

_Mark = TypeVar("_Mark", bound=Formula)


def stated(kind: type[_Mark], knowledge: Iterable[Statement]) -> list[_Mark]:
    """The formulas of one kind that knowledge asserts outright, and not inside an alternative."""
    pending = [statement.formula for statement in knowledge]
    for formula in pending:
        pending += formula.parts if isinstance(formula, And) else ()
    return [formula for formula in pending if isinstance(formula, kind)]


def found_derivations(
    identities: Sequence[Identity], knowledge: Sequence[Statement], variables: Sequence[str]
) -> tuple[list[Statement], list[str]]:
    """A statement and a note for each identity that the knowledge does not explain. Raises if one is ambiguous."""
    explained = {each.column for each in stated(Derived, knowledge)}
    statements, notes, errors = [], [], []
    for identity in identities:
        if explained.intersection(identity.columns):
            continue
        if not identity.is_clear:
            errors.append(identity.ambiguity(may_be_stated=True))
            continue
        inputs = [name for name in identity.columns if name != identity.likeliest]
        wording = str(Derived(identity.likeliest, inputs))
        statements.append(Statement(derived(identity.likeliest, inputs, variables), None, wording))
        notes.append(
            f'{identity.table}: "{identity.likeliest}" is a formula of {braced(inputs)} in every row, so {wording} is'
            " assumed, and its own values are not used to find causes. To study it in their place, leave one of them"
            " out with --columns."
        )
    raise_all(errors)
    return statements, notes


def without_derived(data: Dataset, formulas: Sequence[Derived]) -> Dataset:
    """Beside its inputs, a derived column tells nothing new, and would seem to separate them from everything."""
    lost = {each.column for each in formulas if each.inputs <= {*data.columns, *data.given}} - {*data.do}
    if all(is_kept := [name not in lost for name in data.columns]):
        return data
    return replace(
        data,
        columns=tuple(compress(data.columns, is_kept)),
        discrete=tuple(compress(data.discrete, is_kept)),
        values=None if data.values is None else data.values[:, is_kept],
        covariance=None if data.covariance is None else data.covariance[is_kept][:, is_kept],
    )
