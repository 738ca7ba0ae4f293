"""How often each built-in test rejects an independence that holds."""

import numpy as np
from scipy.special import expit

from benchmarks.harness import heading, row
from satcausal.dataset import Dataset
from satcausal.graphs.graph import Graph
from satcausal.registry import Registry
from satcausal.stats.testing.tester import tester_for
from satcausal.stats.testing.weights import Thresholds

# Each model returns columns, of which the first two are independent given the rest.


def linear(random, rows, given, noise="normal"):
    causes = random.normal(size=(given, rows))
    draw = {"normal": random.normal, "skewed": random.exponential}[noise]
    return [*(causes.sum(axis=0) / 2 + draw(size=(2, rows))), *causes]


def monotone(random, rows, given):
    return [np.exp(column) for column in linear(random, rows, given)]


def curved(random, rows):
    cause = random.normal(size=rows)
    return [np.sin(2 * cause) + random.normal(size=rows) / 2, cause**2 + random.normal(size=rows), cause]


def grades(random, rows):
    cause = random.integers(5, size=rows)
    cuts = [0.5, 1.5, 2.5, 3.5]
    return [*np.digitize(np.sqrt(4 * cause) + random.normal(size=(2, rows)), cuts), cause]


def tables(random, rows, levels, given, evenness):
    """Each stratum has chances of its own. Low `evenness` makes some categories rare."""
    causes = random.integers(levels, size=(given, rows))
    stratum = levels ** np.arange(given) @ causes
    bounds = random.dirichlet([evenness] * levels, (2, levels**given)).cumsum(axis=2)[:, stratum, :-1]
    return [*(random.random((2, rows, 1)) > bounds).sum(axis=2), *causes]


def logistic(random, rows, given, slope, shift=0):
    causes = random.normal(size=(given, rows))
    chance = expit(slope * causes.sum(axis=0) / given**0.5 + shift)
    return [*(random.random((2, rows)) < chance).astype(int), *causes]


def thresholds(random, rows):
    cause = random.normal(size=rows)
    return [*np.digitize(cause + random.normal(size=(2, rows)), [-1, 1]), cause]


def number_and_category(random, rows):
    category, _, cause = logistic(random, rows, 1, 2)
    return [cause + random.normal(size=rows), category, cause]


COUNTING, KERNELS = ("g2", "mixed", "chisq", "gsq"), ("kci", "rcit")
CASES = [
    ("linear, 40 rows, 3 given", ("correlation", "rank", "fisherz"), linear, 40, 3),
    (
        "linear, skewed noise, 500 rows, 4 given",
        ("correlation", "mixed", "fisherz"),
        linear,
        500,
        4,
        "skewed",
    ),
    ("monotone, 1,000 rows, 2 given", ("rank",), monotone, 1000, 2),
    ("five grades, 2,000 rows, 1 given", ("rank", "g2"), grades, 2000),
    ("3 even levels, 3,300 rows, 4 given", COUNTING, tables, 3300, 3, 4, 50),
    ("3 uneven levels, 3,300 rows, 4 given", COUNTING, tables, 3300, 3, 4, 1),
    ("3 uneven levels, 3,000 rows, 1 given", COUNTING, tables, 3000, 3, 1, 1),
    ("3 uneven levels, 500 rows, 3 given", ("g2", "mixed"), tables, 500, 3, 3, 1),
    ("2 levels, 200 rows, 4 given", COUNTING, tables, 200, 2, 4, 2),
    ("5 levels, some rare, 200 rows", COUNTING, tables, 200, 5, 0, 0.5),
    ("2 levels, 30 rows", COUNTING, tables, 30, 2, 0, 5),
    ("logistic, slope 2, 2,000 rows, 1 given", ("mixed",), logistic, 2000, 1, 2),
    ("logistic, slope 4, 300 rows, 3 given", ("mixed",), logistic, 300, 3, 4),
    ("logistic, rare, 2,000 rows, 1 given", ("mixed",), logistic, 2000, 1, 1, -3),
    ("3 levels by thresholds, 2,000 rows, 1 given", ("mixed",), thresholds, 2000),
    ("a number and a category, 2,000 rows, 1 given", ("mixed",), number_and_category, 2000),
    ("curved, 200 rows, 1 given", KERNELS, curved, 200),
    ("linear, 200 rows, 3 given", KERNELS, linear, 200, 3),
    ("linear, 400 rows, 2 given", ("rcit",), linear, 400, 2),
    ("linear, 800 rows, 3 given", ("rcit",), linear, 800, 3),
]


def p_values(test, model, arguments, seeds):
    """Those that the guards let through."""
    registry, found = Registry(), []
    for seed in seeds:
        columns = model(np.random.default_rng(seed), *arguments)
        names, discrete = tuple("xyabcd"[: len(columns)]), tuple(each.dtype.kind == "i" for each in columns)
        ordinal = frozenset(names if model is grades else ())
        values = np.column_stack(columns).astype(float)
        data = Dataset("null", names, discrete, len(values), values, ordinal=ordinal)
        tester = tester_for(data, Graph(names), test, registry, Thresholds(1, 1))
        found += [relation.p for relation in tester.test_sets(0, 1, [range(2, len(names))])]
    return np.array(found)


def nulls(options):
    heading("False positives", "model", "test", "draws", "speaks", "rejects at 5%", "at 1%")
    for title, tests, model, *arguments in CASES:
        for test in tests:
            draws = max((options.instances or 1000) // (5 if test == "kci" else 1), 1)
            p = p_values(test, model, arguments, range(options.first_seed, options.first_seed + draws))
            rates = [f"{(p <= level).mean():.1%}" if len(p) else "-" for level in (0.05, 0.01)]
            row(title, test, draws, f"{len(p) / draws:.0%}", *rates)
