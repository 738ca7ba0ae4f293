"""Calls a constraint plugin with the arguments that the user wrote, checked against its signature."""

from __future__ import annotations

import inspect
import traceback
from collections.abc import Callable, Sequence
from typing import Any

from lark import Token, Tree

from satcausal.errors import InputError
from satcausal.knowledge.formula import And, Formula, Variable, VariableSet
from satcausal.knowledge.language.document import Node, text_of, tokens_of
from satcausal.knowledge.language.scope import Scope, is_one_name

_WANTED = {
    Variable: "one variable",
    int: "a whole number",
    float: "a number",
    str: "one word, or text in quotes",
}


def usage(word: str, constraint: Callable[..., Any]) -> str:
    """How a call is written, as in `max_parents(children, limit)`."""
    shown = (
        f"{parameter.name}..." if parameter.kind is parameter.VAR_POSITIONAL else parameter.name
        for parameter in _signature(constraint).parameters.values()
    )
    return f"{word}({', '.join(shown)})"


def call(
    word: Token, constraint: Callable[..., Any], arguments: Sequence[Node | Token], scope: Scope
) -> Formula:
    try:
        values = _bind(word, constraint, arguments, scope)
        if scope.errors:
            return And()
        returned = constraint(scope.variables, *values)
        if returned is None:
            raise TypeError("it returned None, not a formula")
        return returned if isinstance(returned, Formula) else And(*returned)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        inside = traceback.extract_tb(error.__traceback__)[1:2]
        hint = "".join(
            f"see {frame.filename}:{frame.lineno}" for frame in inside if frame.filename != __file__
        )
        message = f'the constraint "{word}" failed: {type(error).__name__}: {error}'
        raise scope.document.error(word, message, hint) from error


def _signature(constraint: Callable[..., Any]) -> inspect.Signature:
    """The parameters that the user fills: all but the first, which takes the problem's variables."""
    signature = inspect.signature(constraint, eval_str=True)
    return signature.replace(parameters=list(signature.parameters.values())[1:])


def _bind(
    word: Token, constraint: Callable[..., Any], arguments: Sequence[Node | Token], scope: Scope
) -> list[Any]:
    signature = _signature(constraint)
    try:
        bound = signature.bind(*arguments)
    except TypeError:
        message = f'"{word}" does not take {len(arguments)} argument{"s" * (len(arguments) != 1)}'
        raise scope.document.error(word, message, f"write {usage(word, constraint)}") from None
    values = []
    for name, given in bound.arguments.items():
        parameter = signature.parameters[name]
        for argument in given if parameter.kind is parameter.VAR_POSITIONAL else [given]:
            value = _convert(argument, parameter.annotation, scope)
            if value is None:
                place = argument if isinstance(argument, Token) else next(iter(tokens_of(argument)), word)
                message = f'"{name}" must be {_WANTED[parameter.annotation]}'
                raise scope.document.error(place, message, f"write {usage(word, constraint)}")
            values.append(value)
    return values


def _convert(argument: Node | Token, wanted: Any, scope: Scope) -> Any:
    """The value of an argument, or None if it is of the wrong kind. With no annotation, any kind will do."""
    if wanted is not VariableSet and wanted not in _WANTED:
        if isinstance(argument, Token):
            wanted = int if argument.isdigit() else float
        else:
            wanted = Variable if argument.data == "bare" and is_one_name(argument) else VariableSet
    if wanted in (int, float):
        if not isinstance(argument, Token):
            return None
        return scope.whole_number(argument) if wanted is int else scope.number(argument)
    node: Node = Tree("bare", [argument]) if isinstance(argument, Token) else argument
    if wanted is VariableSet:
        return scope.names(node)
    if not is_one_name(node):
        return None
    return scope.names(node)[0] if wanted is Variable else text_of(node.children[0])
