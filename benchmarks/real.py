"""Public data, with default settings, beside causal-learn's PC and FCI at alpha 0.01."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.harness import heading, row, timed
from benchmarks.peers import adjacencies, ancestral_claims, causal_learn, edge_claims
from satcausal import Data, discover

_RANDOMISED = ["red", "green", "blue", "pol_1", "pol_2", "l_11", "l_12", "l_21", "l_22", "l_31", "l_32"]
_SENSORS = ["current", "angle_1", "angle_2", "ir_1", "ir_2", "ir_3", "vis_1", "vis_2", "vis_3"]
_WITH_KNOWLEDGE = {
    "abalone": ("abalone.continuous.txt", "abalone.knowledge.txt"),
    "abalone/": ("abalone.mixed.maximum.3.txt", "abalone.knowledge.txt"),
    "airfoil-self-noise": ("airfoil-self-noise.continuous.txt", "airfoil-self-noise.knowledge.txt"),
    "asia": ("asia_named.csv",),
    "auto-mpg": ("auto-mpg.data.mixed.max.3.categories.txt", "auto-mpg.knowledge.txt"),
    "cites": ("cites.cov.txt", "cites.knowledge.txt"),
    "sachs/tetrad": ("sachs.2005.discrete.txt", "sachs.2005.knowledge.txt"),
    "sachs/tetrad/": (
        "sachs.2005.continuous.discrete.experimental.mixed.maximum.2.txt",
        "tiers.knowledge.txt",
    ),
}
_CLAIMS = "linked", "not linked", "direct cause", "not one", "ancestor", "not one"


def _discovery(inputs, options):
    return lambda: discover(*inputs, **options)


def _truth(path, names):
    graph = nx.DiGraph(pd.read_csv(path).itertuples(index=False, name=None))
    graph.add_nodes_from(names)
    return graph.subgraph(names)


def _score(links, edges, ancestors, truth):
    """Right and wrong, for each of the six kinds of claim."""
    cells = []
    for claims, is_true in (
        (links, truth.to_undirected().has_edge),
        (edges, truth.has_edge),
        (ancestors, lambda a, b: nx.has_path(truth, a, b)),
    ):
        for value in (True, False):
            verdicts = [
                is_true(*pair) == value
                for pair, claim in claims.items()
                if claim == value and set(pair) <= set(truth)
            ]
            cells.append(f"{sum(verdicts)} / {len(verdicts) - sum(verdicts)}")
    return cells


def _our_claims(result):
    groups = result.links, *([f for f in result.features if f.kind == kind] for kind in ("edge", "ancestor"))
    return [
        {(f.source, f.target): f.status == "present" for f in group if f.status != "unknown"}
        for group in groups
    ]


def _compare(title, inputs, options, truths, frame=None):
    timing = timed(900, _discovery, inputs, options)
    result = timing.value
    claims = {"satcausal": _our_claims(result)}
    for algorithm in ("PC", "FCI") if frame is not None else ():
        marks, names = causal_learn(algorithm, frame, 0.01), list(frame)
        links = {pair: frozenset(pair) in adjacencies(marks, names) for pair in combinations(names, 2)}
        claims[algorithm] = links, edge_claims(marks, names), ancestral_claims(marks, names)
    overruled = result.fit.cost / result.fit.total_weight
    cost = f"{timing.seconds:.0f} s, {timing.megabytes:.0f} MB, {overruled:.0%} overruled"
    heading(f"{title} ({cost}): right / wrong", "truth", "method", *_CLAIMS)
    for path in truths:
        truth = _truth(path, [name for name in result.variables if name not in result.contexts])
        for method, claimed in claims.items():
            row(path.name.removesuffix(".edges.csv"), method, *_score(*claimed, truth))
    return result


def real(options):
    """Sachs' baseline, Sachs' conditions 1 to 9 as contexts, and the light tunnel."""
    sachs, tunnel = options.shared / "data/sachs", options.shared / "data/light-tunnel"
    consensus, conditions = sorted(sachs.glob("consensus*")), sorted(sachs.glob("conditions/0*"))
    _compare("Sachs, baseline", conditions[:1], {"log": True}, consensus, np.log(pd.read_csv(conditions[0])))

    contexts = [Data(path, context=path.stem.split("_")[-1]) for path in conditions[1:]]
    result = _compare("Sachs, conditions 1 to 9", [conditions[0], *contexts], {"log": True}, consensus)
    heading("What the conditions act on", "context", "present", "unknown")
    for context in result.contexts:
        targets = [
            [name for name in result.variables if name != context and result.edge(context, name) == status]
            for status in ("present", "unknown")
        ]
        row(context, *map(", ".join, targets))

    path, columns = tunnel / "uniform_reference_first5000.csv", _RANDOMISED + _SENSORS
    truths = [tunnel / "ground_truth.edges.csv"]
    data, exogenous = Data(path, do=_RANDOMISED), f"exogenous({{{', '.join(_RANDOMISED)}}})"
    _compare("Light tunnel", [data], {"columns": columns}, truths, pd.read_csv(path)[columns])
    _compare("Light tunnel, settings known to be exogenous", [data, exogenous], {"columns": columns}, truths)


def public(options):
    """Every other public data set, with its knowledge file."""
    heading("Public data", "file", "variables", "seconds", "present", "absent", "unknown", "weight overruled")
    for folder, names in _WITH_KNOWLEDGE.items():
        timing = timed(900, _discovery, [options.shared / "data" / folder / name for name in names], {})
        result = timing.value
        statuses = [feature.status for feature in result.features]
        counts = (statuses.count(status) for status in ("present", "absent", "unknown"))
        row(
            " + ".join(names),
            len(result.variables),
            timing.seconds,
            *counts,
            f"{result.fit.cost / result.fit.total_weight:.0%}",
        )
