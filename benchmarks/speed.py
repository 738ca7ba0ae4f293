"""Speed with error-free tests: against the paper's strategy and the ASP encodings, and at scale."""

import math
from functools import partial
from itertools import combinations
from random import Random

from benchmarks.harness import SPREAD, heading, quantile, row, spread, timed
from benchmarks.peers import AspEncoding
from satcausal import Confounder, Dependent, Edge, Graph, Study, discover, simulate
from satcausal import Path as DirectedPath
from satcausal.graphs.bits import members
from satcausal.graphs.experiment import Experiment
from satcausal.knowledge.semantics import Semantics
from satcausal.plugins.clingo_backend import ClingoBackend
from satcausal.plugins.pysat_backend import PysatBackend
from satcausal.sat.engine.backbone import Backbone, settle
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance
from satcausal.sat.relations.packing import tabulate
from satcausal.simulation import Simulation


def experiments(study):
    return [Experiment(*map(study.graph.node_set, each)) for each in study.experiments]


def ours(study, options):
    """Imports, the grammar and the design are loaded first."""
    discover(oracle="a -> b", backend=options.get("backend", "pysat"))
    instance = Study(study.design, oracle=study.graph, **{"ancestors": False, **options})
    return lambda: [feature.status for feature in instance.discover().features]


def listed(study, backend):
    """Like the peers, the engine gets every relation and never sees the graph. Tabulating them is on the clock."""
    discover(oracle="a -> b")
    variables = study.graph.variables

    def solve():
        sheets = tabulate(study.graph, experiments(study), None, False, "")
        backbone = Backbone(Features(Semantics(variables)))
        with Solver(Instance(variables, tuple(sheets)), Setup(backend)) as solver:
            settle(backbone, solver)
        return [backbone.status(edge) for edge in members(backbone.features.edges)]

    return solve


def peer(study, encoding):
    """The facts are written first. Only grounding and solving are on the clock."""
    sheets = tabulate(study.graph, experiments(study), None, False, "")
    relations = [relation for sheet in sheets for relation in sheet.relations()]
    facts = encoding.facts(len(study.graph.variables), relations)
    return lambda: encoding.backbone(len(study.graph.variables), facts)


def compare(options):
    """The same instances through both backends, the paper's strategy and the ASP encodings."""
    heading(
        "The paper's workload, edges", "variables", "solver", *SPREAD, "median ratio to pysat", "same answers"
    )
    for size in options.sizes or (8, 10, 12):
        studies = [simulate(size, seed=seed) for seed in range(options.instances or 9)]
        solvers = {"pysat": (listed, PysatBackend), "clingo": (listed, ClingoBackend)}
        solvers["pysat, asking the graph"] = ours, {}
        if size <= 8:
            solvers["--strategy paper"] = ours, {"strategy": "paper"}
        solvers |= {
            name: (peer, each) for name, each in AspEncoding.find(options.peers, weighted=False).items()
        }
        runs = {name: [] for name in solvers}
        for study in studies:  # Solvers take turns, so that a slow spell of the machine falls on all alike.
            for name, (prepare, argument) in solvers.items():
                runs[name].append(timed(options.limit, prepare, study, argument))
        for name, timings in runs.items():
            pairs = list(zip(timings, runs["pysat"], strict=True))
            ratio = quantile(min(theirs.seconds, options.limit) / base.seconds for theirs, base in pairs)
            same = [theirs.value == base.value for theirs, base in pairs if theirs.value]
            bound = "over " * (len(same) < len(pairs))
            row(size, name, *spread(timings), f"{bound}{ratio:,.1f}", f"{sum(same)}/{len(same)}")


def _passive(size, seed, degree, loops=False):
    """A graph of just this mean degree, in which one link in eight is a confounder."""
    random, names = Random(f"{size} {degree} {seed}"), tuple(f"x{number}" for number in range(1, size + 1))
    links = random.sample(list(combinations(random.sample(names, size), 2)), round(size * degree / 2))
    confounded, arrows = links[: round(len(links) / 8)], links[round(len(links) / 8) :]
    arrows = [pair[::-1] if loops and random.random() < 0.5 else pair for pair in arrows]
    return Simulation(Graph(names, arrows, confounded), ((names, ()),), seed)


def _sparse(size, seed):
    return simulate(size, seed=seed, edge_probability=1.8 / (size - 1))


_ANCESTORS = {"ancestors": True}
_ACYCLIC = {"ancestors": True, "knowledge": "assume acyclic"}
_SCALES = (
    ("passive, acyclic, degree 4", (20,), partial(_passive, degree=4), _ACYCLIC),
    ("passive, acyclic, degree 3", (50,), partial(_passive, degree=3), _ACYCLIC),
    ("passive, acyclic, degree 2.5", (100,), partial(_passive, degree=2.5), _ACYCLIC),
    ("passive, acyclic, degree 8", (20,), partial(_passive, degree=8), _ACYCLIC),
    ("passive, acyclic, degree 6", (50,), partial(_passive, degree=6), _ACYCLIC),
    ("passive, loops, degree 3", (30, 50), partial(_passive, degree=3, loops=True), _ANCESTORS),
    ("passive, loops, degree 2.5", (100,), partial(_passive, degree=2.5, loops=True), _ANCESTORS),
    ("passive, loops, degree 4", (30,), partial(_passive, degree=4, loops=True), _ANCESTORS),
    (
        "passive, loops, degree 3, sigma",
        (30, 50),
        partial(_passive, degree=3, loops=True),
        {**_ANCESTORS, "criterion": "sigma"},
    ),
    ("paper's graphs, passive, with ancestors", (12, 16), partial(simulate, experiments=0), _ANCESTORS),
    ("paper's workload", (16, 20, 22, 30), simulate, {}),
    ("paper's workload, with ancestors", (20,), simulate, _ANCESTORS),
    ("paper's workload, acyclic, with ancestors", (20,), partial(simulate, acyclic=True), _ACYCLIC),
    ("edge probability 0.5", (12, 16), partial(simulate, edge_probability=0.5), {}),
    ("edge probability 1.8/(n-1), sets up to 2", (30, 50), _sparse, {"max_given": 2}),
)


def scale(options):
    """Larger and harder problems on the default backend."""
    heading("Scale", "workload", "variables", *SPREAD)
    for name, sizes, draw, settings in _SCALES:
        for size in (size for size in sizes if size in (options.sizes or sizes)):
            studies = (draw(size, seed=seed) for seed in range(options.instances or 9))
            row(name, size, *spread([timed(options.limit, ours, study, settings) for study in studies]))


def _true_statements(graph, count, random):
    semantics, statements = Semantics(graph.variables), []
    for _ in range(count):
        a, b, c, d = random.sample(graph.variables, 4)
        atoms = (
            Edge(a, b),
            Confounder(a, b),
            DirectedPath(a, b),
            DirectedPath(a, c, b, max_length=4),
            DirectedPath(a, b, avoiding=[c]),
            Dependent(a, b, [c], [d]),
            Edge(a, b) | DirectedPath(c, d),
        )
        formula = random.choice(atoms)
        statements.append(formula if semantics.holds(formula, graph) else ~formula)
    return "".join(f"{statement}\n" for statement in statements)


def _with_knowledge(study, text):
    discover(oracle="a -> b")
    return lambda: discover(study.design + text, oracle=study.graph).complete


def knowledge(options):
    """The price of 200 true statements of every kind, parsing included."""
    heading("Knowledge, with ancestors", "variables", "statements", *SPREAD, "median ratio")
    for size in options.sizes or (12,):
        studies = [simulate(size, seed=seed) for seed in range(options.instances or 21)]
        runs = {
            count: [
                timed(options.limit, _with_knowledge, study, _true_statements(study.graph, count, Random(0)))
                for study in studies
            ]
            for count in (0, 200)
        }
        for count, timings in runs.items():
            row(
                size,
                count,
                *spread(timings),
                quantile(a.seconds / b.seconds for a, b in zip(timings, runs[0], strict=True)),
            )


def _network(path):
    def solve():
        result = discover("assume acyclic", oracle=path)
        return len(result.variables)

    return solve


def networks(options):
    """Published networks under an oracle and `assume acyclic`."""
    heading("Published networks, with ancestors", "network", "seconds", "MB", "variables")
    for name in ("child", "insurance", "alarm"):
        timing = timed(options.limit, _network, options.shared / f"data/benchmark-graphs/{name}.edges.csv")
        row(name, timing.seconds, timing.megabytes, timing.value or math.nan)
