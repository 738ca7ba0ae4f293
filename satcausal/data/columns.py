"""Decides what each column of a table is: a quantity, categories with or without an order, or nothing to analyse."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from satcausal.data.splitting import Part, Split
from satcausal.data.words import (
    as_bounded,
    as_dates,
    as_quantities,
    folded,
    in_evident_order,
    in_known_order,
)
from satcausal.dataset import MAX_LEVELS
from satcausal.errors import InputError, did_you_mean
from satcausal.io.tables.numbers import MISSING_AMONG_NUMBERS, parse_number
from satcausal.io.tables.table import Column, ColumnType, Floats, Table
from satcausal.names import matching
from satcausal.options import Options

UNCHOSEN, COUNTER = "not in --columns", "an ID or counter"
"""Two of the reasons to leave a column out."""
TYPES: tuple[ColumnType, ...] = ("continuous", "discrete", "ordinal")
_FEW_WORDS, _FEW_DECLARED = 20, 60
_ROWS_PER_LEVEL = 5
"""More categories than those few, up to `MAX_LEVELS`, need so many rows each on average."""
_FEWEST_IDS = 6
_FEWEST_VALUES = 10
_MANY_PARTS = 4
_BOOKKEEPING = re.compile(
    r"(.*[_ .])?(id|index|timestamp)|row|row[_ .]?(names?|number)|unnamed: \d+", re.IGNORECASE
)


def no_column(flag: str, name: str, columns: Collection[str]) -> InputError:
    return InputError(f'--{flag} names "{name}", which is no column', hint=did_you_mean(name, columns))


def require_columns(flag: str, patterns: Iterable[str], columns: Collection[str]) -> None:
    for pattern in patterns:
        if not matching(pattern, columns):
            raise no_column(flag, pattern, columns)


def stated_type(name: str, options: Options) -> ColumnType | None:
    """What the options say of a column. Its name counts for more than a wildcard."""
    flags = [flag for flag in TYPES if name in getattr(options, flag)]
    flags = flags or [
        flag for flag in TYPES if any(matching(each, [name]) for each in getattr(options, flag))
    ]
    if len(flags) > 1:
        raise InputError(f'--{flags[0]} and --{flags[1]} both name "{name}"')
    return flags[0] if flags else None


def with_types(split: Split, options: Options, keep: Collection[str]) -> tuple[Table, dict[str, str]]:
    """The columns with their types, and for each that seems unusable what it is. `keep` are wanted by name."""
    table, typed, left_out = split.table, {}, {}
    notes: list[str] = []
    for name, column in table.columns.items():
        if options.columns is not None and name not in options.columns:
            left_out[name] = UNCHOSEN
            continue
        stated = stated_type(name, options)
        if column.words and not (column.type or column.codes):
            column, note = _read_words(table, name, stated, _stated_order(name, options))
            notes += [f'column "{name}" {note}.'] if note else []
        if stated:
            typed[name] = _as_stated(table, name, column, stated, options)
            continue
        if reason := _reason_to_leave_out(split, name, column, options, keep):
            left_out[name] = reason
        typed[name] = column if column.type or not column.words else in_known_order(column) or column
    return replace(table, columns=typed, notes=()).noting(*notes), left_out


def _read_words(
    table: Table, name: str, stated: ColumnType | None, listed: Collection[str]
) -> tuple[Column, str]:
    """A column of plain text as quantities or as categories, and what there is to say of that."""
    written = table.columns[name]
    if stated in (None, "continuous") and (read := as_quantities(written, table.decimal)):
        return read[0], f"was read as {read[1]}"
    if stated != "discrete" and not listed:
        if read := as_bounded(written):
            return read[0], f"was read as {read[1]}"
        _refuse_stray_words(table, name)
    column = _one_spelling(written, listed)
    numbers = sum(parse_number(word, table.decimal) is not None for word in column.words)
    if not stated and 2 * numbers > len(column.words) > 2:  # As when most values are below a limit: "<0.5".
        return column, "mixes numbers with words, so it is no quantity. Replace the words, or use --ordinal"
    lost = set(written.words) - set(column.words) if len(column.words) <= MAX_LEVELS else ()
    return column, f'has spellings such as "{min(lost)}", which were merged with their like' if lost else ""


def _as_stated(table: Table, name: str, column: Column, stated: ColumnType, options: Options) -> Column:
    """Words that are to be a quantity are only put in order. They are ranked once their tables are pooled."""
    if stated == "continuous" and column.codes:
        return Column(column.mapped(column.codes), type=stated)
    if stated == "continuous" and (days := as_dates(column)):
        return replace(days, type=stated)
    if stated == "ordinal" and (order := _stated_order(name, options)):
        return _in_stated_order(table, name, column.as_words(), order)
    if stated == "discrete" or column.type == "ordinal":
        return replace(column, type=stated)
    ordered = in_evident_order(column) if stated == "ordinal" else in_known_order(column, 1)
    if ordered is None and len(column.words) > 2:
        raise InputError(
            f'{table.name}: the words in column "{name}" have no order that can be told',
            hint=f'give it, as in --ordinal "{name}={"<".join(column.words[:3])}"',
        )
    return replace(ordered or column, type=stated)


def _stated_order(name: str, options: Options) -> tuple[str, ...]:
    patterns = (
        each for each in (name, *options.ordinal) if each in options.ordinal and matching(each, [name])
    )
    return next((options.ordinal[each] for each in patterns), ())


def _in_stated_order(table: Table, name: str, column: Column, order: tuple[str, ...]) -> Column:
    column = column.trimmed()
    places = {word.casefold(): place for place, word in enumerate(order)}
    places |= {word: place for place, word in enumerate(order)}
    values = column.mapped([places.get(word, places.get(word.casefold(), -1)) for word in column.words])
    if (values < 0).any():
        row = int((values < 0).argmax())
        word = column.word_at(row)
        raise table.error(
            name, row, f'has "{word}", which --ordinal does not list', did_you_mean(word, order)
        )
    return Column(values, order, "ordinal")


def _one_spelling(column: Column, listed: Collection[str]) -> Column:
    """Makes one category of "Yes" and "yes". Genotypes such as "AA" and "Aa" are two."""
    if all(re.fullmatch(r"(([a-z])\2)+", word, re.IGNORECASE) for word in column.words):
        return column
    first = {folded(word): word for word in sorted(column.words, reverse=True)}
    if len(first) == len(column.words):
        return column
    return column.reworded([word if word in listed else first[folded(word)] for word in column.words])


def _refuse_stray_words(table: Table, name: str) -> None:
    column = table.columns[name]
    counts = column.counts() * [word.casefold() not in MISSING_AMONG_NUMBERS for word in column.words]
    is_stray = (counts > 0) & [parse_number(word, table.decimal) is None for word in column.words]
    if is_stray.any() and 2 * counts[is_stray].sum() <= counts.sum():
        row = int((column.mapped(is_stray.tolist()) == 1).argmax())
        hint = "correct it, declare it with --missing, or make the column categories with --discrete"
        hint = f"if this row gives units, delete it; otherwise {hint}" if row == 0 else hint
        raise table.error(name, row, f'holds numbers, but here it has "{column.word_at(row)}"', hint)


def _reason_to_leave_out(
    split: Split, name: str, column: Column, options: Options, keep: Collection[str]
) -> str | None:
    table, parts = split
    is_wanted, present = options.columns is not None or name in keep, ~np.isnan(column.values)
    if 0 < present.sum() < min(_FEWEST_VALUES, len(present) / 5) and not is_wanted:
        return "nearly empty"  # Such as remarks beside a table. It would cast doubt on the other columns.
    if column.type in ("ordinal", "continuous"):
        return None
    cases = table.roles["counts"].values @ present if "counts" in table.roles else present.sum()
    if column.words and not is_wanted and _labels_conditions(column, parts):
        return "labels of the conditions"  # Such as guides, of which each target has its own.
    is_declared = column.type == "discrete" or bool(column.codes)
    few = min(_FEW_DECLARED if is_declared else _FEW_WORDS, max(2, cases // 2))
    most = few if options.calls_for_tests else max(few, min(MAX_LEVELS, cases // _ROWS_PER_LEVEL))
    if is_declared:
        is_many = len(column.as_words().trimmed().words) > most
        return "having too many categories (--discrete or --continuous keeps them)" if is_many else None
    if len(column.words) > few and as_dates(column):
        return "dates"
    if len(column.words) > most:
        return "free text"
    if is_wanted or column.words or len(column.values) < _FEWEST_IDS:
        return None
    restarts = len(parts) > 1 and all(_is_identifier(name, column.values[part.rows]) for part in parts)
    is_counter = restarts and len(column.values) - len(parts) >= 2 * _FEWEST_IDS
    return COUNTER if is_counter or _is_identifier(name, column.values) else None


def _labels_conditions(column: Column, parts: Sequence[Part]) -> bool:
    """Whether words repeat, and yet none is in two of the many parts."""
    if len(parts) < _MANY_PARTS or len(column.values) < 2 * len(column.words):
        return False
    words = np.concatenate([np.unique(column.values[part.rows]) for part in parts])
    return len(words := words[~np.isnan(words)]) == len(np.unique(words)) >= _MANY_PARTS


def _is_identifier(name: str, values: Floats) -> bool:
    if not ("timestamp" in name.casefold() or (values == np.rint(values)).all()):
        return False
    steps = np.diff(np.sort(values))
    return bool((steps == 1).all() or ((steps > 0).all() and _BOOKKEEPING.fullmatch(name)))
