"""What to find out next."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Reply:
    text: str
    statement: str
    """The line of knowledge that says so."""


@dataclass(frozen=True)
class Question:
    """A question for an expert. Its answers cover all cases."""

    text: str
    answers: tuple[Reply, ...]
