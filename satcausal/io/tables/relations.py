"""Relations tables: `x,y,given,do,independent`, and optionally `weight` or `p`."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from satcausal.errors import InputError, Source, did_you_mean, raise_all
from satcausal.io.tables.grid import Grid
from satcausal.io.tables.numbers import MISSING, parse_lone_number
from satcausal.names import natural_order
from satcausal.notes import Note

_COLUMNS = ("x", "y", "given", "do", "independent", "weight", "p")
_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0", "falsch", "faux"), False
)
_EMPTY = re.compile(r"NA|#?N/A|n/a|NaN|nan|NULL|null|None|-|set\(\)|character\(0\)|\u2205")
_MAX_ERRORS = 20


class NamedRelation(NamedTuple):
    x: str
    y: str
    given: tuple[str, ...]
    do: tuple[str, ...]
    independent: bool
    weight: float | None
    p: float | None
    source: Source

    def names(self) -> tuple[str, ...]:
        return self.x, self.y, *self.given, *self.do


def is_relations_table(header: Iterable[object]) -> bool:
    names = {str(name).casefold() for name in header}
    return {"x", "y"} <= names and bool(names & {"independent", "given"})


def read_relations(grid: Grid) -> tuple[list[NamedRelation], list[Note]]:
    """The rows, and notes on the table."""
    notes = list(_check_header(grid))
    records = list(grid.records())
    tested = {row[end] for _, row in records for end in "xy"}
    relations, errors = [], []
    for source, row in records:
        try:
            relations.append(_relation(row, source, tested))
        except InputError as error:
            errors.append(error.at(source))
    raise_all(errors[:_MAX_ERRORS])
    if not relations:
        notes.append("it has a header but no rows.")
    if untested := natural_order({name for row in relations for name in row.given} - tested):
        notes.append(f"these are given but never tested, so check their spelling: {', '.join(untested)}.")
    return relations, [*grid.notes, *(Note(grid.name, text) for text in notes)]


def _check_header(grid: Grid) -> Iterator[str]:
    lacking = [column for column in _COLUMNS if not grid.has(column)]
    for name in grid.header:
        if name and name.casefold() not in _COLUMNS:
            # A misspelt `given` or `weight`, passed over, would change what every row says.
            if hint := did_you_mean(name, lacking) or 'did you mean "p"?' * name.casefold().startswith(
                ("p_", "p-", "p.", "pval", "p val")
            ):
                raise InputError(f'{grid.name}: a relations table has no column "{name}"', hint=hint)
            yield f'the column "{name}" is not part of a relations table and was left out.'
    if missing := [column for column in ("given", "independent") if column in lacking]:
        hint = "its header is x,y,given,do,independent"
        raise InputError(f'{grid.name}: this relations table lacks the column "{missing[0]}"', hint=hint)


def _relation(row: dict[str, str], source: Source, tested: Collection[str]) -> NamedRelation:
    x, y, given, do = row["x"], row["y"], *(_name_set(row.get(key, ""), tested) for key in ("given", "do"))
    if not x or not y or x == y:
        raise InputError('columns "x" and "y" must name two different variables')
    if clash := {x, y} & set(given):
        raise InputError(f'"{min(clash)}" cannot be both tested and given')
    independent = _TRUTH.get(row["independent"].casefold())
    if independent is None:
        raise InputError(f'column "independent" must be true or false, not "{row["independent"]}"')
    weight, p = _number(row, "weight"), _number(row, "p")
    if weight is not None and weight < 0:
        raise InputError(f'column "weight" cannot be negative, but has {weight:g}')
    if p is not None and not 0 <= p <= 1:
        raise InputError(f'column "p" must be between 0 and 1, but has {p:g}')
    return NamedRelation(x, y, given, do, independent, weight, p, source)


def _name_set(cell: str, tested: Collection[str]) -> tuple[str, ...]:
    """Names between semicolons, a printed list, or tested names between other marks."""
    if cell in tested:
        return (cell,)
    if _EMPTY.fullmatch(cell):
        return ()
    if printed := re.fullmatch(r"(?:c|frozenset)?(?:\(\{|[\[{(])(.*?)(?:\}\)|[\]})])", cell):
        return tuple(filter(None, (name.strip(" '\"") for name in re.split("[,;]", printed[1]))))
    names: list[str] = []
    for name in filter(None, map(str.strip, cell.split(";"))):
        parts = re.split(r"\s*[,|+]\s*" if {*",|+"} & {*name} else " ", name)
        names += parts if name not in tested and all(part in tested for part in parts) else [name]
    return tuple(names)


def _number(row: dict[str, str], column: str) -> float | None:
    cell = row.get(column, "")
    if cell.casefold() in MISSING:
        return None
    if (number := parse_lone_number(cell)) is None:
        raise InputError(f'column "{column}" must hold a number, not "{cell}"')
    return number
