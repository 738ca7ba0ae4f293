"""Relations tables: `x,y,given,do,independent`, and optionally `weight` or `p`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from satcausal.model.errors import InputError, Source, did_you_mean, raise_all
from satcausal.readers.grid import Grid
from satcausal.readers.numbers import MISSING, parse_number

_COLUMNS = ("x", "y", "given", "do", "independent", "weight", "p")
_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0", "falsch", "faux"), False
)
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


def is_relations_table(grid: Grid) -> bool:
    return grid.has("x", "y") and (grid.has("independent") or grid.has("given"))


def read_relations(grid: Grid, notes: list[str]) -> list[NamedRelation]:
    _check_header(grid, notes)
    errors: list[InputError] = []
    relations = list(_rows(grid, errors))
    raise_all(errors[:_MAX_ERRORS])
    return relations


def _check_header(grid: Grid, notes: list[str]) -> None:
    lacking = [column for column in _COLUMNS if not grid.has(column)]
    for name in grid.header:
        if name and name.casefold() not in _COLUMNS:
            # A misspelt `given` or `weight`, passed over, would change what every row says.
            if hint := did_you_mean(name, lacking) or 'did you mean "p"?' * name.casefold().startswith(
                ("p_", "p-", "p.", "pval", "p val")
            ):
                raise InputError(f'{grid.name}: a relations table has no column "{name}"', hint=hint)
            notes.append(
                f'{grid.name}: the column "{name}" is not part of a relations table and was left out.'
            )
    if missing := [column for column in ("given", "independent") if column in lacking]:
        hint = "its header is x,y,given,do,independent"
        raise InputError(f'{grid.name}: this relations table lacks the column "{missing[0]}"', hint=hint)


def _rows(grid: Grid, errors: list[InputError]) -> Iterator[NamedRelation]:
    for source, row in grid.records():
        try:
            yield _relation(row, source)
        except InputError as error:
            errors.append(error.at(source))


def _relation(row: dict[str, str], source: Source) -> NamedRelation:
    x, y, given, do = row["x"], row["y"], _name_set(row["given"]), _name_set(row.get("do", ""))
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


def _name_set(cell: str) -> tuple[str, ...]:
    if cell in (
        "NA",
        "N/A",
        "n/a",
        "#N/A",
        "NaN",
        "nan",
        "NULL",
        "null",
        "None",
        "-",
        "{}",
    ):  # An empty cell, re-saved.
        return ()
    return tuple(name.strip() for name in cell.split(";") if name.strip())


def _number(row: dict[str, str], column: str) -> float | None:
    cell = row.get(column, "")
    if cell.casefold() in MISSING:
        return None
    number = parse_number(cell, "," if "," in cell and "." not in cell else ".")
    number = parse_number(cell, ",") if number is None else number
    if number is None:
        raise InputError(f'column "{column}" must hold a number, not "{cell}"')
    return number
