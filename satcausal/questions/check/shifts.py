"""What a graph must allow, given what experiments moved."""

from __future__ import annotations

from collections.abc import Iterator

from satcausal.model.formula import Or, Path, Statement
from satcausal.statistics.data_model import DataModel


def paths_shown(model: DataModel, level: float) -> Iterator[Statement]:
    """Whatever clearly moved descends from a target. The tests are so strict that they add little to the level."""
    if (shifts := model.comparison.shifts) is None:
        return
    names = model.empty.variables
    for contrast, node in shifts.clear(level**2):
        targets = model.empty.names(contrast.moved | contrast.held)
        shift = shifts.described(contrast.number, node, names)
        yield Statement(Or(*(Path(target, names[node]) for target in targets)), None, str(shift))
