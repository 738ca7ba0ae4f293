"""Screens with known targets, simulated and from DREAM4, beside the t-test, LLC and GIES."""

import importlib.util
import time
from itertools import permutations
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.harness import heading, row, timed
from benchmarks.models import Family
from benchmarks.peers import ARROW, TAIL, ancestral_claims, edge_claims
from satcausal import Data, discover

_MOVE = 2.5
"""How far a target is moved, in standard deviations."""
_FALSE_DISCOVERIES = 0.05
_RESAMPLES = 200
_RECORDS = {"dream10": 0.81, "dream100": 0.61}
"""The published areas, by Küffner et al. and by PORTIA, which use more of the files."""


class Screen(NamedTuple):
    variables: int
    models: int
    targets: int
    rows: int = 50
    controls: int = 500
    how: str = "knocked out"
    """Or "set" to values that vary, or "pushed"."""
    loops: bool = True
    drift: float = 0

    def simulated(self, seed):
        """The true graph, and the data sets with the controls first."""
        size, random = self.variables, np.random.default_rng(seed)
        model = Family(size, size * 3 // 2, size // 5, rows=1, loops=self.loops).model(seed)
        names, sources = list(model.graph.variables), np.column_stack([np.eye(size), model.loadings])
        spread = np.linalg.norm(np.linalg.solve(np.eye(size) - model.effects, sources), axis=1)
        data = []
        for target in (None, *random.choice(size, self.targets, replace=False)):
            rows, is_target = self.controls if target is None else self.rows, np.arange(size) == target
            is_free = ~is_target | (self.how == "pushed")
            noise = is_free * (random.normal(size=(rows, sources.shape[1])) @ sources.T)
            noise += is_target * spread * (random.normal(size=(rows, 1)) * (self.how == "set") - _MOVE)
            values = np.linalg.solve(np.eye(size) - is_free[:, None] * model.effects, noise.T).T
            # Rounding keeps a knock-out constant.
            values = (values + self.drift * spread * random.normal(size=size) * is_free).round(9)
            targets = {
                "soft" if self.how == "pushed" else "do": [names[target]] if target is not None else []
            }
            data.append(Data(pd.DataFrame(values, columns=names), **targets))
        return model.graph.directed, data


KINDS = {
    "full10": Screen(10, 8, 10),
    "full20": Screen(20, 6, 20),
    "three-rows": Screen(20, 6, 20, rows=3, controls=20),
    "half": Screen(20, 6, 10, how="set", loops=False),
    "soft": Screen(20, 6, 10, how="pushed"),
    "trials": Screen(10, 8, 3, rows=1000, how="set"),
    "drift": Screen(20, 6, 20, drift=0.2),
    "populations": Screen(10, 8, 1, rows=500, how="set", drift=0.5 / 2**0.5),  # The two differ by 0.5.
    "full100": Screen(100, 1, 100),
}


def _dream(folder):
    data = [Data(pd.read_csv(folder / "baseline.csv").drop(columns="targets"))]
    for file, how in (("knockouts.csv", "do"), ("knockdowns.csv", "soft")):
        for target, rows in pd.read_csv(folder / file).groupby("targets", sort=False):
            data.append(Data(rows.drop(columns="targets").reset_index(drop=True), **{how: target}))
    return list(pd.read_csv(folder / "truth.csv").itertuples(index=False, name=None)), data


def _ours(names, data):
    """Like each method: its claims on direct causes and on ancestors, and a score for each edge or None."""
    tables = [each.table.assign(do=";".join(each.do), soft=";".join(each.soft)) for each in data]
    features = discover(pd.concat(tables, ignore_index=True), targets="do", soft_targets="soft").features
    settled = [each for each in features if each.status in ("present", "absent")]
    edges, ancestors = (
        {(each.source, each.target): each.status == "present" for each in settled if each.kind == kind}
        for kind in ("edge", "ancestor")
    )
    return edges, ancestors, {(f.source, f.target): f.probability for f in features if f.kind == "edge"}


def _discoveries(p_values):
    adjusted = stats.false_discovery_control(np.nan_to_num(list(p_values.values()), nan=1))
    return dict(zip(p_values, (adjusted <= _FALSE_DISCOVERIES).tolist(), strict=True))


def _t_test(names, data):
    """Its scores are the z-scores of each knock-out among all of them, as in DREAM's baseline."""
    p_values = {}
    for number, each in enumerate(data[1:]):
        others = [name for name in names if name not in (*each.do, *each.soft)]
        found = stats.ttest_ind(each.table[others], data[0].table[others]).pvalue
        p_values |= {(*each.do, *each.soft, name, number): p for name, p in zip(others, found, strict=True)}
    moved = _discoveries(p_values)
    means = pd.DataFrame({each.do[0]: each.table.mean().drop(each.do[0]) for each in data if each.do}).T
    scores = ((means - means.mean()) / means.std()).abs().stack().dropna().to_dict()
    return {}, {key[:2]: True for key, is_moved in moved.items() if is_moved}, scores


def _llc(names, data):
    """Hyttinen, Eberhardt and Hoyer's method, on means. This form needs each variable set once."""
    tables = {each.do[0]: each.table.to_numpy() for each in data if each.do}
    if len(tables) < len(names):
        return None
    controls, random = data[0].table.to_numpy(), np.random.default_rng(0)

    def effects(mean_of):
        inverse = np.linalg.pinv([mean_of(tables[name]) for name in names] - mean_of(controls))
        return -inverse / np.diag(inverse)

    def resampled(rows):
        like = rows if len(rows) > 1 else controls - controls.mean(axis=0) + rows
        return random.choice(like, len(rows)).mean(axis=0)

    errors = np.std([effects(resampled) for _ in range(_RESAMPLES)], axis=0) + np.eye(len(names))
    z = np.abs(effects(lambda rows: rows.mean(axis=0))) / errors
    scores = {(names[a], names[b]): z[a, b] for a, b in permutations(range(len(names)), 2)}
    edges = _discoveries({pair: 2 * stats.norm.sf(score) for pair, score in scores.items()})
    ancestors = _ancestors(pair for pair in edges if edges[pair])
    return edges, {pair: pair in ancestors for pair in edges}, scores


def _gies(names, data):
    """It takes every target for set, and centres each data set, so that one row tells it nothing."""
    import gies

    if min(len(each.table) for each in data) < 2:
        return None
    targets = [[names.index(name) for name in (*each.do, *each.soft)] for each in data]
    graph = gies.fit_bic([each.table.to_numpy() for each in data], targets)[0] != 0
    marks = np.where(graph, TAIL, np.where(graph.T, ARROW, 0))
    return edge_claims(marks, names), ancestral_claims(marks, names), None


METHODS = {"satcausal": _ours, "t-test": _t_test, "LLC": _llc, "GIES": _gies}


def _prepared(method, data):
    def work():
        started = time.process_time()
        return METHODS[method](list(data[0].table), data), time.process_time() - started

    if method == "satcausal":
        discover(Screen(3, 1, 3).simulated(0)[1], effort=0)  # Loads the kernel.
    return work


def _ancestors(edges):
    return set(nx.transitive_closure(nx.DiGraph(list(edges)), reflexive=None).edges)


def _cells(cases, runs):
    """Right and wrong for each kind of claim, the mean area, and the costs of a model."""
    from sklearn.metrics import average_precision_score

    counts, areas = np.zeros((2, 2, 2), dtype=int), []
    for (truth, data), run in zip(cases, runs, strict=True):
        *claims, scores = run.value[0]
        for kind, true in enumerate((set(truth), _ancestors(truth))):
            for pair, claim in claims[kind].items():
                counts[int(not claim), kind, int(claim != (pair in true))] += 1
        if scores and len(scores) == (size := data[0].table.shape[1]) * (size - 1):
            areas.append(average_precision_score([pair in truth for pair in scores], list(scores.values())))
    claims = (f"{right:,} / {wrong:,}" if right + wrong else "-" for right, wrong in counts.reshape(4, 2))
    seconds = float(np.mean([run.value[1] for run in runs]))
    return *claims, float(np.mean(areas)) if areas else "-", seconds, max(run.megabytes for run in runs)


def _cases(kind, options):
    if kind in KINDS:
        count = options.instances or KINDS[kind].models
        return [KINDS[kind].simulated(options.first_seed + number) for number in range(count)]
    folders = sorted((options.shared / "data/dream4").glob(f"size{kind.removeprefix('dream')}-*"))
    return [_dream(folder) for folder in folders[: options.instances]]


def screens(options):
    kinds, methods = options.kinds or [*KINDS, *_RECORDS], options.methods or list(METHODS)
    for given, known in ((kinds, [*KINDS, *_RECORDS]), (methods, METHODS)):
        if unknown := set(given).difference(known):
            raise SystemExit(f"unknown: {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    claims = "direct cause", "ancestor", "no direct cause", "no ancestor"
    columns = (
        "models: edges, ancestors",
        "method",
        *claims,
        "area under precision-recall",
        "CPU s a model",
        "MB",
    )
    heading("Screens: right / wrong. The t-test's area is the z-score's", "kind", *columns)
    for kind in kinds:
        if not (cases := _cases(kind, options)):
            row(kind, "skipped: name the folder of public data with --shared")
            continue
        edges, ancestors = (sum(len(count(truth)) for truth, _ in cases) for count in (set, _ancestors))
        for method in methods:
            label = kind, f"{len(cases)}: {edges:,}, {ancestors:,}", method
            if method == "GIES" and not importlib.util.find_spec("gies"):
                row(*label, "skipped: pip install gies")
                continue
            runs = [timed(options.limit, _prepared, method, data) for _, data in cases]
            if late := sum(run.value is None for run in runs):
                row(*label, f"{late} over the limit")
            elif runs[0].value[0]:
                row(*label, *_cells(cases, runs))
        if kind in _RECORDS:
            row(kind, "", "published", *"----", _RECORDS[kind])
