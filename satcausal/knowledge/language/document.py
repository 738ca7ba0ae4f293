"""A knowledge file as parsed, with the means to point into it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from satcausal.errors import InputError, Source

if TYPE_CHECKING:
    from lark import Token


class Node(Protocol):
    """A lark tree. The grammar, not the type checker, knows what its children are."""

    data: str
    children: list[Any]

    def scan_values(self, pred: Callable[[Any], bool]) -> Iterator[Any]: ...


@dataclass(frozen=True)
class Sentence:
    """One statement: its tree, its words as typed, and its file."""

    tree: Node
    tokens: tuple[Token, ...]
    document: ParsedFile

    @property
    def source(self) -> Source:
        return self.document.locate(self.tokens[0], self.tokens[-1])

    def clauses(self) -> dict[str, Node]:
        """Those that follow the subject of a `data` or `experiment` line, by their keyword."""
        clauses: dict[str, Node] = {}
        for clause in self.tree.children[1:]:
            if clauses.setdefault(clause.data, clause) is not clause:
                raise InputError(f'"{clause.data.replace("_", " ")}" is given twice', self.source)
        return clauses

    @property
    def wording(self) -> str:
        """The statement on one line, without comments."""
        words, end = [], self.tokens[0].start_pos
        for token in self.tokens:
            words += [" " * (token.start_pos != end), str(token)]
            end = token.end_pos
        return "".join(words)


@dataclass
class ParsedFile:
    name: str
    lines: list[str]
    sentences: list[Sentence] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)

    def locate(self, first: Token, last: Token | None = None) -> Source:
        """The span of some tokens, as far as it lies on the first one's line."""
        line, column, last = first.line or 1, first.column or 1, first if last is None else last
        text = self.lines[line - 1]
        end = last.end_column or column if last.line == line else len(text) + 1
        return Source(self.name, line, column, end - column, text)

    def error(self, token: Token, message: str, hint: str = "") -> InputError:
        return InputError(message, self.locate(token), hint)


def tokens_of(node: Node) -> list[Token]:
    return list(node.scan_values(lambda value: isinstance(value, str)))


def text_of(token: Token) -> str:
    """A name without its quotes. Other backslashes stay, for the sake of Windows paths."""
    if token.type != "STRING":
        return str(token)
    end = token.rindex("[") if token.endswith("]") else len(token)  # A lag may follow the quotes.
    return re.sub(r'\\(["\\\u201c\u201d\u201e])', r"\1", token[1 : end - 1]) + token[end:]


def declared_names(node: Node, sentence: Sentence) -> list[str]:
    """The members of a set that introduces names, where a wildcard has nothing to match."""
    names: list[str] = []
    for token in tokens_of(node):
        if token.type == "WILDCARD":
            raise sentence.document.error(
                token, "a wildcard cannot introduce variables", "spell the names out"
            )
        if not text_of(token).strip():
            raise sentence.document.error(token, "a name cannot be empty")
        if text_of(token) in names:
            raise sentence.document.error(token, f'"{text_of(token)}" is listed twice')
        names.append(text_of(token))
    return names
