"""The one statistical model of a problem's data. Discovery, checks, strengths and pair tests all ask it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from satcausal.dataset import MAX_LEVELS, Dataset
from satcausal.findings.grounds import Assumption, Phrase, Piece, Treatment
from satcausal.graphs.graph import Graph
from satcausal.models.basis import Encoding, Form
from satcausal.models.heuristics import Heuristics
from satcausal.models.interventions.comparison import Comparison, comparable
from satcausal.models.interventions.stacking import stacked
from satcausal.models.missing_patterns import Pattern, parts_of
from satcausal.models.reduction import from_covariance, from_rows
from satcausal.names import braced, natural_order
from satcausal.notes import Note
from satcausal.stats.association import RIDGE
from satcausal.stats.correlations import Correlations
from satcausal.stats.design import Design
from satcausal.stats.rows import bootstrapped, column_of, is_nominal, shuffled
from satcausal.stats.sufficient import SufficientStatistics, Variation

_DETERMINED = 1e-6
"""The share of a column's variance that the others leave, below which it is a function of them."""
_TABLES_EXAMINED = 8
"""The forms of the variables are chosen from the largest few."""
_WORDS: dict[Form, str] = {
    "values": "straight lines",
    "ranks": "straight lines in the ranks",
    "curve": "curves",
    "categories": "an effect for each category",
}


@dataclass(frozen=True, eq=False)
class DataModel:
    """Nothing is computed until it is asked for."""

    datasets: tuple[Dataset, ...]
    empty: Graph
    """It numbers the variables."""
    heuristics: Heuristics
    arms: tuple[Dataset, ...] = ()
    """Data sets of one column, which have only a mean to show."""
    _parts: dict[Dataset, list[Pattern]] = field(default_factory=dict, init=False)

    @cached_property
    def samples(self) -> tuple[SufficientStatistics, ...]:
        """In an order that depends only on their contents."""
        samples = (sample for each in self._samples.values() for sample in each)
        return tuple(
            sorted(
                samples, key=lambda each: (each.design.do, each.design, each.whole.matrix.round(6).tobytes())
            )
        )

    @cached_property
    def designs(self) -> tuple[Design, ...]:
        """What endless rows would show. Deviations within groups show nothing that the groups' means would not."""
        with_means = {sample.data.name for sample in self.samples if sample.variation is Variation.BETWEEN}
        telling = (
            each
            for each in self.samples
            if each.variation is not Variation.WITHIN or each.data.name not in with_means
        )
        return tuple(dict.fromkeys(sample.design for sample in telling))

    def samples_of(self, data: Dataset) -> list[SufficientStatistics]:
        """Usually one. A data set with large gaps is split, and one with too few rows gives none."""
        return self._samples[self._scored_as[data]]

    @cached_property
    def comparison(self) -> Comparison:
        return Comparison(self._with_means, self._compared, self._stack, self._encoding, self.empty)

    def resampling(self, seed: int, number: int) -> tuple[np.random.Generator, float]:
        """The source and the spread of a resample's bootstrap weights. They come in antithetic pairs."""
        return np.random.default_rng([seed, number // 2]), self.heuristics.resampling * (-1) ** number

    def resample(self, seed: int, number: int) -> list[Correlations]:
        random, spread = self.resampling(seed, number)
        return [sample.resample(random, spread) for sample in self.samples]

    def bootstrapped(self, seed: int, number: int) -> DataModel:
        datasets, arms = (
            tuple(bootstrapped(data, seed, number) for data in each) for each in (self.datasets, self.arms)
        )
        return replace(self, datasets=datasets, arms=arms)

    def treatment(self, data: Dataset) -> Treatment:
        if not (samples := self.samples_of(data)):
            return Treatment("means" if self._shuffled.get(data) in self._compared else "unused")
        forms, data, remarks = self._forms(samples), self._scored_as[data], []
        if data.strata is not None:
            return Treatment("model", forms, ("pooled with the other small data sets",))
        if len(self._parts_of(data)) > 1:
            remarks.append(f"split in {len(self._parts[data])} by which values are missing")
        if (
            data.weights is not None
            or data.groups is not None
            or data.positions is not None
            or any(np.isnan(part.values).any() for part in self._parts_of(data))
        ):
            rows = Counter[str]()
            for sample in samples:
                rows[sample.remark] += round(sample.whole.rows)
            counts = (f"{count:,} rows {remark}".strip() for remark, count in rows.items())
            remarks.append(f"counted as {' and '.join(counts)}")
        return Treatment("model", forms, tuple(remarks))

    def assumptions(self) -> Iterator[Assumption]:
        if self.samples:
            yield Assumption("additivity", (self._forms(self.samples),))
        if self.comparison.drift is not None:
            yield Assumption("drift")
        if any(data.values is not None and np.isnan(data.values).any() for data in self.datasets):
            yield Assumption("missing_at_random")

    @cached_property
    def notes(self) -> list[Note | str]:
        own = [Note(data.name, text, topic) for data in self._samples for topic, text in self._notes_on(data)]
        return [*own, *self.comparison.notes()]

    @cached_property
    def _shuffled(self) -> dict[Dataset, Dataset]:
        return {data: shuffled(data) for data in (*self.datasets, *self.arms) if data.values is not None}

    @property
    def _with_means(self) -> list[Dataset]:
        """The mean of a time series is no mean of independent rows, and contexts alone have none to show."""
        telling = (data for data in self._shuffled.values() if set(data.columns) - set(data.contexts))
        return [data for data in telling if self.heuristics.shifts and not data.past]

    @cached_property
    def _compared(self) -> list[Dataset]:
        return comparable(self._with_means)

    @cached_property
    def _stack(self) -> Dataset | None:
        return stacked(self._compared) if self._compared else None

    @cached_property
    def _encoding(self) -> Encoding:
        largest = sorted(self._shuffled.values(), key=lambda data: -data.rows)[:_TABLES_EXAMINED]
        tables = [part.data for data in largest for part in self._parts_of(data)]
        return Encoding(tables, self.heuristics, self._stack)

    @cached_property
    def _scored_as(self) -> dict[Dataset, Dataset]:
        """Each data set in random order, or the pool that has it. One row has no scatter to add to a pool."""
        scored = {data: self._shuffled.get(data, data) for data in self.datasets}
        for members in self.comparison.pools:
            telling = [data for data in members if data.rows > 1]
            pool = shuffled(stacked(telling or members))
            scored |= {data: pool for data, own in scored.items() if own in members}
        return scored

    @cached_property
    def _samples(self) -> dict[Dataset, list[SufficientStatistics]]:
        drifts = self.comparison.context_drifts
        return {
            data: [
                sample
                for part in self._parts_of(data)
                for sample in from_rows(part, self._encoding, self.empty, drifts.get(data))
            ]
            if data.values is not None
            else [from_covariance(data, self.empty)]
            for data in dict.fromkeys(self._scored_as.values())
        }

    def _parts_of(self, data: Dataset) -> list[Pattern]:
        if data not in self._parts:
            self._parts[data] = [] if data.values is None else list(parts_of(data))
        return self._parts[data]

    def _forms(self, samples: Sequence[SufficientStatistics]) -> Phrase:
        by_form: dict[Form, set[str]] = {form: set() for form in _WORDS}
        for sample in samples:
            for name in self.empty.names(sample.design.measured & ~sample.design.given & ~sample.design.past):
                width = len(sample.whole.spans[self.empty.node(name)])
                by_form[self._encoding.form(sample.data, name, width)].add(name)
        usual, *others = sorted(_WORDS, key=lambda form: -len(by_form[form]))
        pieces: list[Piece] = [_WORDS[usual]]
        for form in filter(by_form.get, others):
            pieces += [f", and {_WORDS[form]} for ", natural_order(by_form[form])]
        return tuple(pieces)

    def _notes_on(self, data: Dataset) -> Iterator[tuple[str, str]]:
        """Each with its topic."""
        samples = self._samples[data]
        used = {name for sample in samples for name in self.empty.names(sample.design.measured)}
        if not samples:
            if data.strata is None and data not in self._compared:
                yield "no evidence", "it gives no evidence: there are too few rows, or too few complete ones."
        elif data.groups is not None and all(sample.variation is Variation.WITHIN for sample in samples):
            unused = set(data.columns) - used - set(data.given)
            part = "group" if data.positions is None else "block"
            yield (
                "few groups",
                f"there are too few {part}s to compare, so every claim is only about what varies within a {part}"
                + f", and {braced(unused)} cannot be used" * bool(unused)
                + ".",
            )
        elif unused := set(data.columns) - used - set(data.given):
            yield "few values", f"there are too few values of {braced(unused)} to use."
        nominal = (name for name in used if is_nominal(data, name))
        if crowded := [name for name in nominal if len(np.unique(column_of(data, name))) > MAX_LEVELS]:
            yield (
                "many levels",
                f"only the {MAX_LEVELS} commonest categories of {braced(crowded)} are told apart.",
            )
        determined = {self.empty.variables[node] for each in samples for node in _determined(each.whole)}
        if determined := determined - set(data.contexts):
            yield (
                "determined",
                f"each of {braced(determined)} is, at least in part, an exact function of other columns. That hides"
                " links and invents others: say which are derived(), or leave those out with --columns.",
            )


def _determined(whole: Correlations) -> list[int]:
    if whole.rows <= len(whole.matrix) + 1:  # Then any column is a function of the others.
        return []
    left = 1 / np.diag(np.linalg.inv(whole.matrix + RIDGE * np.eye(len(whole.matrix))))
    nodes = [node for node, span in whole.spans.items() if np.abs(left[span]).min() < _DETERMINED]
    # Straight lines alone are caught when a table is read.
    return nodes if any(len(whole.spans[node]) > 1 for node in nodes) else []
