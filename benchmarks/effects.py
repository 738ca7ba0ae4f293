"""Whether the intervals of effects cover the truth, what they cost, and whether true graphs pass their check."""

import time
from random import Random
from statistics import median

import numpy as np

from benchmarks.harness import heading, row
from benchmarks.models import Family
from satcausal import Study
from satcausal.names import braced

_ACYCLIC = Family(6, 7, 1), Family(10, 15, 2), Family(20, 36, 4)
_LOOPED = Family(8, 10, 1, loops=True), Family(8, 10, 1, loops=True, experiments=5)
_SHAPED = tuple(Family(10, 15, 2, shape=shape) for shape in ("skewed", "non-linear", "discrete", "mixed"))
_REAL_EFFECTS, _ANY_PAIRS, _TIERS = 6, 2, 4
_VARIABLES_PER_ROW = 120


def _chosen(families, options):
    return [family for family in families if not options.sizes or family.variables in options.sizes]


def _seeds(options, count):
    return range(options.first_seed, options.first_seed + (options.instances or count))


def true_effect(model, cause, outcome):
    x, y = model.graph.pair(cause, outcome)
    coefficients = model.effects.copy()
    coefficients[x] = 0
    return round(np.linalg.inv(np.eye(len(coefficients)) - coefficients)[y, x], 12)


def _questions(graph, seed):
    random, real = Random(seed), graph.with_edges(graph.ancestry() & graph.layout.arrows).directed
    chosen = random.sample(real, min(len(real), _REAL_EFFECTS))
    return chosen + [tuple(random.sample(graph.variables, 2)) for _ in range(_ANY_PAIRS)]


def _tiers(graph):
    order = sorted(graph.variables, key=lambda name: -graph.descendants()[graph.node(name)].bit_count())
    return "tiers " + " < ".join(braced(tier.tolist()) for tier in np.array_split(order, _TIERS))


def effects(options):
    """Of the effects that only discovery identifies, how many 95% intervals hold the true one."""
    heading("Intervals of effects", "models", "questions", "by discovery", "covered", "not 0", "covered")
    for family in _chosen((*_ACYCLIC, *_LOOPED), options):
        for has_tiers in (False, True)[: 1 + (not family.loops)]:
            asked, outcomes = 0, []
            for seed in _seeds(options, _VARIABLES_PER_ROW // family.variables):
                model = family.model(seed)
                study = Study(*model.data, model.knowledge, *([_tiers(model.graph)] if has_tiers else []))
                for question in _questions(model.graph, seed):
                    asked, truth, effect = asked + 1, true_effect(model, *question), study.effect(*question)
                    if effect.basis == "discovery" and (interval := effect.interval):
                        outcomes.append((bool(truth), bool(interval[0] <= truth <= interval[1])))
            real = [is_covered for is_real, is_covered in outcomes if is_real]
            covered = sum(is_covered for _, is_covered in outcomes)
            row(f"{family}{', tiers' * has_tiers}", asked, len(outcomes), covered, len(real), sum(real))


def _cpu_seconds(model, ask, *arguments):
    started = time.process_time()
    ask(Study(*model.data, model.knowledge), *arguments)
    return time.process_time() - started


def effect_time(options):
    """One effect against a whole discovery, each from a fresh study."""
    heading("Time of an effect", "models", "discover s", "effect s", "median ratio", "largest")
    _cpu_seconds(_ACYCLIC[0].model(0), Study.effect, "x1", "x2")  # Loads the compiled code.
    for family in _chosen((*_ACYCLIC, _LOOPED[1]), options):
        runs = []
        for seed in _seeds(options, 3):
            model = family.model(seed)
            question = _questions(model.graph, seed)[0]
            runs.append((_cpu_seconds(model, Study.discover), _cpu_seconds(model, Study.effect, *question)))
        ratios = [effect / discovery for discovery, effect in runs]
        row(family, *map(median, zip(*runs, strict=True)), median(ratios), max(ratios))


def checks(options):
    """Each true graph is checked. One in ten is checked again with an arrow missing."""
    heading(
        "Graph checks at 5%", "models", "runs", "true graph rejected", "missing arrow noticed", "put back"
    )
    for family in _chosen((*_ACYCLIC, *_LOOPED, *_SHAPED), options):
        seeds, false_alarms, damaged = _seeds(options, 100), 0, []
        for seed in seeds:
            model = family.model(seed)
            study, graph = Study(*model.data, model.knowledge), model.graph
            false_alarms += not study.check_graph(graph).fits
            if seed % 10 == 0:
                arrow = graph.layout.arrow(*graph.pair(*Random(seed).choice(graph.directed)))
                damaged.append((graph, study.check_graph(graph.with_edges(graph.edges ^ 1 << arrow))))
        noticed = sum(not found.fits for _, found in damaged)
        mended = sum(any(repair.graph == graph for repair in found.repairs) for graph, found in damaged)
        row(family, len(seeds), false_alarms, f"{noticed} of {len(damaged)}", mended)
