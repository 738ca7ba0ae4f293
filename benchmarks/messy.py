"""Tables as people really save them, on default settings: wrong claims, a true link, and the coverage of its effect.

In each, z causes x and y, x causes y, c causes d, and e is unrelated to everything. Slopes are 0.5, but 1 from z to x.
"""

import re

import networkx as nx
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.harness import heading, row
from satcausal import InputError, Study

_ROWS, _SLOPE = 1000, 0.5
_KNOWLEDGE = "tiers {c, d, e, z} < {x} < {y}\nassume sufficient"
_SLOPES = {("z", "x"): 1, ("z", "y"): _SLOPE, ("x", "y"): _SLOPE, ("c", "d"): _SLOPE}
_TRUTH = nx.DiGraph(list(_SLOPES))
_TRUTH.add_node("e")


def _table(noise):
    table = pd.DataFrame(noise, columns=list("zxycde"))
    for (cause, effect), slope in _SLOPES.items():
        table[effect] += slope * table[cause]
    return table


def clean(random, rows=_ROWS):
    """a clean table"""
    return (100 + 10 * _table(random.normal(size=(rows, 6)))).round(1)


def _coded(random, code, level):
    table = clean(random) - 100 + level
    table.loc[random.random(_ROWS) < 0.05, ["x", "c"]] = code
    return table


def zeros(random):
    """5% of two columns near 100 are 0"""
    return _coded(random, 0, 100)


def nines(random):
    """5% of two columns near 50 are 99"""
    return _coded(random, 99, 50)


def nines_within(random):
    """5% of two columns near 100 are 99"""
    return _coded(random, 99, 100)


def negative_codes(random):
    """5% of two columns near 100 are -9"""
    return _coded(random, -9, 100)


def tenfold(random):
    """each of 100 rows ten times"""
    return pd.concat([clean(random, 100)] * 10).sample(frac=1, random_state=0)


def joined(random):
    """each of 200 rows once to nine times"""
    table = clean(random, 200)
    return table.loc[table.index.repeat(random.integers(1, 10, 200))].sample(frac=1, random_state=0)


def other_units(random):
    """1% of the rows in other units"""
    table = clean(random)
    table.iloc[random.choice(_ROWS, 10, replace=False)] *= random.choice([0.001, 2.54, 10, 1000])
    return table


def one_column_in_other_units(random):
    """1% of the cause in other units"""
    table = clean(random)
    table.loc[random.choice(_ROWS, 10, replace=False), "x"] *= random.choice([0.001, 2.54, 10, 1000])
    return table


def product(random):
    """a further column is z times e"""
    table = clean(random)
    return table.assign(product=(table.z * table.e).round(2))


def _persistent(random, memory):
    return _table(lfilter([1], [1, -memory], random.normal(size=(_ROWS, 6)), axis=0))


def memory(random):
    """rows in time order, with an autocorrelation of 0.7"""
    return _persistent(random, 0.7)


def long_memory(random):
    """the same with 0.95"""
    return _persistent(random, 0.95)


def walks(random):
    """random walks"""
    return _persistent(random, 1)


def dated(random):
    """0.95, with dates, and shuffled"""
    table = long_memory(random).assign(day=pd.date_range("2020-01-01", periods=_ROWS).astype(str))
    return table.sample(frac=1, random_state=0)


def clusters(random):
    """40 clusters, one after the other, with no label"""
    return _table(random.normal(size=(40, 6)).repeat(25, axis=0) + random.normal(size=(_ROWS, 6)))


def labelled_clusters(random):
    """the same, shuffled, with a column of schools"""
    return clusters(random).assign(school=np.arange(_ROWS) // 25).sample(frac=1, random_state=0)


def sorted_rows(random):
    """a clean table sorted by y"""
    return clean(random).sort_values("y")


def few_rows(random):
    """a clean table of 100 rows"""
    return clean(random, 100)


_KINDS = [
    clean,
    few_rows,
    sorted_rows,
    zeros,
    nines,
    nines_within,
    negative_codes,
    tenfold,
    joined,
    other_units,
]
_KINDS += [one_column_in_other_units, product, memory, long_memory, walks, dated, clusters, labelled_clusters]


def _opened(table, *knowledge):
    """The study, and whether it took the flag that a stop gave for bad values."""
    try:
        return Study(table, *knowledge, jobs=1), False
    except InputError as stop:
        codes = re.findall(r"--missing ([^\s;]+)", str(stop))
        return Study(table, *knowledge, missing=codes, drop_outliers=not codes, jobs=1), True


def _is_wrong(feature):
    a, b = feature.source, feature.target
    if feature.status == "unknown" or not (a in _TRUTH and b in _TRUTH):
        return False
    is_true = {
        "edge": _TRUTH.has_edge(a, b),
        "ancestor": nx.has_path(_TRUTH, a, b),
        "confounder": False,
        "link": _TRUTH.has_edge(a, b) or _TRUTH.has_edge(b, a),
    }[feature.kind]
    return is_true != (feature.status == "present")


def messy(options):
    draws = options.instances or 20
    heading(
        f"Of {draws} draws, and five times as many intervals",
        "table",
        "stopped",
        "with a wrong claim",
        "c -- d found",
        "covered",
    )
    for kind in (each for each in _KINDS if each.__name__ in (options.kinds or [each.__name__])):
        stops = wrong = found = covered = 0
        for number in range(5 * draws):
            table = kind(np.random.default_rng(options.first_seed + number))
            if number < draws:
                study, has_stopped = _opened(table)
                result = study.discover()
                stops += has_stopped
                wrong += any(map(_is_wrong, (*result.features, *result.links))) or bool(result.hidden_causes)
                found += result.link("c", "d") == "present"
            low, high = _opened(table, _KNOWLEDGE)[0].effect("x", "y").interval or (np.nan, np.nan)
            covered += low <= _SLOPE <= high
        row(kind.__doc__, stops, wrong, found, f"{covered / (5 * draws):.0%}")
