"""The open features on which a statement or an effect depends."""

from __future__ import annotations

import re
from typing import NamedTuple

from satcausal.errors import InputError
from satcausal.knowledge.formula import Atom, Biased, Confounder, Edge, Formula, Path
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.temporal import SeriesPath
from satcausal.names import lag_of
from satcausal.problem.problem import Problem
from satcausal.review.planning.outlook import ANCESTOR, CONFOUNDER, EDGE, Outlook

_EFFECT = re.compile(r"\s*effect\s*(?=\()", re.IGNORECASE)
_MOST_WALKS = 50


class Goal(NamedTuple):
    formula: Formula
    effect: tuple[str, str] | None = None
    """The cause and the outcome, if it is to identify an effect."""


def read_goal(goal: str | Formula, problem: Problem) -> Goal:
    """A statement, or `effect(cause, outcome)`."""
    if not (isinstance(goal, str) and (word := _EFFECT.match(goal))):
        return Goal(problem.vocabulary.question(goal).formula)
    match formula := problem.vocabulary.question(f"ancestor{goal[word.end() :]}").formula:
        case Path((cause, outcome)) | SeriesPath(cause, outcome):
            return Goal(formula, (cause, outcome))
    raise InputError("an effect is a goal by itself, such as: effect(a, b)")


def feature_of(atom: Atom, outlook: Outlook) -> tuple[int, int, int] | None:
    """The kind and the ends of the feature that it states, if any. Lags are ignored."""
    match atom:
        case Edge(a, b):
            kind = EDGE
        case Confounder(a, b):
            kind = CONFOUNDER
        case SeriesPath(a, b):
            kind = ANCESTOR
        case Path((a, b)) if atom.is_plain():
            kind = ANCESTOR
        case _:
            return None
    source, target = (outlook.nodes.get(name, outlook.nodes.get(lag_of(name)[0])) for name in (a, b))
    return None if source is None or target is None else (kind, source, target)


def at_stake(goal: Goal, outlook: Outlook, problem: Problem) -> int:
    """An effect is at stake until no walk that may be there would bias it."""
    atoms, wanted = list(goal.formula.atoms()), 0
    if goal.effect:
        cause, outcome = goal.effect
        unaffected = outlook.empty.names(outlook.now.known[ANCESTOR, False][outlook.nodes[cause]])
        atoms = [Biased(cause, outcome, set(unaffected) - {cause, outcome, *problem.latent})]
    for atom in atoms:
        if feature := feature_of(atom, outlook):
            kind, a, b = feature
            wanted |= outlook.features(kind, a, 1 << b)
            wanted |= outlook.features(kind, b, 1 << a) if kind == CONFOUNDER else 0
            wanted |= outlook.layout.arrows if a == b else 0  # Any arrow may close a loop.
        else:
            wanted |= _on_walks(atom, outlook, problem.semantics.sigma)
    return wanted & outlook.open


def _on_walks(atom: Atom, outlook: Outlook, sigma: bool) -> int:
    """The open edges of walks that would make an atom true, the shortest first. Edges keep their bits."""
    layout, absent = outlook.layout, outlook.now.known
    try:
        condition = Semantics(outlook.empty.variables, sigma).condition(atom)
    except InputError:  # It names a lag or a reading, and a result has no features of those.
        return outlook.open
    edges = layout.edges & ~layout.matrix(absent[EDGE, False] + absent[CONFOUNDER, False])
    found = 0
    for _ in range(_MOST_WALKS):
        graph = outlook.empty.with_edges(edges & ~found)
        if not condition.holds(graph) or not (doubtful := condition.witness(graph) & outlook.open):
            break
        found |= doubtful
    return found
