"""Columns that are formulas of others: the knowledge that says so, and the data without them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError, raise_all
from satcausal.model.formula import And, Derived, Formula, Statement, derived
from satcausal.model.names import braced, quoted
from satcausal.problem.variables import Identity


def derivations(knowledge: Iterable[Statement]) -> list[Derived]:
    return [each for each in conjuncts(knowledge) if isinstance(each, Derived)]


def conjuncts(knowledge: Iterable[Statement]) -> Iterator[Formula]:
    """Each statement's formula, and the parts of those that are conjunctions."""
    pending = [statement.formula for statement in knowledge]
    for formula in pending:
        yield formula
        pending += formula.parts if isinstance(formula, And) else ()


def found_derivations(
    identities: Sequence[Identity], knowledge: Sequence[Statement], variables: Sequence[str]
) -> tuple[list[Statement], list[str]]:
    """A statement and a note for each identity that the knowledge does not explain. Raises if one is ambiguous."""
    explained = {each.column for each in derivations(knowledge)}
    statements, notes, errors = [], [], []
    for identity in identities:
        if explained.intersection(identity.columns):
            continue
        if not identity.is_clear:
            errors.append(ambiguity(identity))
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


def ambiguity(identity: Identity, may_be_stated: bool = True) -> InputError:
    listed = ", ".join(f'"{name}"' for name in identity.columns)
    *inputs, column = sorted(identity.columns, key=lambda name: name == identity.likeliest)
    stated = f"say which was computed, as in -k 'derived({quoted(column)}, {braced(inputs)})', or "
    return InputError(
        f"{identity.table}: the columns {listed} are collinear{'' if identity.is_linear else ' in logarithms'}:"
        " one follows from the others in every row",
        hint=f"{stated * may_be_stated}leave one out with --columns",
    )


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
