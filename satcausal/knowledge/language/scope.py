"""Resolves the names and sets in a statement against the variables of a problem."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from lark import Token

from satcausal.errors import InputError, did_you_mean
from satcausal.graphs.window import Window
from satcausal.knowledge.language.document import Node, ParsedFile, text_of, tokens_of
from satcausal.names import lag_of, matching


@dataclass
class Scope:
    document: ParsedFile
    variables: tuple[str, ...]
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Why each column that is no variable was left out."""
    errors: list[InputError] = field(default_factory=list)
    """Unknown names gather here, so that a statement with two of them reports both."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Further names that stand for a variable."""
    window: Window | None = None
    """For time series. `variables` are then its nodes."""

    def names(self, node: Node) -> tuple[str, ...]:
        """The members of a set, in the order given, each once."""
        found = (name for token in tokens_of(node) for name in self._resolve(token))
        return tuple(dict.fromkeys(self.aliases.get(name, name) for name in found))

    def _resolve(self, token: Token) -> list[str]:
        name, known = text_of(token), self.window.series if self.window else self.variables
        if token.type == "WILDCARD":
            found = matching(name, (*(known if lag_of(name)[1] is None else self.variables), *self.aliases))
            if not found:
                self.errors.append(
                    self.document.error(token, f'"{name}" matches no variable', self._listing())
                )
            return found
        plain = lag_of(name)[0] if self.window else name
        if plain not in known and name not in self.aliases:
            hint = self.left_out.get(plain) or did_you_mean(plain, known) or self._listing()
            hint = "a lag needs --lags" if lag_of(plain)[0] in known else hint
            self.errors.append(self.document.error(token, f'unknown variable "{plain}"', hint))
        return [name]

    def _listing(self) -> str:
        if not self.variables:
            return "name the variables with a line such as: variables {a, b, c}"
        names = self.window.series if self.window else self.variables
        return f"the variables are {', '.join(names[:12])}{', ...' * (len(names) > 12)}"

    def number(self, token: Token) -> float:
        if not math.isfinite(float(token)):
            raise self.document.error(token, "this number is too large")
        return float(token)

    def whole_number(self, token: Token) -> int:
        if not token.isdigit() or len(token) > 9:
            raise self.document.error(token, "expected a whole number from 0 to 999999999")
        return int(token)


def is_one_name(node: Node) -> bool:
    return len(node.children) == 1 and node.children[0].type != "WILDCARD"
