"""Which data sets are compared with each other, and which are too small to be scored alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, groupby
from operator import attrgetter

import numpy as np

from satcausal.dataset import Dataset
from satcausal.graphs.graph import Graph
from satcausal.models.basis import Encoding
from satcausal.models.interventions.drift import ContextDrift, Drift
from satcausal.models.interventions.means import Means
from satcausal.models.interventions.shifts import Shifts
from satcausal.models.interventions.stacking import stacked
from satcausal.models.missing_patterns import ROWS_NEEDED
from satcausal.names import braced
from satcausal.stats.rows import column_of, values_of
from satcausal.wording import counted, some

_FEW_EXPERIMENTS = 5
"""In a batch of up to k experiments each is scored alone, and so is any with 1/k of a batch's rows."""
_ROWS_TO_CORRELATE = 100
_CENTRED = 0.05
"""In standard errors. A data set with every mean this near to 0 was centred beforehand."""
_LARGE_DRIFT, _CAUTIOUS = 0.3, 0.75
"""The chains do not average over the drift of contexts, so it is fixed at this posterior quantile."""
_ENDLESS_DRIFT = 100.0
_batch = attrgetter("batch")


def comparable(datasets: Sequence[Dataset]) -> list[Dataset]:
    """The data sets whose means are compared: batches with an experiment and at least one other data set.

    Of a data set with contexts, only the baseline counts. Selected samples do not, since selection biases means.
    """
    usable = [
        split_by_context(data)[0] if data.contexts else data
        for data in sorted(unselected(datasets), key=_batch)
        if not (_targets(data) and is_centred(data))
    ]
    batches = (list(batch) for _, batch in groupby(usable, key=_batch))
    return [data for batch in batches if len(batch) > 1 and any(map(_targets, batch)) for data in batch]


def unselected(datasets: Sequence[Dataset]) -> list[Dataset]:
    """The data sets without selection. A treatment held at its usual level, like a dose of 0, is no selection."""
    levels = Counter(pair for data in datasets for pair in data.held.items())
    treatments = {name for data in datasets for name in data.do} - {
        name for data in datasets for name in data.columns
    }
    usual = {pair for pair, count in levels.items() if pair[0] in treatments and count > 2}
    contexts = {name for data in datasets for name in data.contexts}
    return [
        data
        for data in datasets
        if all((name, data.held.get(name)) in usual for name in set(data.given) - {*data.do, *contexts})
    ]


def split_by_context(data: Dataset) -> list[Dataset]:
    """A data set for each combination of contexts, the baseline first. The contexts become soft targets."""
    patterns, numbers = np.unique(
        [column_of(data, name) for name in data.contexts], axis=1, return_inverse=True
    )
    is_kept = [name not in data.contexts for name in data.columns]
    plain = replace(
        data,
        columns=tuple(compress(data.columns, is_kept)),
        discrete=tuple(compress(data.discrete, is_kept)),
        values=values_of(data)[:, is_kept],
        contexts=(),
    )
    found = [
        replace(plain.taking(numbers.ravel() == number), soft=(*data.soft, *compress(data.contexts, pattern)))
        for number, pattern in enumerate(patterns.T)
    ]
    return sorted(found, key=lambda each: len(each.soft))


def is_centred(data: Dataset) -> bool:
    values = values_of(data)[:, np.logical_not(data.discrete)]
    values = values[:, (~np.isnan(values)).sum(axis=0) > 2]
    if values.shape[1] < 2:
        return False
    sizes = np.abs(np.nanmean(values, axis=0)) * np.sqrt(len(values))
    return bool((sizes < _CENTRED * np.nanstd(values, axis=0)).all())


@dataclass(frozen=True, eq=False)
class Comparison:
    datasets: Sequence[Dataset]
    """With their rows in random order."""
    compared: Sequence[Dataset]
    stack: Dataset | None
    encoding: Encoding
    empty: Graph

    @cached_property
    def shifts(self) -> Shifts | None:
        return (
            Shifts.of(Means.of(self.stack, self.compared, self.encoding, self.empty)) if self.stack else None
        )

    @cached_property
    def pools(self) -> list[list[Dataset]]:
        """In each batch, the controls and the small experiments, which are scored together as observational data.

        An experiment that randomised its targets without moving their means shows only in its correlations, so it
        stays out. An imperfect intervention must be pooled, or a confounder of its target would pass for an effect.
        """
        pools, unmoved, incomplete = [], set(), set()
        if shifts := self.shifts:
            unmoved = set(self.compared) - set(compress(self.compared, map(any, shifts.is_moved)))
            incomplete = set(compress(self.compared, map(any, shifts.keeps_causes)))
        plain = sorted(
            (data for data in unselected(self.datasets) if not data.contexts),
            key=_batch,
        )
        for batch in (list(members) for _, members in groupby(plain, key=_batch)):
            experiments, rows = list(filter(_targets, batch)), sum(data.rows for data in batch)
            alone = {
                data
                for data in experiments
                if data.rows >= ROWS_NEEDED
                if len(experiments) <= _FEW_EXPERIMENTS
                or (data not in incomplete and self._is_scored_alone(data, rows, data in unmoved))
            }
            if len(alone) < len(experiments) and len(batch) > 1:
                pools.append([data for data in batch if data not in alone])
        return pools

    @staticmethod
    def _is_scored_alone(data: Dataset, rows_of_batch: int, is_unmoved: bool) -> bool:
        is_randomised = bool(data.do) and is_unmoved and data.rows >= _ROWS_TO_CORRELATE
        return is_randomised or data.rows * _FEW_EXPERIMENTS >= rows_of_batch

    @cached_property
    def context_drifts(self) -> dict[Dataset, ContextDrift]:
        found = {}
        for data in (data for data in self.datasets if data.contexts):
            parts = [
                replace(each, do=(), soft=each.soft[len(data.soft) :]) for each in split_by_context(data)
            ]
            drift = Drift.of(Means.of(stacked(parts), parts, self.encoding, self.empty))
            sizes = (
                _ENDLESS_DRIFT if is_centred(part) else own
                for part, own in zip(parts, drift.own, strict=True)
            )
            apart = {
                name: size for part, size in zip(parts, sizes, strict=True) if size for name in part.soft
            }
            found[data] = ContextDrift(drift.size(_CAUTIOUS), apart)
        return found

    @property
    def drift(self) -> float | None:
        sizes = [size for size, _ in self.context_drifts.values()]
        return max(sizes + ([self.shifts.drift.size()] if self.shifts else []), default=None)

    def notes(self) -> Iterator[str]:
        apart = [pair for _, sizes in self.context_drifts.values() for pair in sizes.items()]
        if self.shifts:
            apart += [
                (data.name, own)
                for data, own in zip(self.compared, self.shifts.drift.own, strict=True)
                if own
            ]
        centred = [data.name for data in self.datasets if _targets(data) and is_centred(data)]
        if centred := centred + [name for name, size in apart if size == _ENDLESS_DRIFT]:
            yield (
                f"Every mean is 0 in {some(centred)}, as after standardising each data set separately. That hides what"
                " an experiment moved, so those means are not compared. Give the raw values if you can."
            )
        advice = 'Only larger shifts count as evidence. Keep apart with "batch" what should not be compared.'
        if names := [name for name, size in apart if size < _ENDLESS_DRIFT]:
            yield f"Nearly every variable differs between {some(names)} and the controls. {advice}"
        if (self.drift or 0) >= _LARGE_DRIFT:
            size = f"about {self.drift:.1f} standard deviations"
            yield f"The data sets differ in nearly every variable, by {size}. {advice}"
        if self.shifts:
            if self.shifts.means.lacks_controls.any():
                yield (
                    "There are no controls, so shifts are from the median experiment and their intervals are wide."
                    " If some label marks the controls, name it with --missing."
                )
            yield from self._on_targets(self.shifts)

    def _on_targets(self, shifts: Shifts) -> Iterator[str]:
        is_weak = shifts.keeps_causes.any(axis=0) & ~(shifts.is_moved & ~shifts.keeps_causes).any(axis=0)
        is_moved, is_set = shifts.is_moved.any(axis=0), shifts.means.is_set.any(axis=0)
        still, nudged = (
            [self.empty.variables[node] for node in np.flatnonzero(is_weak & each)]
            for each in (~is_moved, is_moved & is_set)
        )
        if still:
            given = ", given the drift" * bool(shifts.drift.variances().any())
            yield (
                f"{counted(len(still), 'target')} did not clearly move from the controls' level{given}:"
                f" {braced(still)}. What else differs there is not traced to a target."
            )
        if nudged:
            yield (
                f"Setting {braced(nudged)} changed little but the mean, and that by under a standard deviation, as an"
                ' incomplete knock-out would. A target that keeps its causes is "soft" (--soft-targets).'
            )


def _targets(data: Dataset) -> tuple[str, ...]:
    return *data.do, *data.soft
