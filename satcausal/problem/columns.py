"""Decides what each column of a table is: a measurement, a category, or nothing to analyse."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError
from satcausal.model.names import natural_order
from satcausal.readers.numbers import MISSING_AMONG_NUMBERS, parse_number
from satcausal.readers.table import Column, Table, has_words
from satcausal.runtime.options import Options

_MAX_WORD_CATEGORIES = 20
_MAX_CODED_CATEGORIES = 5
_BOOKKEEPING = re.compile(
    r"(.*[_ .])?(id|index|timestamp)|row|row[_ .]?(names?|number)|unnamed: \d+", re.IGNORECASE
)
_MISSING_CODES = (-9999, -999, -99, 999, 9999)
_COLLINEAR = 1e-10


def is_empty(column: Column) -> bool:
    return bool((column == "").all() if has_words(column) else np.isnan(column).all())


def is_constant(column: Column) -> bool:
    """Whether it has one value, or none."""
    if has_words(column):
        return len({word.casefold() for word in set(column) - {""}}) < 2
    return is_empty(column) or bool(np.nanmin(column) == np.nanmax(column))


def screen(table: Table, options: Options, keep: Collection[str]) -> tuple[Table, dict[str, str]]:
    """The usable columns, and for each other one what it is. Those in `keep` are never taken for IDs."""
    usable, left_out = {}, {}
    for name, column in table.columns.items():
        if options.columns is not None and name not in options.columns:
            left_out[name] = "not in --columns"
            continue
        if has_words(column) and name not in options.discrete:
            _refuse_stray_words(table, name)
        is_wanted = options.columns is not None or name in (*keep, *options.discrete, *options.continuous)
        if has_words(column) and _is_free_text(column) and name not in options.discrete:
            left_out[name] = "free text"
        elif not is_wanted and _is_identifier(name, column):
            left_out[name] = "an ID or counter"
        else:
            usable[name] = column
    return replace(table, columns=usable), left_out


def assemble(tables: Sequence[Table], options: Options, notes: list[str]) -> Dataset:
    """One data set from the rows of all the tables. A column that a table lacks is missing in its rows."""
    name = ", ".join(dict.fromkeys(table.name for table in tables))
    stacked = {
        key: _stack(tables, key) for key in natural_order(key for table in tables for key in table.columns)
    }
    stacked = {key: column for key, column in stacked.items() if not is_constant(column)}
    rows = sum(len(table.lines) for table in tables)
    values, discrete = np.empty((rows, len(stacked)), order="F"), []
    for position, (key, column) in enumerate(stacked.items()):
        discrete.append(has_words(column) or _is_coded(key, column, options))
        if has_words(column):
            _note_lone_category(name, key, column, notes)
            column = _numbered(column)
        elif not discrete[-1]:
            _note_missing_codes(name, key, column, notes)
            column = _logarithm(tables, key, column) if options.log else column
        values[:, position] = column
    labelled = frozenset(key for key, column in stacked.items() if has_words(column))
    logged = frozenset(key for key, kind in zip(stacked, discrete, strict=True) if options.log and not kind)
    data = Dataset(name, tuple(stacked), tuple(discrete), rows, values, labelled=labelled, logged=logged)
    if gaps := int(np.isnan(values).any(axis=1).sum()):
        notes.append(
            f"{name}: {gaps:,} of {rows:,} rows have missing values; each test uses the rows it can."
        )
    _check_collinearity(data, values, notes)
    return data


def _refuse_stray_words(table: Table, name: str) -> None:
    counts = Counter(word for word in table.columns[name] if word.casefold() not in MISSING_AMONG_NUMBERS)
    strays = {word for word in counts if parse_number(word, table.decimal) is None}
    if strays and 2 * sum(counts[word] for word in strays) <= counts.total():
        row, word = next((row, word) for row, word in enumerate(table.columns[name]) if word in strays)
        hint = "correct it, declare it with --missing, or make the column categories with --discrete"
        hint = f"if this row gives units, delete it; otherwise {hint}" if row == 0 else hint
        raise table.error(name, row, f'holds numbers, but here it has "{word}"', hint)


def _is_free_text(column: Column) -> bool:
    distinct = len({word.casefold() for word in set(column) - {""}})
    return distinct > min(_MAX_WORD_CATEGORIES, max(2, int(np.count_nonzero(column != "")) // 2))


def _is_identifier(name: str, column: Column) -> bool:
    if has_words(column) or len(column) <= _MAX_CODED_CATEGORIES:
        return False
    steps = np.diff(np.sort(column))
    if not (steps > 0).all():
        return False
    is_whole = bool((column % 1 == 0).all())
    is_named = _BOOKKEEPING.fullmatch(name) is not None and (is_whole or "timestamp" in name.casefold())
    return is_named or (is_whole and bool((steps == 1).all()))


def _is_coded(name: str, column: Column, options: Options) -> bool:
    if name in options.discrete or name in options.continuous:
        return name in options.discrete
    distinct = np.unique(column[~np.isnan(column)])
    return len(distinct) == 2 or (len(distinct) <= _MAX_CODED_CATEGORIES and bool((distinct % 1 == 0).all()))


def _stack(tables: Sequence[Table], name: str) -> Column:
    having = [table for table in tables if name in table.columns]
    if not any(has_words(table.columns[name]) for table in having):
        return np.concatenate(
            [table.columns.get(name, np.full(len(table.lines), np.nan)) for table in tables]
        )
    blanks = (np.full(len(table.lines), "", dtype=object) for table in tables)
    parts = zip(tables, blanks, strict=True)
    return np.concatenate([table.labels(name) if name in table.columns else blank for table, blank in parts])


def _numbered(words: Column) -> Column:
    """Categories as numbers. "Yes" and "yes" are one category."""
    codes = {
        word: float(code) for code, word in enumerate(sorted({word.casefold() for word in set(words)} - {""}))
    }
    return np.array([codes.get(word.casefold(), np.nan) for word in words])


def _logarithm(tables: Sequence[Table], name: str, column: Column) -> Column:
    for table in tables:
        if name in table.columns and (table.columns[name] <= 0).any():
            row = int((table.columns[name] <= 0).argmax())
            complaint = f"has {table.columns[name][row]:g}, which has no logarithm"
            raise table.error(name, row, complaint, "drop --log, or use --test rank")
    return np.asarray(np.log(column))


def _note_lone_category(file: str, name: str, words: Column, notes: list[str]) -> None:
    for word, count in sorted(Counter(word.casefold() for word in words if word).items()):
        if count == 1:
            notes.append(f'{file}: only one row has "{word}" in column "{name}". Is it a typo?')


def _note_missing_codes(file: str, name: str, column: Column, notes: list[str]) -> None:
    for code in _MISSING_CODES:
        if (column == code).any() and abs(code) > 5 * np.nanmax(np.abs(column[column != code])):
            notes.append(
                f'{file}: {code} in column "{name}" was read as a number. If it is not, use --missing={code}.'
            )


def _check_collinearity(data: Dataset, values: Column, notes: list[str]) -> None:
    """A column that the others determine makes unrelated variables look separated."""
    ordered = np.array([name not in data.labelled for name in data.columns], dtype=bool)
    complete = values[:, ordered][~np.isnan(values[:, ordered]).any(axis=1)]
    varying = np.flatnonzero((complete != complete[:1]).any(axis=0))
    if len(varying) < 2 or len(complete) < 2 * len(varying) + 5:
        return
    scales, directions = np.linalg.eigh(np.corrcoef(complete[:, varying], rowvar=False))
    involved = np.flatnonzero(ordered)[varying][
        (np.abs(directions[:, scales < _COLLINEAR]) > 1e-6).any(axis=1)
    ]
    if len(involved):
        listed = ", ".join(f'"{data.columns[column]}"' for column in involved)
        message = f"{data.name}: the columns {listed} are collinear: one follows from the others in every row"
        if not all(data.discrete[column] for column in involved):
            raise InputError(message, hint="leave one out with --columns")
        notes.append(f"{message}. Claims about them may be wrong; consider leaving one out.")
