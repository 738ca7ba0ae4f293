"""Results for other tools: tables, networkx, DOT, Tetrad and dagitty."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator
from typing import Any

from satcausal.model.errors import printable
from satcausal.model.findings import Feature, Findings, PagEdge

_DOT_ENDS = {"-": "none", "o": "odot", "<": "normal", ">": "normal"}


def table(findings: Findings) -> list[list[Any]]:
    """A header, then a row for each feature."""
    extras = [
        key
        for key in ("margin", "stability")
        if any(getattr(each, key) is not None for each in findings.features)
    ]
    rows = [
        [f.kind, f.source, f.target, f.status, *(getattr(f, key) for key in extras)]
        for f in findings.features
    ]
    return [["kind", "from", "to", "status", *extras], *rows]


def csv_text(findings: Findings) -> str:
    """A spreadsheet would take -inf for a formula, so an infinite margin is an empty cell and `forced`."""
    header, *rows = table(findings)
    if "margin" in header:
        header.append("forced")
        for row, feature in zip(rows, findings.features, strict=True):
            row.append(math.isinf(feature.margin or 0))
            row[header.index("margin")] = None if row[-1] else feature.margin
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in (header, *rows))
    return stream.getvalue()


def _inert(cell: Any) -> Any:
    """A cell that a spreadsheet will not run as a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def network(findings: Findings, include_open: bool) -> Any:
    import networkx as nx

    graph = nx.MultiDiGraph()
    graph.add_nodes_from(findings.variables)
    for feature in _drawn_features(findings):
        if include_open or feature.status == "present":
            extras = {} if feature.margin is None else {"margin": feature.margin}
            graph.add_edge(
                feature.source,
                feature.target,
                feature.kind,
                kind=feature.kind,
                status=feature.status,
                **extras,
            )
    return graph


def marked_edges(findings: Findings) -> list[PagEdge]:
    """What a picture of the chosen view draws. `adjacent` carries the status."""
    if findings.pag is not None:
        return list(findings.pag)
    marks = {"edge": "-->", "confounder": "<->"}
    return [
        PagEdge(each.source, each.target, marks[each.kind], each.status) for each in _drawn_features(findings)
    ]


def dot_text(findings: Findings) -> str:
    lines = ["digraph satcausal {", "  node [shape=box, style=rounded];"]
    lines += [f"  {_in_quotes(name)};" for name in findings.variables]
    for edge in marked_edges(findings):
        attributes = [f"status={edge.adjacent}"]
        if edge.mark != "-->":
            attributes += [
                "dir=both",
                f"arrowtail={_DOT_ENDS[edge.mark[0]]}",
                f"arrowhead={_DOT_ENDS[edge.mark[2]]}",
            ]
        if edge.mark == "<->" and findings.pag is None:
            attributes.append("style=dashed")
        if edge.adjacent != "present":
            attributes += ["color=gray80", "constraint=false"]
        lines.append(f"  {_in_quotes(edge.source)} -> {_in_quotes(edge.target)} [{', '.join(attributes)}];")
    return "\n".join([*lines, "}", ""])


def tetrad_text(findings: Findings) -> str:
    names: dict[str, str] = {}
    for name in findings.variables:  # Tetrad has no way to quote a name.
        plain = re.sub(r"[\s;,()]", "_", printable(name))
        while plain in names.values() or (plain != name and plain in findings.variables):
            plain += "_"
        names[name] = plain
    edges = (f"{names[edge.source]} {edge.mark} {names[edge.target]}" for edge in _settled(findings))
    numbered = [f"{number}. {edge}" for number, edge in enumerate(edges, 1)]
    return "\n".join(["Graph Nodes:", ";".join(names.values()), "", "Graph Edges:", *numbered, ""])


def dagitty_text(findings: Findings) -> str:
    marks = {"-->": "->", "---": "--"}
    lines = [f"  {_in_quotes(name)}" for name in findings.variables]
    for edge in _settled(findings):
        lines.append(
            f"  {_in_quotes(edge.source)} {marks.get(edge.mark, edge.mark.replace('o', '@'))} {_in_quotes(edge.target)}"
        )
    return "\n".join(["dag {" if findings.pag is None else "pag {", *lines, "}", ""])


def _settled(findings: Findings) -> Iterator[PagEdge]:
    return (edge for edge in marked_edges(findings) if edge.adjacent == "present")


def _drawn_features(findings: Findings) -> Iterator[Feature]:
    return (each for each in findings.features if each.kind != "ancestor" and each.status != "absent")


def _in_quotes(name: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", printable(name)) + '"'
