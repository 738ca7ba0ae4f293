"""Results as rows, for pandas and for CSV files."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from satcausal.errors import InputError, printable
from satcausal.findings.answers import Graphs
from satcausal.findings.features import Feature, Findings, Kind
from satcausal.graphs.graph import Graph
from satcausal.names import quoted
from satcausal.report.content.caveats import Export, renamed
from satcausal.report.content.hidden_causes import doubtful, with_hidden_nodes
from satcausal.report.content.lines import by_kind
from satcausal.wording import counted, some

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, list[Any]]

_PROBABILITIES = ("probability", "lower", "upper")
_BELIEFS = (*_PROBABILITIES, "identified", "doubt", "missable", "strength")
_REMARKS = ("assumed", "robustness_value")
_OF_TIES = (*_PROBABILITIES, *_REMARKS)
_VALUES = ("status", *_PROBABILITIES, "strength")
_BITS: dict[str | None, int] = {"present": 1, "absent": 0}
_TIES = ("link", "adjacency", "further_link")


def table(findings: Findings, *, links: bool, probabilities: bool | None) -> Export[Columns]:
    """A row for each feature."""
    features, columns = _rows(findings, links)
    if findings.method == "sample" if probabilities is None else probabilities:
        columns |= _columns(features, _BELIEFS) | _in_use(_columns(features, _REMARKS))
    dropped = [] if links else with_hidden_nodes(findings).open_links
    caveat = f"leaves out {counted(len(dropped), 'settled link')} ({some(dropped)}). Pass links=True."
    return Export(columns, [caveat] if dropped else [])


def matrix(findings: Findings, kind: Kind, values: str | None, lag: int | None) -> pd.DataFrame:
    import pandas as pd

    if values not in (None, *_VALUES):
        raise InputError(f'a matrix cannot hold "{values}"', hint=f"use {', '.join(_VALUES)}")
    among = by_kind(findings).get(kind, ()) if lag is None else findings.by_lag
    cells = {ends: each for each in among if (each.kind, each.lag) == (kind, lag) for ends in each.readings}
    if not cells:
        raise InputError(
            f'this run examined no feature of the kind "{kind}"' + f" at lag {lag}" * (lag is not None)
        )
    names = list(findings.variables)
    # A variable may be its own ancestor, and a series may act on itself.
    if findings.acyclic if kind == "ancestor" else lag == 0 or not findings.by_lag:
        cells |= {(name, name): Feature(kind, name, name, "absent") for name in names}
    rows = [[getattr(cells.get((a, b)), values or "status", None) for b in names] for a in names]
    if values:
        return pd.DataFrame(rows, names, names, object if values == "status" else float)
    # Unlike NaN, pd.NA refuses to be cast to a truth value or a whole number.
    return pd.DataFrame([[_BITS.get(status) for status in row] for row in rows], names, names, "Int8")


def edges_by_graph(graphs: Graphs) -> pd.DataFrame:
    import pandas as pd

    def edges(graph: Graph) -> list[str]:
        kinds = ("->", graph.directed), ("<->", graph.confounded)
        return [f"{quoted(a)} {arrow} {quoted(b)}" for arrow, pairs in kinds for a, b in pairs]

    rows = list(map(edges, graphs))
    columns = {edge: [edge in row for row in rows] for edge in sorted(set().union(*rows))}
    return pd.DataFrame(({"cost": graphs.costs} if graphs.costs else {}) | columns, range(len(rows)))


def csv_text(findings: Findings) -> Export[str]:
    """The links are columns, so that the rows are the features alone."""
    (features, columns), groups = _rows(findings, links=False), by_kind(findings)
    if margins := columns.get("margin"):  # A spreadsheet would take -inf for a formula.
        columns["margin"] = [None if math.isinf(each or 0) else each for each in margins]
        columns["forced"] = [math.isinf(each or 0) for each in margins]
    columns |= _in_use(_columns(features, (*_BELIEFS, *_REMARKS)))
    for kind in _TIES:
        among = (*groups.get(kind, ()), *(each for each in findings.by_lag if each.kind == kind))
        by_ends = {(*ends, each.lag): each for each in among for ends in each.readings}
        ties = [by_ends.get((each.source, each.target, each.lag)) for each in features]
        columns |= _in_use({kind: [tie and tie.status for tie in ties]})
        columns |= _in_use({f"{kind}_{key}": [tie and getattr(tie, key) for tie in ties] for key in _OF_TIES})
    stream, rows = io.StringIO(), (columns, *zip(*columns.values(), strict=True))
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return Export(stream.getvalue(), [*renamed({name: _inert(name) for name in findings.variables})])


def _rows(findings: Findings, links: bool) -> tuple[list[Feature], Columns]:
    """The feature of each row, and the columns that any table has."""
    rows: list[tuple[str, Feature]] = [(each.kind, each) for each in findings.features]
    hidden, unsure = set(findings.hidden_names), {each.name for each in doubtful(findings)}
    for each in with_hidden_nodes(findings).features:
        if each.kind == "edge" and each.status != "absent" and each.pair & hidden:
            rows.append(("hidden_cause", replace(each, status="unknown") if each.pair & unsure else each))
    rows += [(each.kind, each) for each in findings.by_lag if links or each.kind != "link"]
    rows += [(kind, each) for kind in _TIES * links for each in by_kind(findings).get(kind, ())]
    features = [each for _, each in rows]
    columns = {"kind": [kind for kind, _ in rows]} | _columns(features, ("from", "to", "status"))
    return features, columns | _in_use(_columns(features, ("margin", "stability", "lag")))


def _columns(features: Sequence[Feature], titles: Sequence[str]) -> Columns:
    fields = {"from": "source", "to": "target"}
    return {title: [getattr(each, fields.get(title, title)) for each in features] for title in titles}


def _in_use(columns: Columns) -> Columns:
    return {title: cells for title, cells in columns.items() if any(cell is not None for cell in cells)}


def _inert(cell: Any) -> Any:
    """A cell that a spreadsheet will not run as a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
