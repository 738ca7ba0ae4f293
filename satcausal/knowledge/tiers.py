"""Tells the statements that give tiers from those that only imply an order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from satcausal.knowledge.formula import And, Formula, Marked, Statement
from satcausal.names import braced


class Tiered(Marked):
    """The first part of a `tiers` statement. It has the variables, and the other parts have their order."""

    def __str__(self) -> str:
        return f"tiers({braced(self.names)})"


def stated_tiers(facts: Iterable[Statement]) -> Iterator[Formula]:
    for fact in facts:
        match fact.formula:
            case And(parts=[Tiered(), *_]):
                yield fact.formula
