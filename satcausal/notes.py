"""Notes on one table or data set, as values, so that what holds for many can be said once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from satcausal.wording import counted, some

MOST_REPEATS = 3


class Note(NamedTuple):
    subject: str
    """The name of the table or data set."""
    text: str
    topic: str = ""
    """What notes have in common whose texts differ only in their particulars, such as a count."""

    def __str__(self) -> str:
        return f"{self.subject}: {self.text}"


def summed_up(notes: Iterable[Note | str]) -> tuple[str, ...]:
    """In words. Of the notes that say the same of many subjects, the first stands for all. Text is about none."""
    alike: dict[str, dict[str, Note]] = defaultdict(dict)
    for note in (notes := list(notes)):
        if isinstance(note, Note):
            alike[note.topic or note.text].setdefault(note.subject, note)
    summed = []
    for note in notes:
        group = list(alike[note.topic or note.text].values()) if isinstance(note, Note) else []
        if len(group) <= MOST_REPEATS or note not in group:
            summed.append(str(note))
        elif note is group[0]:
            same = "The same" if len({each.text for each in group}) == 1 else "Much the same"
            others = f"{counted(len(group) - 1, 'other data set')}: {some([each.subject for each in group[1:]], 2)}"
            summed.append(f"{str(note).removesuffix('.')}. {same} holds for {others}.")
    return tuple(summed)
