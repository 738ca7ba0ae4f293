"""Which features of one graph follow from its independences."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.runtime.budget import Budget, Spent
from satcausal.runtime.clock import current, running
from satcausal.sat.engine.backbone import Backbone, settle
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance
from satcausal.sat.relations.known import KnownGraph

_STEPS, _STEPS_PER_VARIABLE = 1000, 50
"""For one graph. They grow as a run's own steps do."""
_CONFLICTS_PER_STEP = 16
"""So many take about as long as a step."""
_PATIENCE = 60, 300, math.inf
"""The steps for one feature, round by round, so that a hard one does not starve the easy ones."""
_GLANCE = 0.1
"""The share of steps that is added for the minor features."""


class Identified(NamedTuple):
    features: int
    cut: bool
    """The effort ran out, so that some features left out may be identified after all."""


def identified(
    graph: Graph,
    design: Sequence[Experiment],
    instance: Instance,
    features: Features,
    wanted: int,
    setup: Setup,
    effort: float = 1.0,
    minor: int = 0,
) -> Identified:
    """The wanted features on which all graphs agree that fit `instance` and look like `graph` under `design`.

    `graph` must itself fit. The effort is counted in steps, so the answer does not depend on the machine.
    The `minor` features get none of it: only a glance afterwards, which finds counterexamples and short proofs.
    """
    known = KnownGraph(graph, design, instance.sigma)
    instance = replace(instance, soft=(), known=(*instance.known, known))
    steps = effort * (_STEPS + _STEPS_PER_VARIABLE * graph.layout.size)
    backbone = Backbone(features)
    setup = replace(setup, solver=setup.solver or setup.backend.punctual_solver, by_paper=False)
    with running(current().quiet()), Solver(instance, setup) as solver:
        budget = Budget(lambda: solver.backend.conflicts / _CONFLICTS_PER_STEP)
        for chosen, allowed, rounds in (
            (wanted & ~minor, steps, _PATIENCE),
            (wanted & minor, _GLANCE * steps, _PATIENCE[:1]),
        ):
            with suppress(Spent), budget.of(allowed):
                for patience in rounds:
                    if backbone.open & chosen:
                        settle(backbone, solver, chosen, partial(budget.trying, patience))
    cut = bool(backbone.open & wanted & ~minor) or not backbone.proved
    return Identified((backbone.present | backbone.absent) & wanted, cut)
