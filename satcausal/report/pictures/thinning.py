"""Which lines a picture keeps, and which it plays down, so that it can be read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import networkx as nx

from satcausal.findings.features import Findings
from satcausal.report.content.highlights import highlights
from satcausal.report.content.lines import Line

_MOST_VARIABLES, _VARIABLES_IN_AN_EXCERPT = 150, 40
_FEW_POSSIBLE = 10
_LINES_PER_VARIABLE = 2
"""Past this, a picture is dense."""


def settled(lines: Sequence[Line]) -> list[Line]:
    """The settled lines that a picture needs: an ancestor's is spared where others show a way that it could act."""
    direct = [line for line in lines if line.is_settled and line.meaning != "ancestor"]
    ways = nx.DiGraph((line.source, line.target) for line in direct if line.mark[0] != "<")
    ways.add_edges_from((line.target, line.source) for line in direct if line.mark[2] != ">")
    ways.add_nodes_from(name for line in lines for name in line.pair)
    ancestors = (line for line in lines if line.meaning == "ancestor")
    return direct + [line for line in ancestors if not nx.has_path(ways, line.source, line.target)]


def legible(lines: Sequence[Line], variables: Sequence[str]) -> list[Line]:
    """The settled lines, and as many possible ones as can be read: the likeliest, and one for any lone variable."""
    chosen = settled(lines)
    possible = sorted((line for line in lines if not line.is_settled), key=_leaning, reverse=True)
    room = max(0, max(_FEW_POSSIBLE, _LINES_PER_VARIABLE * len(variables)) - len(chosen))
    is_few = len(possible) <= min(room, max(_FEW_POSSIBLE, len(variables) // 2))
    if is_few and all(line.feature.probability is None for line in possible):
        return chosen + possible
    likely = [line for line in possible[:room] if _leaning(line) > 0]
    chosen += likely
    degree = Counter(name for line in chosen for name in line.pair)
    for line in possible[len(likely) :]:
        if not (degree[line.source] and degree[line.target]):
            chosen.append(line)
            degree.update(line.pair)
    return chosen


def weakest(lines: Sequence[Line], variables: Sequence[str]) -> set[frozenset[str]]:
    """In a dense picture, the related pairs to play down. No variable's strongest relation is among them."""
    if len(lines) <= max(_FEW_POSSIBLE, _LINES_PER_VARIABLE * len(variables)):
        return set()
    measured = [line for line in lines if line.is_settled and line.feature.association is not None]
    measured.sort(key=lambda line: -(line.feature.association or 0))
    strongest = {name: line for line in reversed(measured) for name in line.pair}
    rest = measured[len(variables) * 5 // 4 :]
    return {line.pair for line in rest if line.mark in ("o-o", "o->") and line not in strongest.values()}


def spared(findings: Findings, lines: Sequence[Line]) -> set[str]:
    """The variables to leave out of a picture that would have too many: all but those of the strongest findings."""
    if len(findings.variables) <= _MOST_VARIABLES:
        return set()
    foremost = [line.feature for line in lines if line.meaning == "rejected"]
    foremost += [each.feature for each in highlights(findings, lines)]
    kept: set[str] = set()
    for names in (*((each.source, each.target) for each in foremost), *zip(findings.variables)):
        if len(kept) < _VARIABLES_IN_AN_EXCERPT:
            kept.update(names)
    return set(findings.variables) - kept


def _leaning(line: Line) -> float:
    return line.feature.margin or 0
