"""Turns a relation between names or sets into one formula for each combination of members."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise, product

from lark import Token

from satcausal.errors import InputError
from satcausal.knowledge.formula import Adjacent, And, Confounder, Dependent, Edge, Formula, Path, link
from satcausal.knowledge.language.document import Node, text_of
from satcausal.knowledge.language.scope import Scope

MAX_COMBINATIONS = 100_000

_LEFT_HEADS = "<←⟵↔⟷⇜↜"
_RIGHT_HEADS = ">→⟶➔↔⟷⇝↝⟿"

Builder = Callable[[Sequence[str]], Formula]


def operands(relation: Node) -> list[Node]:
    return _children(relation, "bare", "braced")


def expand(relation: Node, scope: Scope, *, quantified: bool) -> list[Formula]:
    sets = [scope.names(operand) for operand in operands(relation)]
    if math.prod(map(len, sets)) > MAX_COMBINATIONS:
        raise InputError(f"a statement may stand for at most {MAX_COMBINATIONS:,} combinations")
    build, symmetric = _BUILDERS[relation.data](relation, scope)
    combinations: dict[tuple[str, ...], Formula] = {}
    for names in product(*sets):
        if quantified and any(a == b for a, b in pairwise(names)):
            continue
        if not (symmetric and names[::-1] in combinations):
            combinations[names] = build(names)
    return list(combinations.values())


def arrow_mark(arrow: Token) -> str:
    """`->`, `<-`, `<->` or `--`, however the arrow was typed."""
    mark = f"{'<' * (arrow[0] in _LEFT_HEADS)}-{'>' * (arrow[-1] in _RIGHT_HEADS)}"
    return "--" if mark == "-" else mark


def _arrows(relation: Node) -> list[Token]:
    return [child for child in relation.children if isinstance(child, Token)]


def _children(relation: Node, *kinds: str) -> list[Node]:
    return [child for child in relation.children if not isinstance(child, Token) and child.data in kinds]


def _set_option(relation: Node, name: str, scope: Scope) -> Callable[[Sequence[str]], set[str]]:
    """The members of an option. A wildcard in it leaves out the variables that the relation is about."""
    sets = [option.children[0] for option in _children(relation, name)]
    members = {member for node in sets for member in scope.names(node)}
    tokens = [token for node in sets for token in node.children]
    named = {text_of(token) for token in tokens if token.type != "WILDCARD"}
    return lambda own: members - set(own) | named


def _edge(a: str, arrow: Token, b: str) -> Formula:
    match arrow_mark(arrow):
        case "<->":
            return Confounder(a, b)
        case "->":
            return Edge(a, b)
        case "<-":
            return Edge(b, a)
    return link(a, b)


def _edges(relation: Node, scope: Scope) -> tuple[Builder, bool]:
    arrows = _arrows(relation)
    for arrow in arrows:
        if len(arrow) == 3 and arrow_mark(arrow) in ("->", "<-"):
            hint = "write -> for a direct cause, or ~> for an ancestor, as in a PAG"
            raise scope.document.error(arrow, f'"{arrow}" can mean two things', hint)

    def build(names: Sequence[str]) -> Formula:
        links = [_edge(a, arrow, b) for (a, b), arrow in zip(pairwise(names), arrows, strict=True)]
        return links[0] if len(links) == 1 else And(*links)

    return build, len(arrows) == 1 and arrow_mark(arrows[0]) in ("<->", "--")


def _path(relation: Node, scope: Scope) -> tuple[Builder, bool]:
    first, *others = _arrows(relation)
    for arrow in others:
        if arrow_mark(arrow) != arrow_mark(first):
            raise scope.document.error(arrow, "the arrows of a path must all point one way")
    shortest, longest = _length_bounds(relation, scope)
    avoiding = _set_option(relation, "avoiding", scope)
    order = -1 if arrow_mark(first) == "<-" else 1

    def build(names: Sequence[str]) -> Formula:
        return Path(*names[::order], min_length=shortest, max_length=longest, avoiding=avoiding(names[1:-1]))

    return build, False


def _length_bounds(relation: Node, scope: Scope) -> tuple[int, int | None]:
    lower, upper = [0], []
    for option in _children(relation, "length"):
        sign, bound = option.children[0].children[0], scope.whole_number(option.children[1])
        if sign not in ("<", "<=", "≤"):
            lower.append(bound + (sign == ">"))
        if sign not in (">", ">=", "≥"):
            upper.append(bound - (sign == "<"))
    return max(lower), min(upper, default=None)


def _dependence(relation: Node, scope: Scope) -> tuple[Builder, bool]:
    given, do = _set_option(relation, "given", scope), _set_option(relation, "do", scope)

    def build(names: Sequence[str]) -> Formula:
        atom = Dependent(names[0], names[1], given(names), do(()))
        return ~atom if relation.data == "independent" else atom

    return build, True


def _adjacency(relation: Node, scope: Scope) -> tuple[Builder, bool]:
    given = _set_option(relation, "given", scope)
    return lambda names: Adjacent(names[0], names[1], given(names)), True


_BUILDERS: dict[str, Callable[[Node, Scope], tuple[Builder, bool]]] = {
    "edges": _edges,
    "path": _path,
    "dependent": _dependence,
    "independent": _dependence,
    "adjacent": _adjacency,
}
