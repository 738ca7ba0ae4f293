"""bnlearn's model strings, blacklists and whitelists."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from satcausal.errors import InputError, Source
from satcausal.io.graphs.edge_list import edge_rows
from satcausal.io.graphs.sketch import Sketch
from satcausal.io.tables.grid import Grid
from satcausal.io.text import clean_name
from satcausal.knowledge.formula import And, Edge, Statement
from satcausal.names import braced, quoted
from satcausal.wording import some

_NODE = r"\[([^\[\]|]+)(?:\|([^\[\]|]+))?\]"
_MODEL = re.compile(rf"""(?:{_NODE}[\s"',]*)+""")


def read_model_string(text: str, name: str) -> Sketch:
    """`[a][b|a:c]`, alone or amid what R prints or runs."""
    text = re.sub(r"^\s*(\[\d+\] |#.*)", "", text, flags=re.MULTILINE)  # R numbers what it prints.
    if len(models := [found[0] for found in _MODEL.finditer(text)]) != 1 or {*"[]"} & {*_MODEL.sub("", text)}:
        raise InputError(f"{name}: this is not one model string", hint="expected text such as [a][b][c|a:b]")
    families = [(clean_name(node), parents) for node, parents in re.findall(_NODE, models[0])]
    sketch = Sketch(dict.fromkeys(node for node, _ in families))
    for node, parents in families:
        for parent in map(clean_name, parents.split(":") if parents else ()):
            if parent not in sketch.nodes:
                raise InputError(
                    f'{name}: "{parent}" is a parent of "{node}", but has no brackets of its own'
                )
            sketch.add_edge(parent, "->", node, Source(name))
    return sketch


def read_arc_lists(blacklist: Grid | None, whitelist: Grid | None) -> tuple[list[Statement], list[str]]:
    """Statements and notes. As in bnlearn, an arc that is on both lists is whitelisted."""
    banned, needed = dict(_arcs(blacklist)), dict(_arcs(whitelist))
    statements, effects = [], defaultdict(list)
    for (a, b), source in needed.items():
        if (b, a) not in needed:
            statements.append(Statement(Edge(a, b) & ~Edge(b, a), source))
        elif a < b:
            statements.append(Statement(Edge(a, b) | Edge(b, a), source))
    for a, b in (arc for arc in banned if arc not in needed):
        effects[a].append(b)
    for a, heads in effects.items():  # A blacklist of tiers has far too many rows to cite one by one.
        wording = f"no {quoted(a)} -> {braced(heads)}"
        statements.append(Statement(And(*(~Edge(a, b) for b in heads)), banned[a, heads[0]], wording))
    both = [Edge(*arc) for arc in needed if arc in banned]
    return statements, [f"The whitelist overrules the blacklist for {some(both)}."] if both else []


def _arcs(grid: Grid | None) -> Iterator[tuple[tuple[str, str], Source]]:
    for source, row in edge_rows(grid) if grid else ():
        if not row["from"] or not row["to"]:
            raise InputError("an arc needs a variable at each end", source)
        if row["from"] != row["to"]:  # R's expand.grid gives such rows, and bnlearn takes them.
            yield (row["from"], row["to"]), source
