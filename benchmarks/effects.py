"""Whether the intervals of effects cover the truth, and whether true graphs pass their check."""

import time
from random import Random
from statistics import median

import numpy as np

from benchmarks.harness import heading, row
from benchmarks.models import Family
from satcausal import Study, discover

_FAMILIES = (
    Family(6, 7, 1),
    Family(10, 15, 2),
    Family(20, 36, 4),
    Family(8, 10, 1, loops=True),
    Family(8, 10, 1, loops=True, experiments=5),
)
_CHECKED = (
    *_FAMILIES,
    *(Family(10, 15, 2, shape=shape) for shape in ("skewed", "non-linear", "discrete", "mixed")),
)
_QUESTIONS = 6


def _families(families, options):
    return [family for family in families if not options.sizes or family.variables in options.sizes]


def _true_effect(model, cause, outcome):
    x, y = model.graph.pair(cause, outcome)
    effects = model.effects.copy()
    effects[x] = 0
    return np.linalg.inv(np.eye(len(effects)) - effects)[y, x]


def _questions(graph, random):
    """Two in three are about an effect that is there. The others are about any pair."""
    real = graph.with_edges(graph.ancestry() & graph.layout.arrows).directed
    chosen = random.sample(real, min(len(real), 2 * _QUESTIONS // 3))
    return chosen + [tuple(random.sample(graph.variables, 2)) for _ in range(_QUESTIONS - len(chosen))]


def _cpu_time(work, *arguments):
    started = time.process_time()
    value = work(*arguments)
    return time.process_time() - started, value


def _first_effect(inputs, question):
    study = Study(*inputs)
    return study, study.effect(*question)


def effects(options):
    """The first question of each model is timed from a fresh study, against `discover`."""
    columns = (
        "questions",
        "identified",
        "covered",
        "of which not 0",
        "covered",
        "median time ratio",
        "largest",
    )
    heading("Intervals of effects", "models", *columns)
    warm_up = _FAMILIES[0].model(0)
    Study(*warm_up.data).effect("x1", "x2")
    for family in _families(_FAMILIES, options):
        outcomes, ratios, count = [], [], options.instances or 10
        for seed in range(options.first_seed, options.first_seed + count):
            model = family.model(seed)
            inputs, (first, *rest) = (*model.data, model.knowledge), _questions(model.graph, Random(seed))
            seconds, (study, effect) = _cpu_time(_first_effect, inputs, first)
            ratios.append(seconds / _cpu_time(discover, *inputs)[0])
            for each in (effect, *(study.effect(*question) for question in rest)):
                if each.interval:
                    truth = round(_true_effect(model, each.cause, each.outcome), 12)
                    outcomes.append((truth != 0, each.interval[0] <= truth <= each.interval[1]))
        real = [is_covered for is_real, is_covered in outcomes if is_real]
        covered = sum(is_covered for _, is_covered in outcomes)
        row(
            family,
            count * _QUESTIONS,
            len(outcomes),
            int(covered),
            len(real),
            int(sum(real)),
            median(ratios),
            max(ratios),
        )


def checks(options):
    """Each true graph is checked, and then the same with one arrow missing."""
    heading(
        "Graph checks at the 5% level",
        "models",
        "runs",
        "true graph rejected",
        "with an arrow missing",
        "put back",
    )
    for family in _families(_CHECKED, options):
        count, false_alarms, caught, mended = options.instances or 100, 0, 0, 0
        for seed in range(options.first_seed, options.first_seed + count):
            model = family.model(seed)
            study, graph = Study(*model.data, model.knowledge), model.graph
            false_alarms += not study.check_graph(graph).fits
            if seed % 5 == 0:
                arrow = graph.layout.arrow(*graph.pair(*Random(seed).choice(graph.directed)))
                found = study.check_graph(graph.with_edges(graph.edges ^ 1 << arrow))
                caught += not found.fits
                mended += any(repair.graph == graph for repair in found.repairs)
        row(family, count, false_alarms, f"{caught} of {count // 5}", mended)
