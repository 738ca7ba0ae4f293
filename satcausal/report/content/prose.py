"""Lists, sets and statements of knowledge in plain English, for readers who do not know the notation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from lark import Tree

from satcausal.knowledge.language.document import tokens_of
from satcausal.knowledge.language.parser import MAX_CHARACTERS, parse
from satcausal.names import quoted
from satcausal.report.content.phrases import Namer, listed

_VERBS = {
    "->": ("is a direct cause of", "is not a direct cause of"),
    "~>": ("affects", "does not affect"),
    "<->": ("shares a hidden cause with", "shares no hidden cause with"),
}


def names_listed(names: Sequence[str], called: Namer = quoted) -> str:
    return listed([*map(called, names)])


def in_words(statement: str, labels: Mapping[str, str] | None = None) -> str:
    """Only the commonest forms are put into words. Any other is quoted, which cannot mislead."""
    match _syntax(statement, {quoted(name): label for name, label in (labels or {}).items()}):
        case ["single", [_, [a], str(arrow), [b]]] if arrow in _VERBS:
            return f"{a} {_VERBS[arrow][0]} {b}"
        case ["negation", ["single", [_, [a], str(arrow), [b]]]] if arrow in _VERBS:
            return f"{a} {_VERBS[arrow][1]} {b}"
        case ["quantified", ["no"], [_, [*sources], str(arrow), [*targets]]] if arrow in _VERBS:
            if len(sources) == 1:
                return f"{sources[0]} {_VERBS[arrow][1]} {listed(targets, 'or')}"
            return f"neither {listed(sources, 'nor')} {_VERBS[arrow][0]} {listed(targets, 'or')}"
        case ["quantified", ["no"], [_, "", str(arrow), [*targets]]] if arrow in _VERBS:
            return f"no variable {_VERBS[arrow][0]} {listed(targets, 'or')}"
        case ["call", "exogenous", [_, [*names]]]:
            return f"{listed(names)} {'is' if len(names) == 1 else 'are'} exogenous"
        case ["call", "instrument", [_, [*names], [cause], [outcome], *sets]] if len(sets) <= 1 and all(sets):
            role = "is an instrument" if len(names) == 1 else "are instruments"
            given = "".join(f", given {listed(each)}" for each in sets)
            return f"{listed(names)} {role} for the effect of {cause} on {outcome}{given}"
        case ["call", "measures", [_, [trait], [*items]]]:
            return f"{trait} is the only cause of {listed(items)}"
        case ["call", "noisy", [_, [*names]]]:
            return f"{listed(names)} {'is' if len(names) == 1 else 'are'} measured with error"
        case ["call", "cannot_set", [_, [*names]]]:
            return f"no experiment can set {listed(names, 'or')}"
        case ["tiers", *tiers] if all(tiers):
            return f"the causal order is {', then '.join(map(listed, tiers))}"
    return f"\u201c{statement}\u201d holds"


def _syntax(statement: str, labels: Mapping[str, str]) -> Any:
    """The parse tree of a hard statement, as nested lists. None for anything else."""
    match [_nested(each.tree, labels) for each in parse(statement[:MAX_CHARACTERS], "").sentences]:
        case [["statement", claim, None]]:
            return claim
    return None


def _nested(node: Any, labels: Mapping[str, str]) -> Any:
    """A set is the list of its names. It is "" if it is all variables, and None if it is empty or has a pattern."""
    if not isinstance(node, Tree):
        return node
    if node.data not in ("bare", "braced"):
        return [node.data, *(_nested(child, labels) for child in node.children)]
    names = tokens_of(node)
    if names and all(name.type != "WILDCARD" for name in names):
        return [labels.get(name, name) for name in names]
    return "" if names == ["*"] else None
