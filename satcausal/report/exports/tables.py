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
from satcausal.report.content.hidden_causes import beyond_hidden_causes, hidden_lines, is_doubtful
from satcausal.report.content.lines import by_kind
from satcausal.wording import counted, some

Cells = list[list[Any]]
_Labelled = tuple[str, Feature]
"""A feature, after the kind that its row gives."""

_BELIEFS = ("probability", "identified", "doubt", "missable", "strength")


def table(findings: Findings, *, links: bool, probabilities: bool) -> Export[Cells]:
    """A header, then a row for each feature."""
    features = [(each.kind, each) for each in findings.features] + _latent_edges(findings)
    features += [(each.kind, each) for each in findings.by_lag if links or each.kind != "link"]
    if links:
        features += [(each.kind, each) for each in (*findings.links, *findings.adjacencies)]
        features += [("further_link", each) for each in findings.further_links]
    columns = [*_in_use(features), *_BELIEFS * probabilities]
    dropped = [] if links else beyond_hidden_causes(findings).open_links
    caveat = f"leaves out {counted(len(dropped), 'settled link')} ({some(dropped)}). Pass links=True."
    return Export(_rows(features, columns), [caveat] if dropped else [])


def csv_text(findings: Findings) -> Export[str]:
    """The links are columns, so that the rows are the features alone."""
    labelled = [(each.kind, each) for each in findings.features] + _latent_edges(findings)
    labelled += [(each.kind, each) for each in findings.by_lag if each.kind != "link"]
    header, *rows = _rows(labelled, _in_use(labelled))
    features, groups = [each for _, each in labelled], by_kind(findings)

    def add(title: str, cells: Sequence[object]) -> None:
        if any(cell is not None for cell in cells):
            for row, cell in zip((header, *rows), (title, *cells), strict=True):
                row.append(cell)

    if "margin" in header:  # A spreadsheet would take -inf for a formula.
        forced = [math.isinf(each.margin or 0) for each in features]
        add("forced", forced)
        for row, is_forced in zip(rows, forced, strict=True):
            row[4] = None if is_forced else row[4]
    for key in _BELIEFS:
        add(key, [getattr(each, key) for each in features])
    for kind in ("link", "adjacency", "further_link"):
        among = (*groups.get(kind, ()), *(each for each in findings.by_lag if each.kind == kind))
        by_ends = {(*ends, each.lag): each for each in among for ends in each.readings}
        ties = [by_ends.get((each.source, each.target, each.lag)) for each in features]
        add(kind, [tie and tie.status for tie in ties])
        add(f"{kind}_probability", [tie and tie.probability for tie in ties])
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in (header, *rows))
    return Export(stream.getvalue(), [*renamed({name: _inert(name) for name in findings.variables})])


def _latent_edges(findings: Findings) -> list[_Labelled]:
    edges = (line.feature for line in hidden_lines(findings))
    return [
        ("hidden_cause", replace(each, status="unknown") if is_doubtful(findings, each.probability) else each)
        for each in edges
    ]


def _in_use(features: Sequence[_Labelled]) -> list[str]:
    keys = ("margin", "stability", "lag")
    return [key for key in keys if any(getattr(each, key) is not None for _, each in features)]


def _rows(features: Sequence[_Labelled], columns: Sequence[str]) -> Cells:
    keys = ("source", "target", "status", *columns)
    return [
        ["kind", "from", "to", "status", *columns],
        *([kind, *(getattr(each, key) for key in keys)] for kind, each in features),
    ]


def _inert(cell: Any) -> Any:
    """A cell that a spreadsheet will not run as a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
