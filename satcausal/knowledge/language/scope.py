"""Resolves the names and sets in a statement against the variables of a problem."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from lark import Token

from satcausal.errors import InputError, did_you_mean
from satcausal.graphs.window import Window
from satcausal.knowledge.language.document import Node, ParsedFile, text_of, tokens_of
from satcausal.names import lag_of, matching

_ON_LABELS = (
    "a result's hidden causes are only labels. To name one, declare it with: latent {{{0}}}"
    " and give its children, as in: all {0} -> {{a, b, c}}"
)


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
    readings: Collection[str] = ()
    """The readings of noisy variables. They are not among `variables`, and only their full names reach them."""

    def names(self, node: Node) -> tuple[str, ...]:
        """The members of a set, in the order given, each once."""
        found = (name for token in tokens_of(node) for name in self._resolve(token))
        return tuple(dict.fromkeys(self.aliases.get(name, name) for name in found))

    def _resolve(self, token: Token) -> list[str]:
        name, known = text_of(token), self._known
        if token.type == "WILDCARD":
            found = matching(name, (*(known if lag_of(name)[1] is None else self.variables), *self.aliases))
            if not found:
                self.errors.append(
                    self.document.error(token, f'"{name}" matches no variable', self._listing())
                )
            return found
        plain = lag_of(name)[0] if self.window else name
        if plain not in (*known, *self.readings) and name not in self.aliases:
            hint = self.left_out.get(plain) or did_you_mean(plain, known) or self._listing()
            if re.fullmatch(r"H\d+", plain) and plain not in self.left_out:
                hint = _ON_LABELS.format(plain)
            hint = "a lag needs --lags" if lag_of(plain)[0] in known else hint
            self.errors.append(self.document.error(token, f'unknown variable "{plain}"', hint))
        return [name]

    def _listing(self) -> str:
        if not self.variables:
            return "name the variables with a line such as: variables {a, b, c}"
        return f"the variables are {', '.join(self._known[:12])}{', ...' * (len(self._known) > 12)}"

    @property
    def _known(self) -> tuple[str, ...]:
        names = self.window.series if self.window else self.variables
        return tuple(name for name in names if name not in self.readings)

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
