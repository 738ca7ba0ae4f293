"""Random inputs and small helpers for the tests."""

import json
import math
from dataclasses import replace
from itertools import combinations, pairwise, permutations
from pathlib import Path as FilePath
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from satcausal import (
    Adjacent,
    And,
    Confounder,
    Dependent,
    Edge,
    Graph,
    Or,
    Path,
    at_least,
    at_most,
    discover,
    exactly,
)
from satcausal.findings.features import Feature, Fit, HiddenCause
from satcausal.io.sources import open_sources
from satcausal.knowledge.formula import link
from satcausal.names import natural_order
from satcausal.options import Options
from satcausal.problem.resolution import resolve
from satcausal.result import Result
from satcausal.simulation import Simulation

ROOT = FilePath(__file__).resolve().parents[1]
BACKENDS = ("pysat", "clingo")


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def problem_of(*inputs, **keywords):
    """With each of its notes in words."""
    options = Options.from_keywords(keywords)
    problem = resolve(open_sources(inputs, options), options)
    return replace(problem, notes=tuple(map(str, problem.notes)))


def formula_of(feature):
    build = {"edge": Edge, "confounder": Confounder, "ancestor": Path, "link": link}[feature.kind]
    return build(feature.source, feature.target)


def statuses(result):
    return {(each.kind, each.source, each.target): each.status for each in (*result.features, *result.links)}


def random_graph(random, names, density=0.3, acyclic=False, confounding=None):
    pairs = combinations(random.sample(names, len(names)), 2) if acyclic else permutations(names, 2)
    directed = [pair for pair in pairs if random.random() < density]
    confounding = density if confounding is None else confounding
    return Graph(names, directed, [pair for pair in combinations(names, 2) if random.random() < confounding])


def random_study(random, names, interventions=True, **shape):
    experiments = []
    for _ in range(random.randint(1, 4)):
        measured = tuple(sorted(random.sample(names, random.randint(2, len(names)))))
        experiments.append(
            (measured, tuple(name for name in measured if interventions and random.random() < 0.3))
        )
    return Simulation(random_graph(random, names, **shape), tuple(experiments))


def random_atom(random, names):
    a, b, *rest = random.sample(names, len(names))
    some = [name for name in rest if random.random() < 0.4]
    stops = [a, *random.choices(names, k=random.randint(1, 3))]
    shortest, longest = random.choice((0, 0, 2, 3, 5)), random.choice((None, None, 1, 2, 3, 5))
    avoided = [name for name in names if name not in stops[1:-1] and random.random() < 0.25]
    return random.choice(
        [
            Edge(a, b),
            Confounder(a, b),
            Path(a, random.choice(names)),
            Path(*stops, min_length=shortest, max_length=longest, avoiding=avoided),
            Dependent(a, b, some, [name for name in names if random.random() < 0.2]),
            Adjacent(a, b),
        ]
    )


def random_formula(random, names, depth=2):
    if not depth or random.random() < 0.25:
        return random_atom(random, names)
    parts = [random_formula(random, names, depth - 1) for _ in range(3)]
    some, bound = parts[: random.randint(0, 3)], random.randint(0, 3)
    binary = [~parts[0], parts[0].implies(parts[1]), parts[0].iff(parts[1]), And(*some), Or(*some)]
    return random.choice([*binary, at_most(bound, parts), at_least(bound, parts), exactly(bound, parts)])


def collider_frame(rows=1000, seed=1):
    """x -> z <- y and z -> w, with strong linear effects."""
    x, y, z_noise, w_noise = np.random.default_rng(seed).normal(size=(4, rows))
    z = x + y + z_noise
    return pd.DataFrame({"x": x, "y": y, "z": z, "w": z + 1.5 * w_noise}).round(4)


HOSTILE = [
    "=cmd|'/c x'!A1",
    "</script><img src=x onerror=alert(1)>",
    'a" -> "b\\',
    "[red]$\\x$\x1b[31m",
    "edge(0,1). :- a",
    "+1;(2)",
]


def fully_known(graph, **options):
    """A result that settles everything, so that exports can be read back."""
    edges = [f"exactly {len(graph.directed)} * -> *", f"exactly {len(graph.confounded)} * <-> *"]
    return discover(*edges, formulas(graph), oracle=graph, **options)


def formulas(graph):
    return [Edge(*pair) for pair in graph.directed] + [Confounder(*pair) for pair in graph.confounded]


def certain(graph):
    """The result that `fully_known` gives, with only its edges, and at no cost however large the graph."""
    pairs = {"edge": permutations(graph.variables, 2), "confounder": combinations(graph.variables, 2)}
    present = {"edge": set(graph.directed), "confounder": set(graph.confounded)}
    features = (
        Feature(kind, *ends, "present" if ends in present[kind] else "absent")
        for kind in pairs
        for ends in pairs[kind]
    )
    return Result(graph.variables, tuple(features))


def hostile_result():
    graph = Graph(HOSTILE, [HOSTILE[:2], HOSTILE[1:3], HOSTILE[4:]], [HOSTILE[2:4]])
    return fully_known(graph, backend="clingo")


def long_chain(length):
    """x0 -> x1 -> ..., each arrow stronger than the last. Only these edges were examined."""
    names = tuple(f"x{number}" for number in range(length))
    edges = (
        Feature("edge", *pair, "present", strength=at / length) for at, pair in enumerate(pairwise(names), 1)
    )
    return Result(names, tuple(edges))


def with_hidden_causes(causes, arrows=(), related=(), others=(), probabilities=()):
    """A sampled result with these hidden causes, by name and children, and these settled pairs beyond them."""
    names = natural_order([*others, *(name for children in causes.values() for name in children)])
    shared = {frozenset(pair) for children in causes.values() for pair in combinations(children, 2)}
    joined = set(map(frozenset, (*arrows, *related)))

    def directed(kind, a, b):
        is_open = {a, b} in shared | joined and (b, a) not in arrows
        return Feature(kind, a, b, "present" if (a, b) in arrows else "unknown" if is_open else "absent")

    def undirected(kind, present, pairs):
        return tuple(Feature(kind, *pair, "present" if {*pair} in present else "absent") for pair in pairs)

    pairs = list(combinations(names, 2))
    features = [directed(kind, *pair) for kind in ("edge", "ancestor") for pair in permutations(names, 2)]
    exact = Result(
        names,
        (*features, *undirected("confounder", shared, pairs)),
        links=undirected("link", shared | joined, pairs),
        adjacencies=undirected("adjacency", shared | joined, pairs),
        hidden_causes=tuple(HiddenCause(name, tuple(children), 0.97) for name, children in causes.items()),
        further_links=undirected("link", joined, [pair for pair in pairs if {*pair} in shared]),
    )
    return sampled_like(exact, probabilities)


def through_hidden_causes(causes, settled=()):
    """A sampled result in which only these `HiddenCause`s relate anything, and `settled` parents surely act on them."""
    hidden = {cause.name for cause in causes}
    graph = nx.DiGraph((name, cause.name) for cause in causes for name in cause.parents)
    graph.add_edges_from((cause.name, name) for cause in causes for name in cause.children)
    names = natural_order(set(graph) - hidden)
    roots = {name for name in names if not graph.in_degree(name)}

    def feature(kind, a, b):
        if {a, b} <= roots:
            status = "absent"
        elif kind in ("link", "adjacency") or (kind == "confounder" and roots.isdisjoint((a, b))):
            status = "present"
        elif kind == "confounder":
            status = "unknown" if {*settled}.isdisjoint((a, b)) else "absent"
        else:
            status = "absent" if b in roots else "present" if a in settled else "unknown"
        return Feature(kind, a, b, status)

    pairs = list(combinations(names, 2))
    directed = (feature(kind, *pair) for kind in ("edge", "ancestor") for pair in permutations(names, 2))
    exact = Result(
        names,
        (*directed, *(feature("confounder", *pair) for pair in pairs)),
        links=tuple(feature("link", *pair) for pair in pairs),
        adjacencies=tuple(feature("adjacency", *pair) for pair in pairs),
        hidden_causes=tuple(causes),
        further_links=tuple(Feature("link", *pair, "absent") for pair in pairs if not {*pair} <= roots),
    )
    return sampled_like(exact)


def sampled_like(exact, probabilities=()):
    """An exact result dressed as a sampled one, with the given probabilities, for testing what is written of it."""

    def dressed(feature):
        usual = {"present": 0.999, "absent": 0.001, "unknown": 0.5}[feature.status]
        probability = dict(probabilities).get(str(feature), usual)
        is_settled = max(probability, 1 - probability) > 0.9
        return replace(
            feature,
            status=feature.status if is_settled else "unknown",
            margin=math.log(probability / (1 - probability)),
            probability=probability,
            identified=feature.status != "unknown",
            lower=0.0 if feature.status == "unknown" else probability,
            upper=1.0 if feature.status == "unknown" else probability,
        )

    keys = ("features", "links", "adjacencies", "further_links")
    groups = {key: tuple(map(dressed, getattr(exact, key))) for key in keys}
    fit = Fit(Graph(exact.variables), 0, 0, math.log(9))
    return replace(exact, **groups, fit=fit, method="sample", settings={"confidence": 0.9, "seed": 0})
