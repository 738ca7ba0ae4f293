"""Measurement error. A noisy variable is a latent true value, and its column is a child of that: its reading."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.io.tables.relations import NamedRelation
from satcausal.knowledge.formula import And, Derived, Edge, Formula, Noisy, Path, Statement, only_causes
from satcausal.knowledge.semantics import Semantics
from satcausal.names import braced, lag_of, lagged
from satcausal.problem.derived import stated
from satcausal.problem.problem import Problem
from satcausal.problem.series import window_for
from satcausal.problem.vocabulary import Vocabulary


def with_readings(problem: Problem) -> Problem:
    """The knowledge is already compiled, so its wildcards and assumptions speak only of the true values."""
    if not (readings := _reading_names(problem)):
        return problem
    if callable(oracle := problem.oracle):
        raise InputError("noisy() cannot be used with an oracle function", hint="give the oracle as a graph")
    variables, window, arrows = (*problem.window.series, *readings.values()), None, readings
    if problem.window.past:
        window = window_for(variables, problem.window.lags)
        variables, lags = window.variables, range(window.slices)
        arrows = {lagged(name, lag): lagged(readings[name], lag) for name in readings for lag in lags}
    semantics = Semantics(variables, problem.semantics.sigma)
    vocabulary = replace(problem.vocabulary, semantics=semantics, window=window, readings=readings | arrows)
    wording = f"only readings of {braced(readings)} are measured, each with an error of its own"
    errors = Statement(And(*_leaves(arrows, variables)), None, wording, implied=True)
    design = (Experiment(semantics.empty.layout.nodes),) if window and oracle else problem.design
    return replace(
        problem,
        vocabulary=vocabulary,
        datasets=tuple(_table(data, arrows) for data in problem.datasets),
        whole_datasets=tuple(_table(data, arrows) for data in problem.whole_datasets),
        arms=tuple(_table(data, arrows) for data in problem.arms),
        relations=tuple(_relation(row, vocabulary) for row in problem.relations),
        oracle=oracle and Graph(variables, [*oracle.directed, *arrows.items()], oracle.confounded),
        design=tuple(map(vocabulary.as_observed, design)),
        knowledge=(*map(vocabulary.in_window, problem.knowledge), errors),
    )


def _reading_names(problem: Problem) -> dict[str, str]:
    """By noisy variable. A formula of a noisy column is noisy too."""
    series, marks = problem.window.series, stated(Noisy, problem.knowledge)
    noisy = {name if name in series else lag_of(name)[0] for mark in marks for name in mark.names}
    noisy -= {*problem.latent, *problem.contexts}
    while more := {each.column for each in stated(Derived, problem.knowledge) if each.inputs & noisy} - noisy:
        noisy |= more
    suffix = " (measured)"
    while any(name + suffix in series for name in noisy):
        suffix += "'"
    return {name: name + suffix for name in series if name in noisy}


def _leaves(arrows: Mapping[str, str], variables: Sequence[str]) -> Iterator[Formula]:
    """A reading has no other edge. That it is on no loop is said outright, for whatever asks if loops are ruled out."""
    for name, reading in arrows.items():
        yield from only_causes([name], reading, variables)
        yield from (~Edge(reading, other) for other in variables if other != reading)
        yield ~Path(reading, reading)


def _table(data: Dataset, readings: Mapping[str, str]) -> Dataset:
    """What was set or pushed is the true value. A column is still its reading, which also selects the rows."""
    knocked_out = set(data.do).difference(data.columns)

    def recorded(name: str) -> str:
        return name if name in knocked_out else readings.get(name, name)

    renamed: dict[str, Any] = {}
    for key in ("columns", "given", "past", "labelled", "ordinal", "logged", "linear"):
        renamed[key] = type(names := getattr(data, key))(map(recorded, names))
    for key in ("categories", "held"):
        renamed[key] = {recorded(name): value for name, value in getattr(data, key).items()}
    return replace(data, **renamed)


def _relation(row: NamedRelation, vocabulary: Vocabulary) -> NamedRelation:
    """What is both set and given was knocked out, or else its reading was given. The weaker claim holds either way."""
    x, y = vocabulary.as_recorded((row.x, row.y))
    return row._replace(x=x, y=y, given=vocabulary.as_recorded(row.given, row.do if row.independent else ()))
