"""Graphviz comes with pygraphviz, which is not installed where it has no wheel."""

from importlib.util import find_spec

from satcausal.errors import InputError


def has_graphviz() -> bool:
    return find_spec("pygraphviz") is not None


def require_graphviz(file: object) -> None:
    if not has_graphviz():
        raise InputError(f"{file}: this format needs Graphviz", hint="pip install pygraphviz")
