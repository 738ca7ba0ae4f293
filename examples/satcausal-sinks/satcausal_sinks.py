"""Adds the words `sink` and `max_children` to the knowledge language."""

from collections.abc import Callable

from satcausal import Edge, Formula, Variable, VariableSet, at_most, hookimpl


def max_children(variables: VariableSet, parent: Variable, limit: int) -> Formula:
    """The variable directly causes at most so many others."""
    return at_most(limit, [Edge(parent, child) for child in variables if child != parent])


def sink(variables: VariableSet, outcome: Variable) -> Formula:
    """The variable causes nothing."""
    return max_children(variables, outcome, 0)


@hookimpl
def satcausal_constraints() -> dict[str, Callable[..., Formula]]:
    return {"sink": sink, "max_children": max_children}
