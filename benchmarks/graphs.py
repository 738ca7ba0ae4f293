"""Public tables whose graph is known, with and without evidence from the noise, beside other tools."""

import time
from importlib.util import find_spec
from itertools import permutations

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

from benchmarks import tetrad
from benchmarks.harness import heading, row
from benchmarks.peers import ARROW, TAIL, causal_learn
from satcausal import discover

_ALPHA = 0.01
_OURS = {
    "satcausal": {},
    "skew": {"evidence": "skew"},
    "skew, sufficient": {"evidence": "skew", "knowledge": "assume sufficient"},
    "lingam": {"evidence": "lingam"},
}


def graphs(options):
    """A peer's directed edges are both its likely ones and its claims. Its other edges count half in the ranking."""
    peers = ["PC", "FCI", *["BOSS-FCI"] * tetrad.is_installed(), "DirectLiNGAM"]
    methods = [each for each in (*_OURS, *peers) if "lingam" not in each.lower() or find_spec("lingam")]
    heading(
        "Direct causes",
        *("table", "method", "average precision", "F1", "claims right", "claims wrong", "denied wrongly"),
        "CPU s",
    )
    for folder in sorted((options.shared / "data/graphs").iterdir()):
        if options.kinds and folder.name not in options.kinds:
            continue
        truth = set(pd.read_csv(folder / "truth.csv").itertuples(index=False, name=None))
        for method in options.methods or methods:
            started = time.process_time()
            found = (_ours if method in _OURS else _peer)(method, folder / "data.csv")
            row(folder.name, method, *_scores(*found, truth), time.process_time() - started)


def _ours(method, path):
    edges = [each for each in discover(path, jobs=1, **_OURS[method]).features if each.kind == "edge"]
    present, absent = (
        {(each.source, each.target) for each in edges if each.status == status}
        for status in ("present", "absent")
    )
    return {(each.source, each.target): each.probability for each in edges}, present, absent


def _peer(method, path):
    frame = pd.read_csv(path)
    names = list(frame)
    marks = np.zeros((len(names),) * 2, dtype=int)
    if method == "DirectLiNGAM":
        from lingam import DirectLiNGAM

        is_cause = DirectLiNGAM().fit(frame).adjacency_matrix_.T != 0
        marks[is_cause], marks[is_cause.T] = TAIL, ARROW
    elif method == "BOSS-FCI":
        for *ends, at_a, at_b in tetrad.pag(method, frame):
            a, b = map(names.index, ends)
            marks[a, b], marks[b, a] = ({"TAIL": TAIL, "ARROW": ARROW}.get(each, 2) for each in (at_a, at_b))
    else:
        marks = causal_learn(method, frame, _ALPHA)
    chances = np.select([np.isin(marks, (0, ARROW)), (marks == TAIL) & (marks.T == ARROW)], [0, 1], 0.5)
    edges = {(names[a], names[b]): chances[a, b] for a, b in permutations(range(len(names)), 2)}
    return edges, *({edge for edge, chance in edges.items() if chance == value} for value in (1, 0))


def _scores(chances, present, absent, truth):
    """An edge at a column that was left out counts as missed."""
    edges = [*chances, *truth - chances.keys()]
    precision = average_precision_score(
        [each in truth for each in edges], [chances.get(each, 0) for each in edges]
    )
    likely = {edge for edge, chance in chances.items() if chance > 0.5}
    f1 = 2 * len(likely & truth) / (len(likely) + len(truth))
    return float(precision), f1, len(present & truth), len(present - truth), len(absent & truth)
