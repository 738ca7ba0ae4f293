"""Following `suggest`, against choosing interventions at random."""

from random import Random
from statistics import fmean, stdev

from benchmarks.harness import heading, row
from satcausal import Study, simulate
from satcausal.runtime.workers import Workers

_RANDOM_ORDERS = 5


def _study(graph, targets):
    return Study(
        "experiment {*}\n" + "".join(f"experiment {{*}} do {name}\n" for name in targets), oracle=graph
    )


def _open(study):
    return sum(feature.status == "unknown" for feature in study.discover().features)


def _experiments_needed(graph, choose):
    """Until as much is settled as intervening on every variable in turn would settle."""
    floor, targets = _open(_study(graph, graph.variables)), []
    while _open(study := _study(graph, targets)) > floor:
        targets.append(choose(study, [name for name in graph.variables if name not in targets]))
    return len(targets)


def _one_model(shape, seed):
    graph, random = simulate(8, seed=seed, **shape).graph, Random(seed)
    advised = _experiments_needed(graph, lambda study, left: study.suggest(left)[0].do[0])
    return advised, fmean(
        _experiments_needed(graph, lambda _, left: random.choice(left)) for _ in range(_RANDOM_ORDERS)
    )


def suggest(options):
    """Single interventions needed on 8 variables, after one passive data set."""
    heading(
        "Experiments needed",
        "edge probability",
        "models",
        "suggest",
        "random",
        "saving",
        "its standard error",
    )
    workers = Workers(options.jobs, options.scheduler)
    for density in (0.1, 0.2):
        runs = list(
            workers.map("", _one_model, {"edge_probability": density}, range(options.instances or 20))
        )
        savings = [random - advised for advised, random in runs]
        row(
            density,
            len(runs),
            *map(fmean, zip(*runs, strict=True)),
            fmean(savings),
            stdev(savings) / len(runs) ** 0.5 if len(runs) > 1 else "-",
        )
    workers.close()
