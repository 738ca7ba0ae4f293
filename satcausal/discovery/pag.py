"""The partial ancestral graph, read off the statuses of adjacencies and ancestral relations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

from satcausal.discovery.inference import Verdict
from satcausal.findings.features import PagEdge, TwoTails
from satcausal.knowledge.formula import Adjacent, Formula, Or, Path
from satcausal.report.content.lines import MARKS, oriented


@dataclass(frozen=True)
class Pag:
    """A tail says that its end is an ancestor of the other end or of the selection. An arrowhead denies both."""

    variables: Sequence[str]
    selection: Sequence[str] = ()
    """The variables that selected the rows of every source. They are given throughout, and are not shown."""

    def formulas(self) -> list[Formula]:
        """What must be decided beside the ancestral relations. The adjacencies of all pairs come first."""
        formulas = [self._adjacent(a, b) for a, b in combinations(self.variables, 2)]
        if self.selection:
            formulas += [self._tail(a, b) for a, b in permutations(self._shown, 2)]
            formulas += map(self._selects, self._shown)
        return formulas

    def edges(self, verdict: Callable[[Formula], Verdict]) -> list[PagEdge]:
        """The pairs that are adjacent, then those that may be."""
        return sorted(self._edges(verdict), key=lambda edge: edge.adjacent != "present")

    @property
    def _shown(self) -> list[str]:
        return [name for name in self.variables if name not in self.selection]

    def _adjacent(self, a: str, b: str) -> Formula:
        return Adjacent(a, b, set(self.selection) - {a, b})

    def _tail(self, end: str, other: str) -> Formula:
        return Path(end, other) | self._selects(end) if self.selection else Path(end, other)

    def _selects(self, name: str) -> Formula:
        return Or(*(Path(name, each) for each in self.selection))

    def _edges(self, verdict: Callable[[Formula], Verdict]) -> Iterator[PagEdge]:
        for a, b in combinations(self._shown, 2):
            adjacent = verdict(self._adjacent(a, b))
            if adjacent.status == "absent":
                continue
            tails = {a: verdict(self._tail(a, b)), b: verdict(self._tail(b, a))}
            source, target, mark = oriented(a, MARKS[tails[a].status], b, MARKS[tails[b].status])
            left, right = tails[source], tails[target]
            ancestry = None
            if left.probability is not None and right.probability is not None:
                ancestry = left.probability, right.probability
            because = self._two_tails(a, b, verdict) if mark == "---" else None
            bounds = adjacent.lower, adjacent.upper
            yield PagEdge(
                source, target, mark, adjacent.status, adjacent.probability, ancestry, because, *bounds
            )

    def _two_tails(self, a: str, b: str, verdict: Callable[[Formula], Verdict]) -> TwoTails:
        """Each is an ancestor of the other, or else both are ancestors of the selection."""
        if not self.selection:
            return "feedback"
        loop = {verdict(Path(a, b)).status, verdict(Path(b, a)).status}
        selects = {verdict(self._selects(end)).status for end in (a, b)}
        if loop == {"present"} or "absent" in selects:
            return "feedback and selection" if "present" in selects else "feedback"
        return "selection" if "absent" in loop or "present" in selects else "feedback or selection"
