"""Tseitin gates, and what the CNF builders need of a solver."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Final, Protocol

from satcausal.graphs.graph import Graph

TRUE: Final = 1
"""The variable that the engine fixes to true. `-TRUE` is false."""


class Clauses(Protocol):
    possible: Graph

    def new_variable(self) -> int: ...

    def add_clause(self, literals: Sequence[int]) -> None: ...

    def edge_literal(self, edge: int) -> int: ...


def any_of(clauses: Clauses, literals: Iterable[int]) -> int:
    """A literal that is true just when one of the given ones is."""
    inputs = [literal for literal in dict.fromkeys(literals) if literal != -TRUE]
    if TRUE in inputs:
        return TRUE
    if len(inputs) < 2:
        return inputs[0] if inputs else -TRUE
    output = clauses.new_variable()
    clauses.add_clause([-output, *inputs])
    for literal in inputs:
        clauses.add_clause([-literal, output])
    return output


def all_of(clauses: Clauses, literals: Iterable[int]) -> int:
    """A literal that is true just when all the given ones are."""
    return -any_of(clauses, [-literal for literal in literals])
