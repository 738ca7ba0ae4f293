"""Results as rows, for pandas and for CSV files."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Sequence
from typing import Any

from satcausal.model.errors import printable
from satcausal.model.wording import counted, some
from satcausal.results.findings import Feature, Findings
from satcausal.writers.content.caveats import Export, renamed
from satcausal.writers.content.lines import Pairs

Rows = list[list[Any]]

_BELIEFS = ("probability", "identified", "doubt", "missable", "strength")


def table(findings: Findings, *, links: bool, probabilities: bool) -> Export[Rows]:
    """A header, then a row for each feature."""
    features = (*findings.features, *findings.links, *findings.adjacencies) if links else findings.features
    columns = [*_in_use(features, ("margin", "stability")), *_BELIEFS * probabilities]
    dropped = [] if links else findings.open_links
    caveat = f"leaves out {counted(len(dropped), 'settled link')} ({some(dropped)}). Pass links=True."
    return Export(_rows(features, columns), [caveat] if dropped else [])


def csv_text(findings: Findings) -> Export[str]:
    """The links are columns, so that the rows are the features alone."""
    features, pairs = findings.features, Pairs(findings)
    header, *rows = _rows(features, _in_use(features, ("margin", "stability")))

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
    for kind in ("link", "adjacency"):
        ties = [pairs.feature(kind, each.source, each.target) for each in features]
        add(kind, [tie and tie.status for tie in ties])
        add(f"{kind}_probability", [tie and tie.probability for tie in ties])
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in (header, *rows))
    return Export(stream.getvalue(), [*renamed({name: _inert(name) for name in findings.variables})])


def _in_use(features: Sequence[Feature], keys: Sequence[str]) -> list[str]:
    return [key for key in keys if any(getattr(each, key) is not None for each in features)]


def _rows(features: Sequence[Feature], columns: Sequence[str]) -> Rows:
    keys = ("kind", "source", "target", "status", *columns)
    return [
        ["kind", "from", "to", "status", *columns],
        *([getattr(each, key) for key in keys] for each in features),
    ]


def _inert(cell: Any) -> Any:
    """A cell that a spreadsheet will not run as a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
