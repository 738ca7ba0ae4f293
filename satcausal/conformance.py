"""Checks a backend against brute force.

Run `python -m satcausal.conformance NAME [PLUGIN.py ...]`, or call `check_backend` from a test.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from itertools import combinations, islice
from random import Random

from satcausal.backend import Backend
from satcausal.discovery.exact import ExactInference
from satcausal.discovery.weighted.costs import Costs
from satcausal.discovery.weighted.proof import Allowances, Proof
from satcausal.discovery.weighted.records import Record, Records
from satcausal.errors import InputError, SatcausalError
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.knowledge import formula as f
from satcausal.knowledge.semantics import Semantics
from satcausal.registry import Registry
from satcausal.runtime.clock import Clock, running
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.explain import Explainer
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Contradiction, Instance
from satcausal.sat.relations.packing import tabulate
from satcausal.sat.relations.sheet import violations

__all__ = ["ConformanceError", "check_backend"]

_VARIABLES = ("a", "b", "c")
_SECONDS_PER_CASE = 60
"""A wrong backend may lead the engine round in circles."""


class ConformanceError(AssertionError):
    """A backend gave an answer that enumerating every graph refutes."""


def check_backend(backend: type[Backend], *, cases: int = 25, solver: str | None = None) -> None:
    """Raise `ConformanceError`, naming the check and its seed, at the first wrong answer."""
    for name, check in _CHECKS.items():
        for seed in range(cases):
            try:
                with running(Clock.start(_SECONDS_PER_CASE)):
                    failure = check(Setup(backend, solver), Random(f"{name} {seed}"))
            except (AssertionError, SatcausalError) as error:
                failure = str(error)
            if failure:
                raise ConformanceError(f"{backend.__name__} fails {name} with seed {seed}: {failure}")


@cache
def _all_graphs() -> list[Graph]:
    empty = Graph(_VARIABLES)
    edges = members(empty.layout.edges)
    return [
        empty.with_edges(bitset(some)) for size in range(len(edges) + 1) for some in combinations(edges, size)
    ]


def _formula(random: Random, depth: int = 2) -> f.Formula:
    a, b, c = random.sample(_VARIABLES, 3)
    if not depth or random.random() < 0.3:
        given, do = [c][: random.randrange(2)], random.sample(_VARIABLES, random.randrange(2))
        longest = random.choice((None, 1, 2, 4))
        route = f.Path(a, b, min_length=random.randrange(4), max_length=longest, avoiding=given)
        edges = (f.Edge(a, b), f.Confounder(a, b), f.Adjacent(a, b))
        return random.choice((*edges, f.Path(a, b), f.Path(a, b, a), route, f.Dependent(a, b, given, do)))
    p, q, r = (_formula(random, depth - 1) for _ in range(3))
    return random.choice(
        (~p, p & q, p | q, p.implies(q), p.iff(q), f.exactly(random.randrange(4), (p, q, r)))
    )


def _instance(random: Random, sigma: bool) -> Instance:
    """Relations and knowledge that are true of some graph."""
    truth, semantics = random.choice(_all_graphs()[:200]), Semantics(_VARIABLES, sigma)
    design = [
        Experiment(measured := random.choice((3, 5, 6, 7, 7)), measured & random.randrange(8))
        for _ in range(2)
    ]
    formulas = [_formula(random) for _ in range(random.randrange(3))]
    knowledge = (f.Statement(each if semantics.holds(each, truth) else ~each) for each in formulas)
    return Instance(_VARIABLES, tuple(tabulate(truth, design, None, sigma, "")), (), tuple(knowledge), sigma)


def _fitting(instance: Instance) -> Iterator[Graph]:
    semantics = Semantics(_VARIABLES, instance.sigma)
    for graph in _all_graphs():
        if not any(violations(instance.hard, graph, instance.sigma)) and all(
            semantics.holds(fact.formula, graph) for fact in instance.facts
        ):
            yield graph


def _check_backbone(setup: Setup, random: Random, by_paper: bool = False) -> str:
    instance = _instance(random, sigma=not by_paper and random.random() < 0.5)
    features = Features(Semantics(_VARIABLES, instance.sigma), ancestors=True, others=[_formula(random)])
    inference = ExactInference(instance, features, replace(setup, by_paper=by_paper), Workers())
    try:
        inference.solve()
    except Contradiction:
        return "it found no graph, though one fits"
    finally:
        inference.close()
    values = [features.true_in(graph) for graph in _fitting(instance)]
    for feature in members(features.all):
        seen = {true >> feature & 1 for true in values}
        expected = "unknown" if len(seen) == 2 else "present" if 1 in seen else "absent"
        if inference.status(feature) != expected:
            return f"{features.formula(feature)} is {expected}, not {inference.status(feature)}"
    return ""


def _check_enumeration(setup: Setup, random: Random) -> str:
    instance = _instance(random, sigma=False)
    with Solver(instance, setup) as solver:
        found, expected = list(islice(solver.graphs(), len(_all_graphs()) + 1)), set(_fitting(instance))
    return (
        ""
        if len(found) == len(expected) and set(found) == expected
        else f"it listed {len(found)} graphs of {len(expected)}"
    )


def _check_cores(setup: Setup, random: Random) -> str:
    knowledge: list[f.Statement] = []
    while any(_fitting(Instance(_VARIABLES, knowledge=tuple(knowledge)))):
        knowledge.append(f.Statement(_formula(random)))
    with closing(Explainer(Instance(_VARIABLES, knowledge=tuple(knowledge)), setup)) as explainer:
        reasons = explainer.conflict_with()
    if any(_fitting(Instance(_VARIABLES, knowledge=tuple(reasons)))):
        return "its core is satisfiable"
    is_minimal = all(
        any(_fitting(Instance(_VARIABLES, knowledge=rest)))
        for rest in combinations(reasons, len(reasons) - 1)
    )
    return "" if is_minimal else "the reasons are not minimal"


def _check_optimisation(setup: Setup, random: Random) -> str:
    beliefs = tuple(f.Statement(_formula(random, 1), weight=random.randint(1, 9)) for _ in range(8))
    instance = Instance(_VARIABLES, knowledge=beliefs)
    costs = Costs(instance)
    found, expected = (Records(Features(costs.semantics), costs.semantics.empty) for _ in range(2))
    every = [Record.of(costs.of(graph), graph.edges) for graph in _all_graphs()]
    expected.offer(every)
    found.offer([every[0], every[-1]])
    with Solver(instance, setup) as solver:
        Proof(costs, solver, found).run(0, Allowances(math.inf, math.inf, math.inf))
    for feature in members(found.features.all):
        if (found.best.cost, found.lead(feature)) != (expected.best.cost, expected.lead(feature)):
            return f"the optimum, or the margin of {found.features.formula(feature)}, is wrong"
    return ""


_CHECKS: dict[str, Callable[[Setup, Random], str]] = {
    "the backbone": _check_backbone,
    "the paper's strategy": partial(_check_backbone, by_paper=True),
    "enumeration": _check_enumeration,
    "cores": _check_cores,
    "optimisation": _check_optimisation,
}


def _main(arguments: Sequence[str]) -> str | None:
    if not arguments or arguments[0].startswith("-"):
        return "usage: python -m satcausal.conformance NAME [PLUGIN.py ...]"
    try:
        check_backend(Registry(arguments[1:]).get("backend", arguments[0]))
    except (ConformanceError, InputError) as error:
        return str(error)
    print(f"{arguments[0]} conforms: {', '.join(_CHECKS)}")
    return None


if __name__ == "__main__":
    sys.exit(_main(sys.argv[1:]))
