"""The partial ancestral graph, read off the backbone."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

from satcausal.model.findings import PagEdge, Status
from satcausal.model.formula import Adjacent, Formula, Path

# The mark at one end says whether that end is an ancestor of the other.
_MARKS = {"present": "-", "absent": ">", "unknown": "o", "undecided": "o"}
_LEFT_TO_RIGHT = "-o>"


def adjacencies(variables: Sequence[str]) -> list[Formula]:
    return [Adjacent(a, b) for a, b in combinations(variables, 2)]


def pag_edges(variables: Sequence[str], status: Callable[[Formula], Status]) -> list[PagEdge]:
    """The pairs that are adjacent, then those that may be."""
    return sorted(_edges(variables, status), key=lambda edge: edge.adjacent != "present")


def _edges(variables: Sequence[str], status: Callable[[Formula], Status]) -> Iterator[PagEdge]:
    for a, b in combinations(variables, 2):
        adjacent = status(Adjacent(a, b))
        if adjacent != "absent":
            ends = [(_MARKS[status(Path(a, b))], a), (_MARKS[status(Path(b, a))], b)]
            (left, source), (right, target) = sorted(ends, key=lambda end: _LEFT_TO_RIGHT.index(end[0]))
            yield PagEdge(source, target, f"{left.replace('>', '<')}-{right}", adjacent)
