"""SPSS and Stata files, with their value labels, missing codes and levels of measurement."""

from __future__ import annotations

import io
import re
import shlex
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype

from satcausal.io.files import File
from satcausal.io.tables.frames import table_from_frame
from satcausal.io.tables.numbers import codes_for
from satcausal.io.tables.table import Column, ColumnType, Table
from satcausal.io.text import by_library, clean_name

_NO_ANSWER = re.compile(
    r"refus|declined|n.?t know|unknown|no (answer|response)|not (appl|ascertained|asked|known|stated)|inapplicable"
    r"|missing|prefer not|skipped|^(d/?k|n/?a|nap|iap|ref|dk\W.*)$",
    re.IGNORECASE,
)


def table_from_labelled(file: File, missing: Collection[str], encoding: str | None) -> Table:
    frame, metadata = _read(file, encoding)
    table = table_from_frame(frame, file.name, missing, None)
    columns, notes = {}, []
    for name, (key, column) in zip(frame.columns, table.columns.items(), strict=True):
        labels = {
            code: clean_name(text) for code, text in metadata.variable_value_labels.get(name, {}).items()
        }
        codes = codes_for(key, missing)
        column = column.without([str(code) for code, label in labels.items() if label in codes])
        declared = _declared_type(column, metadata.variable_measure.get(name), labels)
        columns[key] = _with_labels(replace(column, type=declared or column.type), labels).without(codes)
        notes += [
            f'{code:g} in column "{key}" is labelled "{label}" but not declared missing.'
            f" If it is, use --missing={_for_shell(label)}."
            for code, label in labels.items()
            if _NO_ANSWER.search(label) and not column.words and code in column.values
        ]
    return replace(table, columns=columns).noting(*notes)


def _read(file: File, encoding: str | None) -> Any:
    with by_library(file.name, file.kind, extra="spss"):
        import pyreadstat

        read = pyreadstat.read_sav if file.kind == "SPSS" else pyreadstat.read_dta
        frame, metadata = read(io.BytesIO(file.raw), encoding=encoding)
    # SPSS's durations come as times of day, without their whole days.
    if file.kind == "SPSS" and (times := [key for key in frame.columns if infer_dtype(frame[key]) == "time"]):
        seconds, _ = read(io.BytesIO(file.raw), encoding=encoding, disable_datetime_conversion=True)
        frame[times] = seconds[times].apply(pd.to_timedelta, unit="s")
    return frame, metadata


def _for_shell(label: str) -> str:
    """Double quotes work on Windows too, but do not keep every text from being run."""
    return f'"{label}"' if re.fullmatch(r"[\w' /,.()-]+", label) else shlex.quote(label)


def _declared_type(column: Column, measure: str | None, labels: Mapping[Any, str]) -> ColumnType | None:
    """SPSS picks "scale" by itself, and "nominal" for any small whole numbers. So that counts only with labels."""
    if column.words or measure not in ("nominal", "ordinal"):
        return None
    if measure == "ordinal":
        return "ordinal"
    codes = column.as_words().codes
    return "discrete" if 2 * len(labels.keys() & codes) > len(codes) else None


def _with_labels(column: Column, labels: Mapping[Any, str]) -> Column:
    """Numbers that all have labels are categories. Where only some have, the labels are remarks."""
    if not labels:
        return column
    words = column.as_words()
    keys = words.codes or words.words
    if not column.type and not set(keys) <= set(labels):
        return column
    named = [labels.get(key) or word for key, word in zip(keys, words.words, strict=True)]
    # Two codes with one label are still two categories.
    named = [
        f"{name} ({word})" if named.count(name) > 1 else name
        for name, word in zip(named, words.words, strict=True)
    ]
    return replace(words, words=tuple(named))
