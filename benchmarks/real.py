"""Public data, with default settings, beside causal-learn's FCI and Tetrad's BOSS-FCI at alpha 0.01."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks import tetrad
from benchmarks.harness import heading, row, timed
from benchmarks.models import Family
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
    "wine-quality": ("winequality-red.continuous.txt", "wine.quality.knowledge.txt"),
    "yacht": ("yacht.hydrodynamics.continuous.txt", "yacht-hydrodynamics.knowledge.txt"),
    "sachs/tetrad": ("sachs.2005.discrete.txt", "sachs.2005.knowledge.txt"),
    "sachs/tetrad/": (
        "sachs.2005.continuous.discrete.experimental.mixed.maximum.2.txt",
        "tiers.knowledge.txt",
    ),
}
_CLAIMS = "linked", "not linked", "direct cause", "not one", "ancestor", "not one"


def _discovery(inputs, options):
    discover(Family(3, 2, 0).model(0).data, effort=0)  # Loads the kernel.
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
    for algorithm in ("FCI",) if frame is not None else ():
        marks, names = causal_learn(algorithm, frame, 0.01), list(frame)
        links = {pair: frozenset(pair) in adjacencies(marks, names) for pair in combinations(names, 2)}
        claims[algorithm] = links, edge_claims(marks, names), ancestral_claims(marks, names)
    if frame is not None and tetrad.is_installed():
        edges = tetrad.pag("BOSS-FCI", frame)
        joined = {frozenset(edge[:2]) for edge in edges}
        links = {pair: frozenset(pair) in joined for pair in combinations(frame, 2)}
        claims["BOSS-FCI"] = links, {}, tetrad.ancestral_claims(edges, list(frame))
    cost = f"{timing.seconds:.0f} s, {timing.megabytes:.0f} MB"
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
    heading(
        "Public data",
        "file",
        "variables",
        "seconds",
        "present",
        "absent",
        "unknown",
        "independences rejected",
    )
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
            result.fit.overruled_count,
        )


def tiers(options):
    """Tables that come with tiers, run without them. Then how far two seeds agree on the wine data."""
    heading(
        "Ancestor claims, with the tiers / against",
        "file",
        "no assumption",
        "`assume acyclic`",
        "and `sufficient`",
    )
    for folder, (name, *knowledge) in _WITH_KNOWLEDGE.items():
        lines = [
            line.split() for each in knowledge for line in _lines(options.shared / "data" / folder / each)
        ]
        tier = {
            word: int(line[0].rstrip("*"))
            for line in lines
            if line and line[0][0].isdigit()
            for word in line[1:]
        }
        cells = []
        for assumed in ("", "assume acyclic", "assume acyclic\nassume sufficient") if tier else ():
            result = discover(options.shared / "data" / folder / name, knowledge=assumed, jobs=options.jobs)
            steps = [
                tier[each.target] - tier[each.source]
                for each in result.features
                if (each.kind, each.status) == ("ancestor", "present")
                and {each.source, each.target} <= set(tier)
            ]
            cells.append(f"{sum(step > 0 for step in steps)} / {sum(step < 0 for step in steps)}")
        if cells:
            row(name, *cells)
    heading("Wine, seed 0 against seeds 1 and 2", "knowledge", "statuses", "differ", "oppose")
    wine = [options.shared / "data/wine-quality" / name for name in _WITH_KNOWLEDGE["wine-quality"]]
    for inputs in (wine[:1], wine):
        first, *others = (
            [each.status for each in discover(*inputs, seed=seed, jobs=options.jobs).features]
            for seed in range(3)
        )
        pairs = [[{*pair} for pair in zip(first, other, strict=True) if len({*pair}) > 1] for other in others]
        opposed = sum("unknown" not in pair for some in pairs for pair in some)
        row(
            "its file" if inputs[1:] else "none",
            len(first),
            " and ".join(str(len(some)) for some in pairs),
            opposed,
        )


def _lines(path):
    return path.read_text().splitlines()
