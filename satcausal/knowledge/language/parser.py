"""Parses knowledge text a statement at a time, so that one run finds all its mistakes."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lark import PostLex

from satcausal.errors import InputError, Source, did_you_mean
from satcausal.knowledge.language.document import Node, ParsedFile, Sentence

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 60
_MAX_ERRORS = 100

_BRACKETS = {"LPAR": 1, "LBRACE": 1, "RPAR": -1, "RBRACE": -1}
_VERBS = {("INDEPENDENT", "OF"), ("DEPENDENT", "ON"), ("ADJACENT", "TO")}
_OPENING_WORDS = ("variables", "latent", "include", "data", "experiment", "assume", "tiers", "not", "exactly")
_PLAIN_WORDS = {
    "NAME": "a variable",
    "STRING": "a file name in quotes",
    "NUMBER": "a number",
    "EDGE": "an arrow such as -> or ~>",
    "COMPARISON": "<=, = or >=",
    "INDEPENDENT": '"independent of"',
    "DEPENDENT": '"dependent on"',
    "$END": "the end of the line",
}
_IMPLIED_BY = {
    "STRING": "NAME",
    "WILDCARD": "NAME",
    "LBRACE": "NAME",
    "PATH": "EDGE",
    "ADJACENT": "EDGE",
    "EQUAL": "COMPARISON",
    "LESSTHAN": "COMPARISON",
}


@cache
def _grammar() -> Lark:
    text = files("satcausal.grammar").joinpath("knowledge.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", lexer="basic", postlex=_KeepLayout())


class _KeepLayout(PostLex):
    """Keeps the tokens that no rule mentions: line ends split statements, and strays need a message."""

    always_accept = ("NEWLINE", "OTHER")

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


def parse(text: str, name: str) -> ParsedFile:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{name}: a knowledge file may have at most {MAX_CHARACTERS:,} characters")
    text = re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", text))
    document = ParsedFile(name, text.split("\n"))
    tokens = list(_grammar().lex(text + "\n"))
    start = 0
    while start < len(tokens) and len(document.errors) < _MAX_ERRORS:
        end, unclosed = _statement_end(tokens, start)
        words = [token for token in tokens[start:end] if token.type != "NEWLINE"]
        start = end + 1
        try:
            if unclosed:
                raise document.error(unclosed, f'this "{unclosed}" is never closed')
            if words:
                document.sentences.append(Sentence(_parse_statement(words, document), tuple(words), document))
        except InputError as error:
            document.errors.append(error)
    return document


def _statement_end(tokens: Sequence[Token], start: int) -> tuple[int, Token | None]:
    """The line end that closes a statement. With a bracket left open: the first line end, and that bracket."""
    opened: list[Token] = []
    first_end = None
    for position in range(start, len(tokens)):
        token = tokens[position]
        if token.type == "NEWLINE":
            if not opened:
                return position, None
            first_end = position if first_end is None else first_end
        elif _BRACKETS.get(token.type) == 1:
            opened.append(token)
        elif token.type in _BRACKETS and opened:
            opened.pop()
    return first_end or start, opened[0]


def _parse_statement(words: list[Token], document: ParsedFile) -> Node:
    parser: Any = _grammar().parse_interactive("")
    position = 0
    try:
        for position in range(len(words)):
            words[position] = _reinterpreted(words, position, parser.choices())
            parser.feed_token(words[position])
        position = len(words)
        tree: Node = parser.feed_eof(words[-1])
    except UnexpectedToken:
        raise _syntax_error(words, position, document) from None
    level: list[Any] = [tree]
    depth = 0
    while level := [child for node in level for child in node.children if isinstance(child, Tree)]:
        if (depth := depth + 1) > MAX_DEPTH:
            raise document.error(words[0], f"a statement may be nested at most {MAX_DEPTH} levels deep")
    return tree


def _reinterpreted(words: Sequence[Token], position: int, allowed: Collection[str]) -> Token:
    """A keyword or a number is a name where nothing else fits, and where a relation follows it."""
    token = words[position]
    is_keyword = token.type == token.upper() and token.type not in ("NAME", "NUMBER")
    if not (is_keyword or token.type == "NUMBER") or "NAME" not in allowed:
        return token
    following = tuple(word.type for word in words[position + 1 : position + 3])
    starts_relation = following[:1] in (("EDGE",), ("PATH",)) or following in _VERBS
    is_call = token.type in ("TIERS", "LATENT") and following[:1] == ("LPAR",)
    return token.update(type="NAME") if token.type not in allowed or starts_relation or is_call else token


def _syntax_error(words: Sequence[Token], position: int, document: ParsedFile) -> InputError:
    parser: Any = _grammar().parse_interactive("")
    for word in words[:position]:
        parser.feed_token(word)
    allowed = parser.accepts()
    expected = "a statement" if position == 0 else _describe(allowed)
    if position == 1 and (hint := did_you_mean(words[0], _OPENING_WORDS)) and words[0].type == "NAME":
        return document.error(words[0], f'no statement starts with "{words[0]}"', hint)
    if position == len(words):
        last = document.locate(words[-1])
        end = Source(last.file, last.line, last.column + last.length, 1, last.text)
        return InputError("the statement stops too early", end, f"expected {expected}")
    token = words[position]
    if token.type == "OTHER" and token in "\"'\u201c\u201d\u201e\u2018\u2019":
        return document.error(token, "this quote is never closed")
    keywords = [word.lower() for word in allowed if _literal(word).isalpha()]
    hint = did_you_mean(token, keywords) or f"expected {expected}{_likely_slip(words[:position], token)}"
    return document.error(token, f'unexpected "{token}"', hint)


def _likely_slip(before: Sequence[Token], token: Token) -> str:
    kinds = [word.type for word in before]
    if token == ";":
        return "; each statement takes a line of its own"
    if token == "," and {"EDGE", "PATH"} & set(kinds):
        return "; for several variables, write as in: all a -> {b, c}"
    is_glued = token.type == "OTHER" and kinds[-1:] == ["NAME"] and before[-1].end_pos == token.start_pos
    goes_on = token.type in ("NAME", "NUMBER", "LPAR") and kinds[-1:] == ["NAME"]
    has_brackets = token.type in ("EDGE", "PATH") and kinds[-1:] == ["RPAR"]
    return "; put a name with spaces or signs in quotes" if is_glued or goes_on or has_brackets else ""


def _describe(allowed: Collection[str]) -> str:
    if "NOT" in allowed:
        return "a statement such as a -> b"
    kinds = [kind for kind in allowed if _IMPLIED_BY.get(kind) not in allowed]
    plain = sorted(_PLAIN_WORDS.get(kind) or f'"{_literal(kind)}"' for kind in kinds if kind != "PATH")
    plain.sort(key=lambda words: words.startswith('"'))
    return " or ".join(filter(None, [", ".join(plain[:-1]), *plain[-1:]]))


def _literal(kind: str) -> str:
    """The text of a keyword or a punctuation mark."""
    return "" if kind == "$END" else str(_grammar().get_terminal(kind).pattern.value)
