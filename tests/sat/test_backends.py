"""The backend interface: ours conform, a minimal one is enough, and a wrong one is caught."""

from random import Random

import pytest
from pysat.solvers import Glucose3
from support import random_atom, random_graph, statuses

from satcausal import Backend, Graph, InputError, discover, simulate
from satcausal.conformance import ConformanceError, check_backend
from satcausal.graphs.connection import Connection
from satcausal.graphs.directed import Ancestry
from satcausal.knowledge.semantics import Semantics
from satcausal.plugins.clingo_backend import ClingoBackend
from satcausal.plugins.pysat_backend import SOLVERS, PysatBackend


class Minimal(Backend):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.sat = Glucose3()

    def add_clause(self, literals):
        self.sat.add_clause(literals)

    def solve(self, assumptions):
        return self.sat.get_model() if self.sat.solve(assumptions) else None


class IgnoresAssumptions(Minimal):
    def solve(self, assumptions):
        return super().solve([])


class LosesALiteral(Minimal):
    def add_clause(self, literals):
        super().add_clause(literals[:2])


class EmptyCores(Minimal):
    def core(self, assumptions):
        return assumptions[:1]


@pytest.mark.parametrize("kind", [PysatBackend, ClingoBackend, Minimal])
def test_conforms(kind):
    assert check_backend(kind) is None


@pytest.mark.parametrize("kind", [IgnoresAssumptions, LosesALiteral, EmptyCores])
def test_the_kit_catches_a_wrong_backend(kind):
    with pytest.raises(ConformanceError, match=kind.__name__):
        check_backend(kind, cases=5)


@pytest.mark.parametrize("sigma", [False, True])
def test_clingo_grounds_every_derivation_in_every_batch(sigma):
    """Fails if the grounder takes edges for facts; see encodings/graph.lp."""
    empty = Graph("abcd")
    semantics = Semantics(empty.variables, sigma)
    for seed in range(25):
        random, backend, literals = (
            Random(seed),
            ClingoBackend(empty.with_edges(empty.layout.edges), lambda: None),
            {},
        )
        for _ in range(3):
            for walk in (semantics.condition(random_atom(random, empty.variables)) for _ in range(6)):
                if isinstance(walk, Connection | Ancestry) and walk not in literals:
                    literals[walk] = backend.new_variable()
                    backend.make_necessary(walk, literals[walk], empty)
            backend.solve([])
        for graph in (random_graph(random, empty.variables, 0.35) for _ in range(15)):
            model = backend.solve(
                [each if graph.edges >> edge & 1 else -each for edge, each in backend.edge_variables.items()]
            )
            assert all((model[literal - 1] > 0) == walk.holds(graph) for walk, literal in literals.items())


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_offered_sat_solver_serves(solver):
    check_backend(PysatBackend, cases=4, solver=solver)
    study = simulate(7, seed=2)
    chosen, default = (discover(study.design, oracle=study.graph, solver=name) for name in (solver, None))
    assert statuses(chosen) == statuses(default)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "kissat404"}, "none of the SAT solvers that take assumptions"),
        ({"solver": "lingeling"}, "choose one of glucose4"),
        ({"solver": "glucos4"}, 'did you mean "glucose4"'),
        ({"solver": "glucose4", "backend": "clingo"}, "no choice of solver"),
        ({"backend": "clingoo"}, 'did you mean "clingo"'),
        ({"strategy": "paper", "criterion": "sigma"}, "d-separation only"),
    ],
)
def test_unfit_choices_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        discover(oracle="a -> b", **options)
