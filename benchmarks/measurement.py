"""Hidden variables that have causes: traits, mediators and the true values behind noisy columns."""

import json
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.harness import heading, row
from satcausal import discover

MODELS = {
    "a noisy hub": {"T": "ab", "c": "T", "d": "T", "e": "T"},
    "one trait": {"T": "abc", **dict.fromkeys("ijklm", "T")},
    "two traits in a chain": {
        "T": "ab",
        "U": "T",
        **dict.fromkeys("ijkl", "T"),
        **dict.fromkeys("mnop", "U"),
    },
    "two sensors": {"T": "ab", "p": "T", "r": "T"},
}
"""The parents of each variable that has any, in causal order. Capitals are hidden."""
_RELIABILITIES = {
    ("a noisy hub", "c"): (0.6, 0.9),
    ("two sensors", "p"): (0.95, 0.999),
    ("two sensors", "r"): (0.6, 0.85),
}


def simulated(kind, seed, rows=2000, is_noisy=False):
    """The table, the knowledge that its causes are exogenous, and the true ancestors among its columns."""
    random, model = np.random.default_rng([seed, rows]), MODELS[kind]
    values = {name: random.normal(size=rows) for name in model["T"]}

    def with_error(column, least, most):
        return column + column.std() * np.sqrt(1 / random.uniform(least, most) - 1) * random.normal(size=rows)

    for name, parents in model.items():
        total = sum(random.uniform(0.4, 0.8) * values[parent] for parent in parents)
        if (kind, name) in _RELIABILITIES:
            values[name] = with_error(total, *_RELIABILITIES[kind, name])
        else:
            total = total + random.normal(size=rows) * (1 if name.isupper() else 0.8)
            values[name] = total / total.std()
    columns = {name: each for name, each in values.items() if name.islower()}
    table = pd.DataFrame(
        {name: with_error(each, 0.6, 0.95) if is_noisy else each for name, each in columns.items()}
    )
    closure = nx.transitive_closure(nx.DiGraph((parent, name) for name in model for parent in model[name]))
    return (
        table,
        f"exogenous({{{', '.join(model['T'])}}})",
        {pair for pair in closure.edges if set(pair) <= set(table)},
    )


def causes_in(result):
    claimed = (each for each in result.features if each.kind == "ancestor" and each.status == "present")
    return {(each.source, each.target) for each in claimed}


def measurement(options):
    heading("Claimed ancestors", "model", "columns", "rows", "true", "found", "wrong")
    seeds = range(options.first_seed, options.first_seed + (options.instances or 5))
    for kind in options.kinds or MODELS:
        for is_noisy, rows in ((False, 2000), (False, 50_000), (True, 2000), (True, 50_000)):
            counts = Counter()
            for table, knowledge, true in (simulated(kind, seed, rows, is_noisy) for seed in seeds):
                claimed = causes_in(discover(table, knowledge, jobs=1))
                counts.update(true=len(true), found=len(claimed & true), wrong=len(claimed - true))
            row(
                kind,
                "all noisy" if is_noisy else "exact",
                rows,
                counts["true"],
                counts["found"],
                counts["wrong"],
            )


def time_order(options):
    """Real tables whose columns are known to come in some order. A cause that runs against it is wrong."""
    folder = options.shared / "data/tiered"
    heading("Claimed ancestors", "knowledge", "with the order", "against it", "within a tier")
    for given in ("none", "assume acyclic", "the tiers"):
        counts = Counter()
        for name, tiers in json.loads((folder / "tiers.json").read_text()).items():
            stated = "tiers " + " < ".join(f"{{{', '.join(each)}}}" for each in tiers)
            knowledge = {"none": [], "the tiers": [stated]}.get(given, [given])
            place = {column: number for number, each in enumerate(tiers) for column in each}
            claimed = causes_in(discover(folder / f"{name}.csv", *knowledge, jobs=1))
            counts.update(np.sign(place[effect] - place[cause]) for cause, effect in claimed)
        row(given, counts[1], counts[-1], counts[0])
