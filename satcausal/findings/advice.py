"""What to find out next."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Topic = Literal["order", "cause", "confounding", "origin", "feedback", "experiment"]


@dataclass(frozen=True)
class Reply:
    text: str
    statement: str
    """The line of knowledge that says so."""
    settles: int = 0
    """About how many open features it would settle."""


@dataclass(frozen=True)
class Question:
    """A question for an expert. Its answers cover all cases, and the one that usually tells least comes last."""

    text: str
    answers: tuple[Reply, ...]
    topic: Topic = "cause"
    about: tuple[str, ...] = ()
    """The variables that it names."""
    value: float = 0.0
    """The open features that it would settle, on average over its answers. A cause that it finds counts tenfold."""
