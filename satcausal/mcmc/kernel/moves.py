"""Proposes a neighbouring graph, as edits in the cursor."""

from __future__ import annotations

import math

from satcausal.mcmc.kernel.compiling import compiled, inlined
from satcausal.mcmc.kernel.nodesets import just
from satcausal.mcmc.kernel.randomness import one_of, uniform
from satcausal.mcmc.kernel.state import MOST_EDITS, Array, ProposalDistribution, Record
from satcausal.mcmc.kernel.views import edges_between, editable

_NO_MOVE = -math.inf
_UNTIE, _TOGGLE, _BIRTH, _DEATH, _REDRAW, _SLIDE = 0.08, 0.12, 0.27, 0.42, 0.7, 0.8
"""Where each kind of move ends on the unit interval. Wedges have the rest. Births and deaths are equally likely."""
_SINGLE = 0.85
"""How often a redrawn link is made one edge outright."""
_SINGLE_ODDS = math.log(1 + _SINGLE / 3 / ((1 - _SINGLE) / 7))


@inlined
def propose(cursor: Record, view: Record, proposals: ProposalDistribution) -> float:
    """Returns the log of the odds of proposing the way back against this way: -inf if there is no move."""
    cursor.edit_count = 0
    kind = uniform(cursor)
    if kind < _UNTIE and len(proposals.knots):
        _untie(cursor, proposals.knots)
        return 0.0
    if kind < _BIRTH:
        pair, edge = int(uniform(cursor) * len(proposals.pairs)), 1 << int(uniform(cursor) * 3)
        a, b = proposals.pairs[pair, 0], proposals.pairs[pair, 1]
        if kind < _TOGGLE:
            _edit(cursor, a, b, edge)
            return 0.0
        return _NO_MOVE if edges_between(view, a, b) else _birth_or_death(cursor, view, proposals, a, b, edge)
    a = int(uniform(cursor) * view.size)
    near = editable(view, a)
    if not near:
        return _NO_MOVE
    b = one_of(cursor, near)
    if kind < _DEATH:
        edge = edges_between(view, a, b)
        return _birth_or_death(cursor, view, proposals, a, b, edge) if _is_single(edge) else _NO_MOVE
    if kind < _REDRAW:
        return _redraw(cursor, view, a, b)
    if kind < _SLIDE:
        return _slide(cursor, view, a, b)
    return _wedge(cursor, view, a, b, one_of(cursor, near - just(b))) if len(near) > 1 else _NO_MOVE


@compiled
def _edit(cursor: Record, a: int, b: int, flips: int) -> None:
    if flips:
        edit = cursor.edits[cursor.edit_count]
        edit.a, edit.b, edit.flips = a, b, flips
        cursor.edit_count += 1


@compiled
def _is_single(edges: int) -> bool:
    return edges & edges - 1 == 0


@compiled
def _redraw(cursor: Record, view: Record, a: int, b: int) -> float:
    """Another kind of link between two neighbours."""
    old, draw = edges_between(view, a, b), uniform(cursor)
    new = 1 << int(draw * 3) if uniform(cursor) < _SINGLE else 1 + int(draw * 7)
    _edit(cursor, a, b, old ^ new)
    return _SINGLE_ODDS * (int(_is_single(old)) - int(_is_single(new)))


@compiled
def _birth_or_death(
    cursor: Record, view: Record, proposals: ProposalDistribution, a: int, b: int, edge: int
) -> float:
    """Add or remove the only edge of a pair. If it closes a triangle, the other two sides may turn too."""
    _edit(cursor, a, b, edge)
    around_a, around_b = editable(view, a) | just(b), editable(view, b) | just(a)
    death = (1 / len(around_a) + 1 / len(around_b)) / view.size
    odds = math.log(proposals.counts[a, b] / (3 * len(proposals.pairs) * death))
    if not edges_between(view, a, b):
        odds = -odds
    if around_a & around_b and uniform(cursor) < 0.6:
        corner = one_of(cursor, around_a & around_b)
        odds += _redraw(cursor, view, corner, a) + _redraw(cursor, view, corner, b)
    return odds


@compiled
def _slide(cursor: Record, view: Record, a: int, b: int) -> float:
    """Move the far end of a link on to a neighbour of that end."""
    onward = editable(view, b) - just(a)
    if not onward:
        return _NO_MOVE
    c = one_of(cursor, onward)
    if edges_between(view, a, c):
        return _NO_MOVE
    edges = edges_between(view, a, b)
    _edit(cursor, a, b, edges)
    _edit(cursor, a, c, edges)
    return math.log(len(onward) / len(editable(view, c)))


@compiled
def _wedge(cursor: Record, view: Record, a: int, b: int, c: int) -> float:
    """Redraw two links at `a` and the pair that closes them, since a collider trades against that edge."""
    odds = _redraw(cursor, view, a, b)
    if uniform(cursor) < 0.5:
        odds += _redraw(cursor, view, a, c)
    if uniform(cursor) < 0.7:
        closing = edges_between(view, b, c)
        if not _is_single(closing):
            return _NO_MOVE
        _edit(cursor, b, c, closing ^ 1 << int(uniform(cursor) * 4) >> 1)
    return odds


@compiled
def _untie(cursor: Record, knots: Array) -> None:
    """Toggle several edges that knowledge speaks of, as `a -> b iff c -> d` needs."""
    while cursor.edit_count < 2 or (cursor.edit_count < MOST_EDITS and uniform(cursor) < 0.4):
        knot = int(uniform(cursor) * len(knots))
        _edit(cursor, knots[knot, 0], knots[knot, 1], knots[knot, 2])
