"""Compiles parsed statements to formulas."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from lark import Token

from satcausal.errors import InputError, raise_all
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.window import Window
from satcausal.knowledge.formula import (
    And,
    Formula,
    Iff,
    Implies,
    Not,
    Or,
    Statement,
    at_least,
    at_most,
    exactly,
)
from satcausal.knowledge.language import calls, relations
from satcausal.knowledge.language.document import Node, Sentence, tokens_of
from satcausal.knowledge.language.parser import parse
from satcausal.knowledge.language.scope import Scope, is_one_name
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.temporal import unrolled

_CONNECTIVES: dict[str, Callable[..., Formula]] = {
    "iff": Iff,
    "implies": Implies,
    "disjunction": Or,
    "conjunction": And,
    "negation": Not,
}
_COUNTS = {"at_most": at_most, "at_least": at_least, "exactly": exactly}


class Offers(Protocol):
    """What the plugins offer, by category and name."""

    @property
    def offers(self) -> Mapping[Any, Mapping[str, object]]: ...

    def get(self, category: Any, name: str) -> Any: ...


@dataclass
class Compiler:
    semantics: Semantics
    registry: Offers
    left_out: Mapping[str, str]
    dummies: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    window: Window | None = None
    readings: Collection[str] = ()

    def _scope(self, sentence: Sentence) -> Scope:
        variables = tuple(name for name in self.semantics.empty.variables if name not in self.readings)
        return Scope(sentence.document, variables, self.left_out, window=self.window, readings=self.readings)

    def statements(self, text: str, name: str) -> list[Statement]:
        """The statements of a text that may declare nothing, such as a question."""
        document = parse(text, name)
        statements = [self.statement(sentence, document.errors) for sentence in document.sentences]
        raise_all(document.errors)
        return statements

    def statement(self, sentence: Sentence, errors: list[InputError]) -> Statement:
        """Compile one sentence. If it adds to `errors`, the statement returned means nothing."""
        scope = self._scope(sentence)
        formula: Formula = And()
        weight = None
        try:
            if sentence.tree.data != "statement":
                raise InputError(
                    f'"{sentence.tokens[0]}" has no place here', hint="expected a claim such as a -> b"
                )
            claim, number = sentence.tree.children
            formula, weight = self._formula(claim, scope), _weight(number, scope)
            if not scope.errors:
                formula = unrolled(formula, self.window) if self.window else formula
                self.semantics.validate(formula)
        except InputError as error:
            scope.errors.append(error.at(sentence.source))
        errors += scope.errors
        return Statement(formula, sentence.source, sentence.wording, weight)

    def experiment(self, sentence: Sentence, errors: list[InputError]) -> Experiment:
        """Likewise for an `experiment` line."""
        scope = self._scope(sentence)
        sets = {word: scope.names(clause) for word, clause in sentence.clauses().items()}
        measured = scope.names(sentence.tree.children[0])
        errors += scope.errors
        if scope.errors:
            return Experiment(0)
        node_set = self.semantics.empty.node_set
        do, selected = node_set(sets.get("do", ())), node_set(sets.get("selected", ()))
        return Experiment((node_set(measured) | do) & ~selected, do, selected)

    def _formula(self, node: Node, scope: Scope) -> Formula:
        children = node.children
        match node.data:
            case "single":
                return _single(children[0], scope)
            case "quantified":
                parts = relations.expand(children[1], scope, quantified=True)
                if not parts and not scope.errors:
                    raise InputError("this statement is about no pair of different variables")
                return _quantify(children[0], parts, scope)
            case "listed":
                return _quantify(
                    children[0], [self._formula(part, scope) for part in children[1].children], scope
                )
            case "call":
                return self._call(children[0], children[1].children if children[1] else [], scope)
            case "tiers":
                aliases = {dummy: name for name, dummies in self.dummies.items() for dummy in dummies}
                tiers = self.registry.get("constraint", "tiers")
                return calls.call(Token("NAME", "tiers"), tiers, children, replace(scope, aliases=aliases))
        return _CONNECTIVES[node.data](*(self._formula(child, scope) for child in children))

    def _call(self, word: Token, arguments: list[Node | Token], scope: Scope) -> Formula:
        known = self.registry.offers["constraint"]
        try:
            constraint = self.registry.get(
                "constraint", word.lower() if word.lower() in known and word not in known else word
            )
        except InputError as error:
            raise scope.document.error(word, error.message, error.hint) from None
        return calls.call(word, constraint, arguments, scope)


def _single(relation: Node, scope: Scope) -> Formula:
    for operand in relations.operands(relation):
        if not is_one_name(operand):
            place = scope.document.locate(tokens[0], tokens[-1]) if (tokens := tokens_of(operand)) else None
            hint = "start with all, any, no, at most K, at least K or exactly K"
            raise InputError("a set in a relation needs a quantifier", place, hint)
    return relations.expand(relation, scope, quantified=False)[0]


def _quantify(quantifier: Node, parts: list[Formula], scope: Scope) -> Formula:
    match quantifier.data:
        case "all":
            return And(*parts)
        case "any":
            return Or(*parts)
        case "no":
            return Not(Or(*parts))
    return _COUNTS[quantifier.data](scope.whole_number(quantifier.children[0]), parts)


def _weight(number: Token | None, scope: Scope) -> float | None:
    if number is not None and scope.number(number) <= 0:
        raise scope.document.error(number, "a weight must be above 0", 'to believe the opposite, write "not"')
    return None if number is None else scope.number(number)
