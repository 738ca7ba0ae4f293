"""Time series as the array that tigramite reads."""

from __future__ import annotations

import io
from typing import Any

import numpy as np

from satcausal.model.errors import InputError
from satcausal.model.wording import counted
from satcausal.results.findings import Findings
from satcausal.writers.content.caveats import Export
from satcausal.writers.content.lines import is_likely

_MARKS = {
    (True, False, False): "-->",
    (False, True, False): "<--",
    (False, False, True): "<->",
    (True, False, True): "+->",
    (False, True, True): "<-+",
}
"""By the arrow each way and the confounder. It has no mark for a loop, so that gets its mark for a conflict."""
_MIRROR = str.maketrans("<>", "><")


def tigramite_graph(findings: Findings) -> Export[Any]:
    """Item [i, j, lag] is the link from series i, so many steps earlier, to series j."""
    if not findings.by_lag:
        raise InputError("tigramite's array is for time series", hint="run with --lags")
    place = findings.variables.index
    present = {
        (each.kind, each.source, each.target, each.lag)
        for each in findings.by_lag
        if each.status == "present"
    }
    graph = np.full(
        (len(findings.variables),) * 2 + (1 + max(each.lag or 0 for each in findings.by_lag),), "", "<U3"
    )
    links = [each for each in findings.by_lag if each.kind == "link"]
    for link in (each for each in links if each.status == "present"):
        a, b, lag = link.source, link.target, link.lag
        backward = not lag and ("edge", b, a, 0) in present
        edges = ("edge", a, b, lag) in present, backward, ("confounder", a, b, lag) in present
        mark = _MARKS.get(edges, "x-x" if any(edges) else "o->" if lag else "o-o")
        graph[place(a), place(b), lag] = mark
        if not lag:
            graph[place(b), place(a), 0] = mark[::-1].translate(_MIRROR)
    likely = sum(each.status != "present" and is_likely(each) for each in links)
    return Export(
        graph, [f"leaves out {counted(likely, 'likely link')} that the data do not settle."] * bool(likely)
    )


def npy_bytes(findings: Findings) -> Export[bytes]:
    (graph, caveats), stream = tigramite_graph(findings), io.BytesIO()
    np.save(stream, graph)
    return Export(stream.getvalue(), caveats)
