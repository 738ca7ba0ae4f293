"""Conditions that act on much would bury a picture in lines. They become letters in the boxes of what they act on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from string import ascii_uppercase

from satcausal.errors import printable
from satcausal.findings.features import Findings
from satcausal.report.content.lines import Line, Pairs

_MOST_LINES_DRAWN = 12


def letters_for(findings: Findings, lines: Sequence[Line]) -> dict[str, str]:
    """A letter for each context, or none if their lines are few enough to draw."""
    contexts = findings.contexts
    if sum(line.is_settled and not line.pair.isdisjoint(contexts) for line in lines) <= _MOST_LINES_DRAWN:
        return {}
    return {name: ascii_uppercase[at % 26] + "'" * (at // 26) for at, name in enumerate(contexts)}


def tags(findings: Findings, letters: dict[str, str]) -> dict[str, str]:
    """For each variable, the conditions that are settled to act on it, with the sign where that is known."""
    pairs = Pairs(findings)

    def tag(context: str, name: str) -> str:
        features = [pairs.feature(kind, context, name) for kind in ("edge", "ancestor", "link", "adjacency")]
        present = [each for each in features if each and each.status == "present"]
        strength = next((each.strength for each in present if each.strength), 0)
        return letters[context] + ("+" if strength > 0 else "\u2212" if strength else "") if present else ""

    return {
        name: " ".join(filter(None, (tag(context, name) for context in letters)))
        for name in findings.variables
        if name not in letters
    }


def key(letters: dict[str, str]) -> Iterator[str]:
    if letters:
        yield "Letters are the conditions that affect a variable. A sign is that of a partial correlation."
        yield ", ".join(f"{letter}\u00a0{printable(name)}" for name, letter in letters.items()) + "."
