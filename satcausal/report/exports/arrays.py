"""Time series as the array that tigramite reads."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from satcausal.errors import InputError
from satcausal.findings.features import Feature, Findings
from satcausal.names import quoted
from satcausal.report.content.caveats import Export
from satcausal.wording import counted, some

_MARKS = {
    (True, False, False): "-->",
    (False, True, False): "<--",
    (False, False, True): "<->",
    (True, False, True): "+->",
    (False, True, True): "<-+",
}
"""By the arrow each way and the confounder. It has no mark for a loop, so that gets its mark for a conflict."""
_MIRROR = str.maketrans("<>", "><")


def tigramite_graph(findings: Findings, *, include_open: bool = False) -> Export[Any]:
    """Item [i, j, lag] is the link from series i, so many steps earlier, to series j."""
    if not findings.by_lag:
        raise InputError("tigramite's array is for time series", hint="run with --lags")
    series = findings.series or findings.variables
    possible = [each for each in findings.by_lag if each.status != "absent"]
    shown = [each for each in possible if include_open or each.status == "present"]
    has = {(each.kind, each.source, each.target, each.lag) for each in shown}
    graph = np.full((len(series), len(series), 1 + max(each.lag or 0 for each in findings.by_lag)), "", "<U3")
    for link in (each for each in shown if each.kind == "link"):
        a, b, lag = link.source, link.target, link.lag
        backward = not lag and ("edge", b, a, 0) in has
        edges = ("edge", a, b, lag) in has, backward, ("confounder", a, b, lag) in has
        mark = _MARKS.get(edges, "x-x" if any(edges) else "o->" if lag else "o-o")
        graph[series.index(a), series.index(b), lag] = mark
        if not lag:
            graph[series.index(b), series.index(a), 0] = mark[::-1].translate(_MIRROR)
    caveats = []
    if not findings.series:
        caveats.append(f"has the order {', '.join(map(quoted, series))}: that of the data was not saved.")
    if denied := [] if include_open else [each for each in possible if _is_denied(each, graph, series)]:
        caveats.append(
            f"denies {counted(len(denied), 'open edge')} ({some(denied)}), so what tigramite adjusts for may be"
            " wrong. to_tigramite(include_open=True) is safe."
        )
    return Export(graph, caveats)


def _is_denied(edge: Feature, graph: Any, series: Sequence[str]) -> bool:
    """Only a circle leaves room for an edge that is not settled."""
    mark = graph[series.index(edge.source), series.index(edge.target), edge.lag]
    return edge.kind != "link" and edge.status != "present" and "o" not in mark


def npy_bytes(findings: Findings) -> Export[bytes]:
    (graph, caveats), stream = tigramite_graph(findings), io.BytesIO()
    np.save(stream, graph)
    return Export(stream.getvalue(), caveats)
