"""Counting in CNF.

python-sat's encoders assert a bound. A count inside a formula may be negated or serve as a premise, so it
needs a literal that *equals* the bound, on backends that do not use python-sat too.
"""

from collections.abc import Sequence

from satcausal.encodings.gates import TRUE, Clauses, all_of, any_of
from satcausal.runtime.clock import tick


def encode_at_least(clauses: Clauses, bound: int, literals: Sequence[int]) -> int:
    """A sequential counter: after each literal, `reached[k]` says that k or more were true so far."""
    if 2 * bound > len(literals) + 1:
        return -encode_at_least(clauses, len(literals) - bound + 1, [-literal for literal in literals])
    reached = [TRUE] + [-TRUE] * bound
    for literal in literals:
        tick()
        for count in range(bound, 0, -1):
            reached[count] = any_of(clauses, [reached[count], all_of(clauses, [reached[count - 1], literal])])
    return reached[bound]


class Totalizer:
    """Counts true literals in a balanced tree, as far as is asked. Its outputs are implied, not defined."""

    def __init__(self, clauses: Clauses, literals: Sequence[int]) -> None:
        self._clauses, self.size = clauses, len(literals)
        half = self.size // 2
        self._halves = (
            (Totalizer(clauses, literals[:half]), Totalizer(clauses, literals[half:])) if half else None
        )
        self._outputs = [TRUE] if half else [TRUE, *literals]

    def at_least(self, bound: int) -> int:
        """A literal that is forced true when `bound` or more of the inputs are."""
        while self._halves and len(self._outputs) <= bound:
            (left, right), count, output = self._halves, len(self._outputs), self._clauses.new_variable()
            for from_left in range(max(0, count - right.size), min(count, left.size) + 1):
                self._clauses.add_clause(
                    [-left.at_least(from_left), -right.at_least(count - from_left), output]
                )
            self._outputs.append(output)
        return self._outputs[bound]
