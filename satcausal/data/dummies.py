"""Joins dummy columns, such as area_north and area_south, into the one variable that they encode.

Apart, they exclude each other for a reason that is no cause, and only a false graph can explain that.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from satcausal.io.sources import Sources
from satcausal.io.tables.table import Column, Floats, Table
from satcausal.knowledge.language.document import Sentence, text_of, tokens_of
from satcausal.names import matching, natural_order
from satcausal.options import Options

_SEPARATOR = re.compile(r"(?<=\w)[_.=: ](?=.)")
_NONE = "(none)"
_OVERLAP_BY_CHANCE = 5
"""Columns exclude each other by design if, were they independent, they would overlap in so many rows."""


def find_dummies(tables: Sequence[Table], targets: Collection[str]) -> dict[str, tuple[str, ...]]:
    """The columns of each variable: 0/1 columns with one prefix, of which no row has two, and none is a target."""
    columns = natural_order(name for table in tables for name in table.columns)
    free = [
        name
        for name in columns
        if name not in targets and _SEPARATOR.search(name) and _is_binary(name, tables)
    ]
    prefixes = {name[: mark.end()] for name in free for mark in _SEPARATOR.finditer(name)}
    found = {}
    for prefix in sorted(prefixes):
        names = tuple(name for name in free if name.startswith(prefix))
        if len(names) > 1 and _are_exclusive(names, tables):
            shared = (each for each in prefixes if all(name.startswith(each) for name in names))
            if (variable := max(shared, key=len)[:-1]) not in columns:
                found[variable] = names
                free = [name for name in free if name not in names]
    return found


def are_named(variable: str, dummies: Sequence[str], sources: Sources, options: Options) -> bool:
    """Whether some input speaks of the dummies one by one. A tier that lists them all speaks of their variable."""
    words = [*sources.declared, *(options.columns or ()), *options.discrete, *options.continuous]
    words += [*options.ordinal, *(name for each in sources.relations for name in each.names())]
    words += [name for data, _ in sources.data for name in data.selected]
    for claim in sources.claims:
        if not isinstance(claim, Sentence):
            words += [name for name in dummies if name in claim.text] + re.findall(r"[\w.]+\*", claim.text)
        elif getattr(claim.tree.children[0], "data", None) != "tiers":
            words += map(text_of, claim.tokens)
        else:
            for tier in (list(map(text_of, tokens_of(each))) for each in claim.tree.children[0].children):
                words += (
                    tier if {name for each in tier for name in matching(each, dummies)} != {*dummies} else []
                )
    return any(matching(word, dummies) and not matching(word, [variable]) for word in words)


def joined(table: Table, variables: Mapping[str, Sequence[str]]) -> Table:
    columns = dict(table.columns)
    for variable, dummies in variables.items():
        if dummies[0] in columns:
            flags = np.column_stack([_flags(columns.pop(name)) for name in dummies])
            words = (_NONE, *(name[len(variable) + 1 :] for name in dummies))
            columns[variable] = Column(flags @ np.arange(1.0, len(words)), words, "discrete").trimmed()
    return replace(table, columns=columns)


def _is_binary(name: str, tables: Sequence[Table]) -> bool:
    flags = (_flags(table.columns[name]) for table in tables if name in table.columns)
    return all(((each == 0) | (each == 1) | np.isnan(each)).all() for each in flags)


def _flags(column: Column) -> Floats:
    truths = {"false": 0, "true": 1, "0": 0, "1": 1}
    return (
        column.mapped([truths.get(word.casefold(), 2) for word in column.words])
        if column.words
        else column.values
    )


def _are_exclusive(names: Sequence[str], tables: Sequence[Table]) -> bool:
    having = [table for table in tables if any(name in table.columns for name in names)]
    if not all(name in table.columns for table in having for name in names):
        return False
    flags = np.block([[_flags(each.columns[name])[:, None] for name in names] for each in having])
    if not len(flags := flags[~np.isnan(flags).any(axis=1)]):
        return False
    expected = sum(a * b for a, b in combinations(flags.sum(axis=0), 2)) / len(flags)
    return bool(flags.sum(axis=1).max() == 1 and expected >= _OVERLAP_BY_CHANCE)
