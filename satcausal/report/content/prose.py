"""Lists, sets and statements of knowledge in plain English, for readers who do not know the notation."""

from __future__ import annotations

import re
from collections.abc import Sequence

_NAME = r'(?:\w[\w.]*|"[^"\\]*")'
_SET = rf"(?:{_NAME}|\{{{_NAME}(?:, ?{_NAME})*\}})"
_RELATIONS = {
    "->": ("is a direct cause of", "is not a direct cause of"),
    "~>": ("affects", "does not affect"),
    "<->": ("shares a hidden cause with", "shares no hidden cause with"),
}
_ARROW = "|".join(_RELATIONS)


def listed(
    items: Sequence[str], conjunction: str = "and", separator: str = ",", most: int | None = None
) -> str:
    if most and len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} more"]
    before_last = separator if separator != "," else ""
    return f"{before_last} {conjunction} ".join(filter(None, [f"{separator} ".join(items[:-1]), *items[-1:]]))


def without_braces(text: str) -> str:
    return re.sub(rf"(?=\{{){_SET}", lambda found: listed(_names(found[0])), text)


def as_clause(sentence: str) -> str:
    """To follow "that". A label such as "Faithfulness:" moves to the end, and the name of a flag goes."""
    text = re.sub(r" \(--[\w-]+\)|\.$", "", without_braces(sentence))
    text = text[:1].lower() + text[1:]
    return re.sub(r"^(\w+): (.*)", r"\2 (\1)", text)


def in_words(statement: str) -> str:
    """Only the commonest forms are put into words. Any other is quoted, which cannot mislead."""
    if found := re.fullmatch(rf"(not )?({_NAME}) ({_ARROW}) ({_NAME})", statement):
        return f"{found[2]} {_RELATIONS[found[3]][bool(found[1])]} {found[4]}"
    if found := re.fullmatch(rf"no ({_SET}) ({_ARROW}) ({_SET})", statement):
        sources, targets, verbs = _names(found[1]), listed(_names(found[3]), "or"), _RELATIONS[found[2]]
        if len(sources) == 1:
            return f"{sources[0]} {verbs[1]} {targets}"
        return f"neither {listed(sources, 'nor')} {verbs[0]} {targets}"
    if found := re.fullmatch(rf"exogenous\(({_SET})\)", statement):
        names = _names(found[1])
        return f"{listed(names)} {'is' if len(names) == 1 else 'are'} exogenous"
    if found := re.fullmatch(rf"instrument\(({_SET}), ?({_NAME}), ?({_NAME})(?:, ?({_SET}))?\)", statement):
        names, given = _names(found[1]), f", given {listed(_names(found[4]))}" if found[4] else ""
        role = "is an instrument" if len(names) == 1 else "are instruments"
        return f"{listed(names)} {role} for the effect of {found[2]} on {found[3]}{given}"
    if found := re.fullmatch(rf"cannot_set\(({_SET})\)", statement):
        return f"no experiment can set {listed(_names(found[1]), 'or')}"
    if re.fullmatch(rf"tiers {_SET}(?: < {_SET})+", statement):
        tiers = (listed(_names(tier)) for tier in re.findall(_SET, statement.removeprefix("tiers ")))
        return f"the causal order is {', then '.join(tiers)}"
    return f"\u201c{statement}\u201d holds"


def _names(names: str) -> list[str]:
    return re.findall(_NAME, names)
