"""The kinds of value that options take: how each is read from a flag or a keyword, and checked."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

from satcausal.errors import InputError


@dataclass(frozen=True)
class ValueKind:
    parsing: Mapping[str, Any] = field(default_factory=dict)
    """Keywords for argparse's `add_argument`."""
    convert: Callable[[str, Any], object] = lambda name, given: given
    """From the option's name and any form that users may give, to the one form that `Options` holds."""
    is_valid: Callable[[Any], bool] = lambda value: True
    wanted: str = ""
    """Completes "must be ..." for a value that is not valid."""


def choice(literal: object) -> ValueKind:
    choices = get_args(literal)
    wanted = " or ".join(f'"{choice}"' for choice in choices)
    return ValueKind({"choices": choices}, is_valid=choices.__contains__, wanted=wanted)


def whole(least: int) -> ValueKind:
    wanted = f"a whole number, {least} or more"
    return ValueKind(
        {"type": int}, is_valid=lambda value: isinstance(value, int) and value >= least, wanted=wanted
    )


def number(is_in_range: Callable[[float], bool], wanted: str) -> ValueKind:
    return ValueKind(
        {"type": float},
        is_valid=lambda value: isinstance(value, int | float) and is_in_range(value),
        wanted=wanted,
    )


def _column_name(role: str, given: object) -> str:
    """Other libraries take an array of weights, so that is a likely slip."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        raise InputError(f"{role} takes the name of a column", hint="add the values to the table as one")
    return str(given)


def column_names(role: str, given: object) -> tuple[str, ...]:
    """Groups and times may take several columns. A list that repeats itself holds values, and not names."""
    if role in ("groups", "time") and isinstance(given, list | tuple) and given:
        names = tuple(_column_name(role, each) for each in given)
        if len(set(names)) == len(names):
            return names
    return (_column_name(role, given),)


def _orders(_: str, given: object) -> dict[str, tuple[str, ...]]:
    """From a mapping, or from entries such as "grade" and "dose=low<high"."""
    if isinstance(given, Mapping):
        return {str(name): tuple(map(str, _listed(order or ()))) for name, order in given.items()}
    entries = (str(entry).partition("=") for entry in _listed(given))
    return {name.strip(): tuple(filter(None, map(str.strip, order.split("<")))) for name, _, order in entries}


def _words(_: str, given: object) -> tuple[str, ...]:
    return tuple(map(str, _listed(given)))


def _codes(name: str, given: object) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        given = [f"{column}={code}" for column, codes in given.items() for code in _listed(codes)]
    return _words(name, given)


def _comma_separated(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _listed(value: object) -> list[object]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | dict) else [value]


ANY = ValueKind()
ON, OFF = ValueKind({"action": "store_true"}), ValueKind({"action": "store_false"})
REPEATED = ValueKind({"action": "append"})
FILE = ValueKind({"type": Path})
FILES = ValueKind({"type": Path, "action": "append"}, lambda _, given: _listed(given))
NOT_NEGATIVE = number(lambda value: 0 <= value < math.inf, "a number, 0 or more")
NAMES = ValueKind({"type": _comma_separated}, _words)
MORE_NAMES = ValueKind({"type": _comma_separated, "action": "extend"}, _words)
ORDERS = ValueKind({"type": _comma_separated, "action": "extend"}, _orders)
CODES = ValueKind({"action": "append"}, _codes)
COLUMN, COLUMNS = ValueKind(convert=_column_name), ValueKind(convert=column_names)
