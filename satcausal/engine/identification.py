"""Which features of one graph follow from its independences."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from satcausal.engine.backbone import Backbone, settle
from satcausal.engine.features import Features
from satcausal.engine.setup import Setup
from satcausal.engine.solver import Solver
from satcausal.model.graph import Graph
from satcausal.model.instance import Instance
from satcausal.model.known import KnownGraph
from satcausal.model.packing import Experiment
from satcausal.runtime.clock import Clock

_STEPS = 3000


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
) -> Identified:
    """The wanted features on which all graphs agree that fit `instance` and look like `graph` under `design`.

    `graph` must itself fit. The effort is counted in steps, so the answer does not depend on the machine.
    """
    known = KnownGraph(graph, design, instance.sigma)
    instance = replace(instance, soft=(), known=(*instance.known, known))
    budget = _Budget(setup.clock.deadline, steps=_STEPS * effort)
    backbone = Backbone(features)
    with suppress(_Spent), Solver(instance, replace(setup, by_paper=False, clock=budget)) as solver:
        settle(backbone, solver, wanted)
    return Identified((backbone.present | backbone.absent) & wanted, bool(backbone.open & wanted))


class _Spent(Exception):
    pass


@dataclass
class _Budget(Clock):
    """A clock that also counts how often it is read: for each candidate, sheet and batch of conflicts."""

    steps: float = 0

    def tick(self, grace: float = 0.0) -> None:
        self.steps -= 1
        if self.steps < 0:
            raise _Spent
        super().tick(grace)
