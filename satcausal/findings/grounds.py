"""What a result rests on: its evidence, its assumptions and the user's knowledge. `str` of each is what users see."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from satcausal.names import braced
from satcausal.wording import some

Piece = str | tuple[str, ...]
Phrase = str | tuple[Piece, ...]
"""Words, among which may stand sets of variables. Reports put those in braces, and the methods paragraph lists them."""
Lister = Callable[[Sequence[str]], str]

EVIDENCE_FLAG = "--evidence"
"""With the name of a plugin, it is the place of that plugin's statements."""
_CLAUSES = {
    "faithfulness": "variables are independent exactly where the graph separates them (faithfulness)",
    "stationarity": "the same effects hold at every step, and take at most {}",
    "acyclic": "there are no feedback loops",
    "acyclic_within_step": "there are no feedback loops within a step",
    "linear_loops": "feedback loops may exist, and are linear (d-separation)",
    "nonlinear_loops": "feedback loops may exist, and may be non-linear (sigma-separation)",
    "sufficiency": "there are no hidden common causes",
    "confounding": "hidden common causes may exist",
    "independent_rows": "{} are independent draws, and were not selected by their values{}",
    "exogenous_contexts": "contexts are exogenous: nothing in the system affects which condition a row is in",
    "correct_tests": "no test errs: p <= {} is dependence, p > {} independence",
    "fci_schedule": "tests follow FCI's schedule, which loses nothing where there are no loops and no test errs",
    "max_given": "tests condition on at most {} variables",
    "sparsity": "sparse graphs are likelier than dense ones, and a hidden common cause is rarer than an arrow",
    "additivity": "the effects of several causes add up, and are modelled by {}",
    "drift": "the data sets of one batch differ only by what was done in them, and by chance drift",
    "missing_at_random": "whether a value is missing does not depend on what it would have been",
    "evidence": "the beliefs that {} draws from the data are sound{}",
    "quoted": "\u201c{}\u201d holds",
}
"""Each kind of assumption, worded to follow "We assumed that". Saved results name the kinds, so none may go."""
_SENTENCES = {
    "faithfulness": "Faithfulness: variables are independent exactly where the graph separates them.",
    "linear_loops": "Feedback loops are allowed, and are linear (d-separation).",
    "nonlinear_loops": "Feedback loops are allowed, and may be non-linear (sigma-separation).",
    "confounding": "Hidden common causes are allowed.",
    "max_given": "Tests condition on at most {} variables (--max-given).",
    "quoted": "{}",
}
"""Those that read differently by themselves."""
_TREATMENTS = {
    "test": "test: {}",
    "model": "modelled by {}",
    "means": "only its means are used",
    "unused": "not used",
    "stopped": "not modelled before the run was stopped",
}


def worded(phrase: Phrase, listed: Lister = braced) -> str:
    return "".join(piece if isinstance(piece, str) else listed(piece) for piece in phrase)


@dataclass(frozen=True)
class Assumption:
    kind: str
    details: tuple[Phrase, ...] = ()
    """They fill the gaps in its wording."""

    def __post_init__(self) -> None:
        if self.kind not in _CLAUSES or _CLAUSES[self.kind].count("{}") != len(self.details):
            raise ValueError(f'no assumption is called "{self.kind}" and has {len(self.details)} details')

    @classmethod
    def from_sentence(cls, sentence: str) -> Assumption:
        """The inverse of `str`, for results that were saved with sentences alone. Any other text is quoted."""
        uncapitalised = sentence[:1].lower() + sentence[1:]
        for kind, clause in _CLAUSES.items():
            form, text = (_SENTENCES[kind], sentence) if kind in _SENTENCES else (f"{clause}.", uncapitalised)
            if found := re.fullmatch("(.*)".join(map(re.escape, form.split("{}"))), text):
                return cls(kind, found.groups())
        return cls("quoted", (sentence,))

    def clause(self, listed: Lister = braced) -> str:
        return _CLAUSES[self.kind].format(*(worded(each, listed) for each in self.details))

    def __str__(self) -> str:
        if self.kind in _SENTENCES:
            return _SENTENCES[self.kind].format(*map(worded, self.details))
        clause = self.clause()
        return f"{clause[0].upper()}{clause[1:]}."


@dataclass(frozen=True)
class Treatment:
    """How a data set is tested or modelled."""

    kind: Literal["test", "model", "means", "unused", "stopped"]
    name: Phrase = ""
    """Of the test or the model."""
    remarks: tuple[str, ...] = ()

    def clause(self, listed: Lister = braced) -> str:
        return "; ".join([_TREATMENTS[self.kind].format(worded(self.name, listed)), *self.remarks])

    __str__ = clause


@dataclass(frozen=True)
class Input:
    """A source of evidence, or a series of data sets."""

    name: str
    contents: Phrase
    treatment: Treatment | None = None
    """None if there are no data, or if a series has several treatments, which `contents` then counts."""

    def __str__(self) -> str:
        return f"{self.name}: {worded(self.contents)}" + (f"; {self.treatment}" if self.treatment else "")


@dataclass(frozen=True)
class Stated:
    """A statement in the knowledge language."""

    text: str
    place: str = ""

    @property
    def file_and_line(self) -> tuple[str | None, int | None]:
        file, _, line = self.place.rpartition(":")
        return (file, int(line)) if line.isdecimal() else (self.place or None, None)

    def __str__(self) -> str:
        return f"{self.place}: {self.text}" if self.place else self.text


@dataclass(frozen=True)
class Dispute:
    statement: Stated
    evidence: str

    def __str__(self) -> str:
        return f"{self.statement}: {self.evidence}"

    @property
    def note(self) -> str:
        return f"The data dispute your knowledge, which was kept. {self} Give it a weight if it may be wrong."


@dataclass(frozen=True)
class Grounds:
    """For the short report and the methods paragraph."""

    inputs: tuple[Input, ...] = ()
    """In brief: files have no folders, and long lists of variables are counted."""
    assumptions: tuple[Assumption, ...] = ()
    knowledge: tuple[Stated, ...] = ()
    """Without what is said of each context and of time, which the assumptions sum up."""


def other_notes(notes: Sequence[str], disputed: Sequence[Dispute]) -> list[str]:
    """For a report, in which the disputes have a place of their own."""
    return [note for note in notes if all(note != each.note for each in disputed)]


def without_folders(files: str) -> str:
    return some([re.split(r"[/\\]", file)[-1] for file in files.split(", ")])
