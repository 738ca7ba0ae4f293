"""Reasoning from the data sets themselves, by sampling graphs."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from satcausal.engine.features import Features
from satcausal.engine.setup import Setup
from satcausal.graphs.semantics import Semantics
from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError
from satcausal.model.formula import Statement
from satcausal.model.names import braced
from satcausal.problem.problem import Problem
from satcausal.reasoners.approach import Approach
from satcausal.reasoners.interface import Reasoner
from satcausal.reasoners.sampled.evidence import Evidence
from satcausal.relations.instance import Instance
from satcausal.relations.packing import Experiment
from satcausal.results.findings import Setting
from satcausal.runtime.options import CONFIDENCE, Options
from satcausal.runtime.workers import Workers
from satcausal.statistics.encoding import MOST_CATEGORIES, Form
from satcausal.statistics.sample import Table, shuffled, tables_of

MOST_VARIABLES = 128
"""The kernel's node sets hold no more."""
_HIGHEST_CONFIDENCE = 0.999
_ADJACENCIES_BY_SOLVER = 12
"""Past so many variables, they are decided only where one data set observes them all."""
_DETERMINED = 1e-6
"""The share of a column's variance that the others leave, below which it is a function of them."""
_WORDS: dict[Form, str] = {
    "values": "straight lines",
    "ranks": "straight lines in the ranks",
    "curve": "curves",
    "categories": "an effect for each category",
}


@dataclass(frozen=True)
class Sampled(Approach):
    semantics: Semantics
    datasets: tuple[Dataset, ...]
    contexts: tuple[str, ...]
    confidence: float
    effort: float
    seed: int

    @property
    def affords_adjacencies(self) -> bool:
        if len(self.semantics.empty.variables) <= _ADJACENCIES_BY_SOLVER:
            return True
        everything = Experiment(self.semantics.empty.layout.nodes)
        return any(table.frame.experiment == everything for each in self._tables for table in each)

    def reasoner(
        self, knowledge: tuple[Statement, ...], features: Features, setup: Setup, workers: Workers
    ) -> Reasoner:
        from satcausal.reasoners.sampled.reasoner import SampledReasoner  # It brings numba.

        tables = [table for each in self._tables for table in each]
        tables.sort(key=lambda table: (table.frame.do, table.frame.measured, table.products.tobytes()))
        evidence = Evidence(tuple(tables), self.contexts, self.confidence, self.effort, self.seed)
        instance = Instance(self.semantics.empty.variables, knowledge=knowledge, sigma=self.semantics.sigma)
        return SampledReasoner(instance, features, setup, workers, evidence)

    def resampled(self, number: int) -> Sampled:
        return replace(self, datasets=tuple(_drawn_again(data, self.seed, number) for data in self.datasets))

    def treatment(self, data: Dataset) -> str:
        tables = self._tables[self.datasets.index(data)]
        if not tables:
            return "not used"
        text = f"modelled by {self._forms(tables)}"
        if len(tables) > 1:
            text += f"; split in {len(tables)} by which values are missing"
        if any(table.has_gaps for table in tables):
            text += f"; with its gaps, counted as {sum(table.frame.rows for table in tables):,} rows"
        return text

    def assumptions(self) -> list[str]:
        tables = [table for each in self._tables for table in each]
        lines = [
            "Sparse graphs are likelier than dense ones, and a hidden common cause is rarer than an arrow."
        ]
        if tables:
            lines.append(f"The effects of several causes add up, and are modelled by {self._forms(tables)}.")
        if any(len(each) > 1 or any(table.has_gaps for table in each) for each in self._tables):
            lines.append("Whether a value is missing does not depend on what it would have been.")
        return lines

    def settings(self) -> dict[str, Setting]:
        # The last three belong to tests. They stay so that programs that read them go on working.
        chosen: dict[str, Setting] = {"conflicts": "sample", "confidence": self.confidence}
        return chosen | {"exact": False, "max_given": None, "schedule": "all"}

    def notes(self) -> list[str]:
        return [
            f"{data.name}: {note}"
            for data, tables in zip(self.datasets, self._tables, strict=True)
            for note in self._notes_on(data, tables)
        ]

    @cached_property
    def _tables(self) -> list[list[Table]]:
        return [tables_of(data, self.semantics.empty) for data in self.datasets]

    def _forms(self, tables: list[Table]) -> str:
        names, by_form = self.semantics.empty.variables, {}
        for form in _WORDS:
            nodes = {node for table in tables for node, each in table.forms.items() if each == form}
            by_form[form] = [names[node] for node in sorted(nodes) if names[node] not in self.contexts]
        usual, *others = sorted(
            (form for form in _WORDS if by_form[form]), key=lambda form: -len(by_form[form])
        )
        return ", and ".join(
            [_WORDS[usual], *(f"{_WORDS[form]} for {braced(by_form[form])}" for form in others)]
        )

    def _notes_on(self, data: Dataset, tables: list[Table]) -> Iterator[str]:
        names = self.semantics.empty.variables
        used = {names[node] for table in tables for node in table.forms}
        if not tables:
            yield "it gives no evidence: there are too few rows, or too few complete ones."
        elif unused := set(data.columns) - used - set(data.given):
            yield f"there are too few values of {braced(unused)} to use."
        if crowded := [
            name for name in used & data.labelled - data.ordinal if _levels(data, name) > MOST_CATEGORIES
        ]:
            yield f"only the {MOST_CATEGORIES} commonest categories of {braced(crowded)} are told apart."
        if determined := {names[node] for table in tables for node in _determined(table)} - set(
            self.contexts
        ):
            yield (
                f"each of {braced(determined)} is, at least in part, an exact function of other columns. That hides"
                " links and invents others: leave out the derived ones with --columns."
            )


def by_sampling(problem: Problem, options: Options) -> Sampled:
    if len(problem.variables) > MOST_VARIABLES:
        raise InputError(
            f"there are {len(problem.variables):,} variables, and data can be analysed for at most {MOST_VARIABLES}",
            hint="choose some with --columns",
        )
    confidence = options.confidence or CONFIDENCE
    if confidence > _HIGHEST_CONFIDENCE:
        raise InputError(f"sampled graphs cannot show a --confidence above {_HIGHEST_CONFIDENCE}")
    return Sampled(
        problem.semantics, problem.datasets, problem.contexts, confidence, options.effort, options.seed
    )


def _levels(data: Dataset, name: str) -> int:
    assert data.values is not None
    column = data.values[:, data.columns.index(name)]
    return len(np.unique(column[~np.isnan(column)]))


def _determined(table: Table) -> list[int]:
    correlations = table.correlations()
    if table.frame.rows <= len(correlations) + 1:  # Then any column is a function of the others.
        return []
    left = 1 / np.diag(np.linalg.inv(correlations + _DETERMINED**2 * np.eye(len(correlations))))
    nodes = [node for node, span in table.frame.spans.items() if np.abs(left[span]).min() < _DETERMINED]
    # Straight lines alone are caught when a table is read.
    return nodes if any(table.frame.widths[node] > 1 for node in nodes) else []


def _drawn_again(data: Dataset, seed: int, number: int) -> Dataset:
    if data.values is None:
        raise InputError(f"{data.name}: --bootstrap needs rows, not a covariance matrix")
    order = np.argsort(data.columns)
    values = shuffled(data.values[:, order])
    random = np.random.default_rng([seed, number, zlib.crc32(np.nan_to_num(values).tobytes())])
    return replace(data, values=values[random.integers(len(values), size=len(values))][:, np.argsort(order)])
