"""Says once what holds for many data sets."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from satcausal.dataset import Dataset
from satcausal.wording import counted, some

_MOST_REPEATS = 3
_CONDITIONS = re.compile(r"( \([^()]* = .*\))+$")
_PARTICULARS = re.compile(r'("[^"]*")|\{[^{}]*\}|(?<=empty: ).*|(?<=selected by )[^"]*(?=, so)|\b\d[\d,.]*')
"""Numbers and lists. What is in quotes is the subject of a note, and stays."""


def table_name(data: Dataset) -> str:
    return _CONDITIONS.sub("", data.name) or data.name


def series(datasets: Sequence[Dataset]) -> list[list[Dataset]]:
    """Many data sets of one kind together, and each other one alone."""
    kinds: dict[tuple[object, ...], list[Dataset]] = defaultdict(list)
    for data in datasets:
        selected, rows = (
            frozenset(data.given).difference(data.do),
            (data.weights is None, data.groups is None),
        )
        kinds[bool(data.do), bool(data.soft), data.batch, data.contexts, selected, rows].append(data)
    many = {kind[0]: kind for kind in kinds.values() if len(kind) > _MOST_REPEATS}
    later = {data for kind in many.values() for data in kind[1:]}
    return [many.get(data, [data]) for data in datasets if data not in later]


def summed_up(notes: Iterable[str], datasets: Sequence[Dataset]) -> list[str]:
    """Of notes that say the same of many data sets or tables, the first stands for all."""
    names = {name for data in datasets for name in (data.name, table_name(data))}
    subjects = re.compile(
        f"({'|'.join(map(re.escape, sorted(names, key=len, reverse=True)))}):? (.*)", re.DOTALL
    )
    alike: dict[str, dict[str, str]] = defaultdict(dict)
    gists: dict[str, str] = {}
    for note in (notes := list(notes)):
        if names and (found := subjects.fullmatch(note)):
            gists[note] = _PARTICULARS.sub(r"\1", found[2])
            alike[gists[note]].setdefault(found[1], note)
    summed = []
    for note in notes:
        group = alike.get(gists.get(note, ""), {})
        if len(group) <= _MOST_REPEATS or note not in group.values():
            summed.append(note)
        elif note == next(iter(group.values())):
            is_same = len({text.removeprefix(name) for name, text in group.items()}) == 1
            others = f"{counted(len(group) - 1, 'other data set')}: {some(list(group)[1:], 2)}"
            summed.append(
                f"{note.removesuffix('.')}. {'The same' if is_same else 'Much the same'} holds for {others}."
            )
    return summed
