"""dagitty's graph text."""

from __future__ import annotations

import re
from importlib.resources import files
from itertools import product
from typing import Any

from lark import Lark, UnexpectedInput

from satcausal.errors import InputError, Source
from satcausal.io.graphs.sketch import Sketch

_LATENT = {"latent", "l", "unobserved", "u"}
_SELECTED = {"selected", "s"}
_ROLES = {
    "exposure": {"exposure", "source", "e"},
    "outcome": {"outcome", "target", "o"},
    "adjusted": {"adjusted", "a"},
}


def read_dagitty(text: str, name: str) -> Sketch:
    grammar = files("satcausal.grammar").joinpath("dagitty.lark").read_text(encoding="utf-8")
    lines = text.split("\n")
    if not re.search(r"\b(dag|mag|pdag|pag|(di)?graph)\b[^{>]*\{", text, re.IGNORECASE):
        text = f"{{{text}\n}}"  # dagitty lets the statements stand alone.
    try:
        tree: Any = Lark(grammar, parser="lalr").parse(text)
    except UnexpectedInput as error:
        line = min(error.line, len(lines))
        source = Source(name, line, error.column, 1, lines[line - 1])
        hint = 'expected a -> b, a <-> b or a [latent], with quotes around a name such as "IL-6"'
        raise InputError("this is not dagitty's graph text", source, hint) from None
    sketch = Sketch()
    _add(tree.children[-1], sketch, name)
    if {"mag", "pag"} & {str(word).casefold() for word in tree.children[:-1]}:
        sketch.notes.append(f"{name} is an ancestral graph, but its arrows are taken as direct causes.")
    return sketch


def _add(end: Any, sketch: Sketch, file: str) -> list[str]:
    """Adds a variable, or all that a group says. Returns the variables."""
    if end.data == "name":
        sketch.add_node(_text(end))
        return [_text(end)]
    members = []
    for chain in (statement for statement in end.children if statement.data == "chain"):
        *links, attributes = chain.children
        if len(links) == 1 and links[0].data == "name" and _text(links[0]) in ("graph", "node"):
            continue  # These say how to draw.
        groups = [_add(each, sketch, file) for each in links[::2]]
        members += [name for group in groups for name in group]
        if len(groups) == 1 and attributes:
            flags = {_text(attribute.children[0]) for attribute in attributes.children}
            for name in groups[0]:
                sketch.add_node(name, bool(flags & _LATENT), bool(flags & _SELECTED))
                sketch.roles |= {(name, role) for role, words in _ROLES.items() if flags & words}
        for left, arrow, right in zip(groups, links[1::2], groups[1:], strict=False):
            for a, b in product(left, right):
                sketch.add_edge(a, str(arrow), b, Source(file, arrow.line))
    return members


def _text(name: Any) -> str:
    parts = (token[1:-1] if token.type == "STRING" else token for token in name.children)
    return re.sub(r'\\(["\\])|\\\n', r"\1", "".join(parts))
