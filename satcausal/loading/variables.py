"""Settles which variables a problem has."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from satcausal.loading.inputs import Inputs
from satcausal.model.errors import InputError, did_you_mean
from satcausal.model.names import natural_order

if TYPE_CHECKING:
    from satcausal.loading.recordings import Recordings

MAX_VARIABLES = 150


def gather_variables(inputs: Inputs, recordings: Recordings | None, drawn: Sequence[str]) -> tuple[str, ...]:
    """Declared variables, and those drawn in an oracle graph, keep their order.

    The rest are sorted, so that the order of files and columns cannot matter.
    """
    contexts = recordings.contexts if recordings else ()
    measured = {name for relation in inputs.relations for name in relation.names()}
    measured |= recordings.variables if recordings else set()
    known = (*inputs.declared, *drawn, *natural_order(measured.difference(contexts)), *contexts)
    variables = tuple(dict.fromkeys(known))
    if (chosen := inputs.settings.columns) is not None:
        _require_known(chosen, (*known, *(recordings.left_out if recordings else ())))
        variables = tuple(name for name in variables if name in chosen or name in contexts)
    if len(variables) > MAX_VARIABLES:
        message = f"there are {len(variables)} variables, and at most {MAX_VARIABLES} can be analysed"
        raise InputError(message, hint="choose some with --columns")
    if (drawn or measured) and (bare := set(variables).difference(drawn or measured)):
        fate = (
            "are not in the oracle graph, and are taken to have no edges" if drawn else "are in no data set"
        )
        inputs.notes.append(f"These variables {fate}: {', '.join(natural_order(bare))}.")
    spellings: dict[str, str] = {}
    for name in variables:
        if (other := spellings.setdefault(re.sub(r"[\s_.-]", "", name.casefold()), name)) != name:
            inputs.notes.append(
                f'"{other}" and "{name}" differ only by case or punctuation, and are taken as two variables.'
            )
    return variables


def _require_known(chosen: Sequence[str], columns: Collection[str]) -> None:
    for name in chosen:
        if name not in columns:
            hint = "in Python, pass a list of names" if "," in name else did_you_mean(name, columns)
            raise InputError(f'--columns names "{name}", which is no column', hint=hint)
