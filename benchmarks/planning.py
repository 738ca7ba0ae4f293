"""Following the suggested experiments and questions, against choosing them at random."""

import time
from random import Random
from statistics import fmean, stdev

from benchmarks.harness import heading, row
from satcausal import Study, simulate
from satcausal.runtime.workers import Workers

_RANDOM_ORDERS = 5
_QUESTIONS, _ROWS = 4, 2000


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


def _true_answer(statements, graph):
    problem = Study(oracle=graph)._problem
    holds, read = problem.semantics.holds, problem.vocabulary.question
    (statement,) = (each for each in statements if holds(read(each).formula, graph))
    return statement


def _our_question(study, result, random):
    return [answer.statement for question in study.questions(1) for answer in question.answers]


def _random_question(study, result, random):
    """About a related pair of which it is open whether one causes the other."""
    related = {each.pair for each in (*result.links, *result.adjacencies) if each.status == "present"}
    ancestors = (each for each in result.features if each.kind == "ancestor" and each.status == "unknown")
    pairs = sorted({tuple(sorted(each.pair)) for each in ancestors if each.pair in related})
    if not pairs:
        return []
    a, b = random.choice(pairs)
    return [f"{a} ~> {b}", f"{b} ~> {a}", f"not {a} ~> {b} and not {b} ~> {a}"]


def _ancestors(result, graph):
    """Those claimed: the true ones and the false ones."""
    claimed = [each for each in result.features if each.kind == "ancestor" and each.status == "present"]
    true = sum(
        graph.descendants()[graph.node(each.source)] >> graph.node(each.target) & 1 for each in claimed
    )
    return true, len(claimed) - true


def _interview(shape, seed):
    """The true ancestors that there are, and that are claimed at first, and after each kind of question."""
    size, evidence = shape
    densities = {"edge_probability": 3 / size, "confounder_probability": 0.4 / size}
    model = simulate(size, seed=seed, acyclic=True, experiments=0, **densities)
    graph, random = model.graph, Random(seed)
    source = {"oracle": graph} if evidence == "exact" else {}
    data = [] if source else model.data(_ROWS)

    def studied(answers):
        study = Study(*data, "assume acyclic", *answers, jobs=1, **source)
        return study, study.discover()

    started = time.process_time()
    first = studied([])
    discovered = time.process_time()
    first[0].questions()
    times = discovered - started, time.process_time() - discovered
    counts = [graph.ancestry().bit_count(), _ancestors(first[1], graph)[0]]
    for choose in (_our_question, _random_question):
        answers, latest = [], first
        while len(answers) < _QUESTIONS and (statements := choose(*latest, random)):
            answers.append(_true_answer(statements, graph))
            latest = studied(answers)
        counts += _ancestors(latest[1], graph)
    return *counts, *times


def _questions(options):
    """A truthful expert answers four questions in turn, on acyclic models with a few confounders."""
    columns = "true ancestors", "claimed at first", "ours", "wrong", "random", "wrong", "ratio of gains"
    heading("Four questions", "variables", "evidence", "models", *columns, "questions / discover")
    seeds = range(options.first_seed, options.first_seed + (options.instances or 8))
    for size in options.sizes or (10, 30):
        for evidence in options.methods or ("exact", "sample"):
            runs = (_interview((size, evidence), seed) for seed in seeds)
            *counts, discovering, asking = map(sum, zip(*runs, strict=True))
            _, first, ours, _, random, _ = counts
            ratio = (ours - first) / (random - first) if random > first else "-"
            row(size, evidence, len(seeds), *counts, ratio, asking / discovering)


def suggest(options):
    """`--kinds` chooses between experiments and questions."""
    for kind in options.kinds or ("experiments", "questions"):
        {"experiments": _experiments, "questions": _questions}[kind](options)


def _experiments(options):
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
