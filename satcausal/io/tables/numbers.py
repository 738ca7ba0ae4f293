"""Numbers and missing values as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable

from satcausal.errors import InputError
from satcausal.names import matching

MISSING = frozenset(["", "na", "n/a", "n.a.", "nan", "null", "missing", "<na>", "#n/a", "\\n", "?", "*", "."])
MISSING_AMONG_NUMBERS = MISSING | {"none", "nil", "nd", "n.d.", "-", "--", "\u2013", "\u2014"}
"""Some of these could be a category, so they mean "missing" only in a column of numbers."""

_SPACES_IN_NUMBERS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(\D|$))")
_ACCOUNTANTS_MINUS = re.compile(r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$")
_LOOKALIKES = {0x2212: "-"} | {0xFEE0 + ord(plain): plain for plain in "0123456789+-.,"}  # Full-width forms.
_FORMS = {
    mark: re.compile(
        rf"[-+]?(([1-9][0-9]{{0,2}}(\{group}[0-9]{{3}})+|[0-9]+)(\{mark}[0-9]*)?|\{mark}[0-9]+)([eE][-+]?[0-9]+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


def codes_for(column: str, missing: Collection[str]) -> list[str]:
    """The user's codes for a missing value in this column: each `CODE`, and each `COLUMN=CODE` that names it."""
    own = (entry.rpartition("=") for entry in missing)
    return [*missing, *(code.strip() for name, _, code in own if name and matching(name.strip(), [column]))]


def parse_number(cell: str, decimal: str) -> float | None:
    """The number in a cell, given the decimal mark, or None if it holds something else."""
    text = cell.strip().translate(_LOOKALIKES)
    text = _ACCOUNTANTS_MINUS.sub(r"-\1\2", _SPACES_IN_NUMBERS.sub("", text))
    if not _FORMS[decimal].fullmatch(text):
        return None
    number = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    return number if math.isfinite(number) else None


def parse_lone_number(cell: str) -> float | None:
    """For files of statistics, which seldom group thousands: the last mark is the decimal one."""
    return parse_number(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")


def decimal_mark(cells: Iterable[str], name: str) -> str:
    """The decimal mark of a file that has commas in its cells. "1,234" alone could be either."""
    votes, ambiguous = {".": 0, ",": 0}, None
    for cell in cells:
        if "," in cell or "." in cell:
            readable = [mark for mark in votes if parse_number(cell, mark) is not None]
            if len(readable) == 1:
                votes[readable[0]] += 1
            elif readable and "," in cell:
                ambiguous = cell
            if max(votes.values()) > 1000:
                break
    if ambiguous and not any(votes.values()):
        raise InputError(
            f'{name}: "{ambiguous.strip()}" could have a decimal comma or a thousands separator',
            hint="say which mark is decimal with --decimal . or --decimal ,",
        )
    return max(votes, key=votes.__getitem__)
