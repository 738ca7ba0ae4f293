"""What a graph must allow, given what experiments moved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

from satcausal.knowledge.formula import Or, Path, Statement
from satcausal.models.data_model import DataModel


def paths_shown(model: DataModel, level: float) -> Iterator[Statement]:
    """Whatever clearly moved descends from a target. The tests are so strict that they add little to the level."""
    if (shifts := model.comparison.shifts) is None:
        return
    names, is_clear = model.empty.variables, replace(shifts, quantile=1 - level).is_clear(level**2)
    for contrast in shifts.contrasts:
        targets = model.empty.names(contrast.moved | contrast.held)
        for node in compress(range(len(names)), is_clear[contrast.number]):
            shift = shifts.described(contrast.number, node, names)
            yield Statement(Or(*(Path(target, names[node]) for target in targets)), None, str(shift))
