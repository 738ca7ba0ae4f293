"""Results as rows, for pandas and for CSV files."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from satcausal.errors import printable
from satcausal.findings.features import Feature, Findings
from satcausal.report.content.caveats import Export, renamed
from satcausal.report.content.hidden_causes import doubtful, with_hidden_nodes
from satcausal.report.content.lines import by_kind
from satcausal.wording import counted, some

Columns = dict[str, list[Any]]

_PROBABILITIES = ("probability", "lower", "upper")
_BELIEFS = (*_PROBABILITIES, "identified", "doubt", "missable", "strength")
_TIES = ("link", "adjacency", "further_link")


def table(findings: Findings, *, links: bool, probabilities: bool) -> Export[Columns]:
    """A row for each feature."""
    features, columns = _rows(findings, links)
    columns |= _columns(features, _BELIEFS * probabilities)
    dropped = [] if links else with_hidden_nodes(findings).open_links
    caveat = f"leaves out {counted(len(dropped), 'settled link')} ({some(dropped)}). Pass links=True."
    return Export(columns, [caveat] if dropped else [])


def csv_text(findings: Findings) -> Export[str]:
    """The links are columns, so that the rows are the features alone."""
    (features, columns), groups = _rows(findings, links=False), by_kind(findings)
    if margins := columns.get("margin"):  # A spreadsheet would take -inf for a formula.
        columns["margin"] = [None if math.isinf(each or 0) else each for each in margins]
        columns["forced"] = [math.isinf(each or 0) for each in margins]
    columns |= _in_use(_columns(features, _BELIEFS))
    for kind in _TIES:
        among = (*groups.get(kind, ()), *(each for each in findings.by_lag if each.kind == kind))
        by_ends = {(*ends, each.lag): each for each in among for ends in each.readings}
        ties = [by_ends.get((each.source, each.target, each.lag)) for each in features]
        columns |= _in_use({kind: [tie and tie.status for tie in ties]})
        columns |= _in_use(
            {f"{kind}_{key}": [tie and getattr(tie, key) for tie in ties] for key in _PROBABILITIES}
        )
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
