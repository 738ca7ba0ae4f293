"""Reads a text's first `tiers` statement, and moves variables in it. Only the moved names change."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lark import Token

from satcausal.knowledge.language.document import Sentence, text_of
from satcausal.names import quoted
from satcausal.workbench.statements import Text, end_of, named, start_of

_WIDTH, _INDENT = 100, " " * 7
_PUNCTUATION = ("LBRACE", "RBRACE", "COMMA")


class _Tier(NamedTuple):
    tokens: list[Token]

    @property
    def members(self) -> list[Token]:
        return [token for token in self.tokens if token.type not in _PUNCTUATION]


def tiers_in(text: Text, variables: Sequence[str]) -> list[list[str]]:
    """Those that have a member, earliest first."""
    return [
        [name for token in tier.members for name in named(token, variables)]
        for tier in _tiers(text)
        if tier.members
    ]


def placed(text: Text, names: Sequence[str], place: float | None, variables: Sequence[str]) -> Text:
    """`place` numbers one of `tiers_in`. Half way between two numbers is a new tier, and None is no tier."""
    text = _spelled_out(text if _statement(text) else text.appending("tiers {} < {}"), names, variables)
    target = None
    if place is not None:
        text, target = _with_room(text, place)
    for name in names:
        text = _without(text, name)
        text = text if target is None else _with(text, name, target)
    return _without_empty_tiers(text)


def _statement(text: Text) -> Sentence | None:
    statements = (each for each in text.sentences if each.tree.data == "statement")
    return next((each for each in statements if each.tree.children[0].data == "tiers"), None)


def _tiers(text: Text) -> list[_Tier]:
    if (sentence := _statement(text)) is None:
        return []
    has_weight, tiers = sentence.tree.children[1] is not None, [_Tier([])]
    for token in sentence.tokens[1 : -2 if has_weight else None]:
        if token.type == "LESSTHAN":
            tiers.append(_Tier([]))
        else:
            tiers[-1].tokens.append(token)
    return tiers


def _spelled_out(text: Text, names: Sequence[str], variables: Sequence[str]) -> Text:
    """With braces around each tier, and with no wildcard that stands for one of the names."""
    for tier in reversed(_tiers(text)):
        for token in reversed(tier.members):
            words, meant = str(token), named(token, variables)
            if token.type == "WILDCARD" and not set(meant).isdisjoint(names):
                words = ", ".join(map(quoted, meant))
            if (words := words if len(tier.tokens) > 1 else f"{{{words}}}") != token:
                text = text.spliced(start_of(token), end_of(token), words)
    return text


def _with_room(text: Text, place: float) -> tuple[Text, int]:
    """The number of the place among all the tiers, empty ones included."""
    tiers = _tiers(text)
    filled = [at for at, tier in enumerate(tiers) if tier.members]
    if place in range(len(filled)):
        return text, filled[int(place)]
    at = max((at + 1 for number, at in enumerate(filled) if number < place), default=0)
    if at < len(tiers) and not tiers[at].members:
        return text, at
    if at == 0:
        return text.spliced(start := start_of(tiers[0].tokens[0]), start, "{} < "), at
    return text.spliced(end := end_of(tiers[at - 1].tokens[-1]), end, " < {}"), at


def _with(text: Text, name: str, at: int) -> Text:
    tier = _tiers(text)[at]
    end = end_of(tier.members[-1] if tier.members else tier.tokens[0])
    is_full = end - text.content.rfind("\n", 0, end) + len(name) > _WIDTH
    gap = (f",\n{_INDENT}" if is_full else ", ") * bool(tier.members)
    return text.spliced(end, end, gap + quoted(name))


def _without(text: Text, name: str) -> Text:
    for tier in _tiers(text):
        for token in tier.members:
            if token.type != "WILDCARD" and text_of(token) == name:
                at = next(at for at, each in enumerate(tier.tokens) if each is token)
                before, after = tier.tokens[at - 1], tier.tokens[at + 1]
                comma = [each for each in (after, before) if each.type == "COMMA"][:1]
                content = text.content
                for each in sorted([token, *comma], key=start_of, reverse=True):
                    content = _cut(content, each)
                return _without(Text(content), name)
    return text


def _cut(content: str, token: Token) -> str:
    """With the spaces, or the empty line, that it would leave."""
    before, after = content[: start_of(token)], content[end_of(token) :]
    trimmed, rest = before.rstrip(" "), after.lstrip(" ")
    if rest.startswith("\n"):
        return trimmed.removesuffix("\n") + rest
    if rest.startswith("}") and not trimmed.endswith("\n"):
        return trimmed + after
    return before + (after if rest.startswith("#") else rest)


def _without_empty_tiers(text: Text) -> Text:
    """A statement needs two, and one that holds a comment needs its braces."""
    tiers, sentence = _tiers(text), _statement(text)
    if sentence and not any(tier.members for tier in tiers):
        return text.without([sentence])
    for at, tier in enumerate(tiers if len(tiers) > 2 else ()):
        if not tier.members and not text.comments_among(tier.tokens):
            start = end_of(tiers[at - 1].tokens[-1]) if at else start_of(tier.tokens[0])
            end = end_of(tier.tokens[-1]) if at else start_of(tiers[1].tokens[0])
            return _without_empty_tiers(text.spliced(start, end))
    return text
