"""How often each status survives resampling the rows."""

from __future__ import annotations

from contextlib import closing, suppress
from dataclasses import replace

from satcausal.discovery.inference import Inference
from satcausal.discovery.reasoner import Reasoner
from satcausal.findings.features import Status
from satcausal.graphs.bits import members
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.relations.instance import Contradiction


def stability(reasoner: Reasoner, original: Inference, resamples: int) -> dict[int, float]:
    common = replace(reasoner, workers=Workers()), original.features
    runs = list(reasoner.workers.map("Resampling", _resampled, common, range(resamples)))
    return {
        feature: sum(run.get(feature) == status for run in runs) / resamples
        for feature, status in _statuses(original).items()
    }


def _resampled(common: tuple[Reasoner, Features], number: int) -> dict[int, Status]:
    reasoner, features = common[0].resampled(number), common[1]
    # Hard tests that conflict support no status.
    with closing(reasoner.begin(features)), suppress(Contradiction):
        return _statuses(reasoner.final(decide=True))
    return {}


def _statuses(inference: Inference) -> dict[int, Status]:
    return {feature: inference.status(feature) for feature in members(inference.features.all)}
