"""Says what a run was given and what it assumes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence, Set
from itertools import compress

from satcausal.dataset import Dataset
from satcausal.discovery.reasoner import Reasoner
from satcausal.findings.features import Setting
from satcausal.findings.grounds import (
    Assumption,
    Dispute,
    Grounds,
    Input,
    Piece,
    Stated,
    Treatment,
    without_folders,
)
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Statement
from satcausal.knowledge.rules import Rules
from satcausal.names import braced, lag_of, natural_order, quoted
from satcausal.notes import MOST_REPEATS
from satcausal.options import Options
from satcausal.problem.problem import Problem
from satcausal.wording import counted, some

_Lister = Callable[[Set[str]], Piece]
_LONG_LIST = 152
"""In characters. From this length on, a brief line only counts the variables."""


def describe_grounds(problem: Problem, reasoner: Reasoner) -> Grounds:
    inputs = _inputs(problem, reasoner, without_folders, _counted_if_long)
    stated = (Stated(each.text, each.place) for each in problem.said)
    return Grounds(tuple(inputs), assumptions_of(problem, reasoner), tuple(stated))


def describe_disputes(disputes: Iterable[tuple[Statement, str]]) -> tuple[Dispute, ...]:
    return tuple(Dispute(Stated(each.text, each.place), evidence) for each, evidence in disputes)


def describe_inputs(problem: Problem, reasoner: Reasoner) -> tuple[str, ...]:
    return tuple(map(str, _inputs(problem, reasoner, str, natural_order)))


def _inputs(
    problem: Problem, reasoner: Reasoner, named: Callable[[str], str], listed: _Lister
) -> Iterator[Input]:
    for each in alike(problem.datasets):
        name, contents = _name(each, named), (_size(each), *_describe(each, problem.contexts, listed))
        treatments = [*map(reasoner.treatment, each)]
        if len(set(treatments)) == 1:
            yield Input(name, contents, treatments[0])
        else:
            yield Input(name, (*contents, f"; {commonest(treatments)}"))
    for origin, count in Counter(relation.source.file for relation in problem.relations).items():
        yield Input(named(origin), counted(count, "listed relation"))
    if problem.oracle is not None:
        kind = "a known graph" if isinstance(problem.oracle, Graph) else "a function"
        count = len(problem.design)
        is_passive = count == 1 and not problem.design[0].do
        design = "observed passively" if is_passive else f"in {count} experiment{'s' * (count > 1)}"
        selection = _naming(", with selection by ", problem.selection)
        yield Input(named(problem.oracle_name), (f"{kind} that answers the tests, {design}", *selection))


def _counted_if_long(names: Set[str]) -> Piece:
    return natural_order(names) if len(braced(names)) < _LONG_LIST else counted(len(names), "variable")


def _naming(words: str, names: Collection[str]) -> tuple[Piece, ...]:
    """Nothing if there are no names."""
    return (words, natural_order(names)) if names else ()


def sized(datasets: Sequence[Dataset]) -> str:
    """The start of a line on one data set, or on a series of them."""
    return f"{_name(datasets, str)}: {_size(datasets)}"


def _name(datasets: Sequence[Dataset], named: Callable[[str], str]) -> str:
    tables = natural_order(data.table or data.name for data in datasets)
    conditions = datasets[0].name.removeprefix(tables[0]) if len(datasets) == 1 else ""
    return named(some(tables)) + conditions


def _size(datasets: Sequence[Dataset]) -> str:
    first, fewest = datasets[0], min(data.rows for data in datasets)
    unit = "window" if first.past else "row"
    if len(datasets) == 1:
        return counted(first.rows, unit)
    most, kind = max(data.rows for data in datasets), "experiment" if first.do or first.soft else "data set"
    rows = f"{fewest:,} to " * (fewest < most) + counted(most, unit)
    return f"{counted(len(datasets), kind)} of {rows}"


def commonest(treatments: Iterable[Treatment]) -> str:
    """Besides the commonest, only that some were not used is worth saying."""
    counts = Counter(treatments)
    shown = dict.fromkeys([counts.most_common()[0][0], *counts.keys() & {Treatment("unused")}])
    return "; ".join(f"{each}" + f" ({counts[each]:,} of them)" * (len(counts) > 1) for each in shown)


def _describe(datasets: Sequence[Dataset], contexts: tuple[str, ...], listed: _Lister) -> Iterator[Piece]:
    data, is_one = datasets[0], len(datasets) == 1
    measured = {name for each in datasets for name in each.columns}.difference(data.contexts)
    if data.past:
        slices = len(data.columns) // (len(data.columns) - len(data.past))
        yield from (f" of {slices} steps of ", listed({lag_of(name)[0] for name in measured}))
        return
    is_partial = any(measured.difference(each.columns, each.do) for each in datasets)
    yield from (f" of {'some of ' * is_partial}", listed(measured))
    if data.weights is not None:
        yield ", weighted"
    if data.positions is not None:
        yield ", which resemble their neighbours"
    elif data.groups is not None:
        yield f", in {counted(int(data.groups.max()) + 1, 'group') if is_one else 'groups'}"
    knocked_out = [natural_order(set(each.do) & set(each.given)) for each in datasets]
    if data.do:
        yield from (*_with([each.do for each in datasets], listed), " set")
    if any(knocked_out):
        yield from (
            " (",
            knocked_out[0] if is_one else "all" if all(knocked_out) else "some",
            " knocked out)",
        )
    if data.soft:
        yield from (*_with([each.soft for each in datasets], listed), " pushed")
    if data.batch:
        yield f", in batch {quoted(data.batch)}"
    yield from _naming(", selected by ", set(data.given).difference(data.do, contexts))
    if categories := measured & {name for each in datasets for name in compress(each.columns, each.discrete)}:
        yield from ("; categories: ", "all" if categories == measured else natural_order(categories))
    if ordinal := {name for each in datasets for name in each.ordinal}:
        yield from ("; ordinal: ", "all" if ordinal >= measured else natural_order(ordinal))


def _with(targets: Sequence[tuple[str, ...]], listed: _Lister) -> tuple[str, Piece]:
    names, most = {name for each in targets for name in each}, max(map(len, targets))
    if len(set(targets)) == 1:
        return ", with ", natural_order(names)
    return f", each with {'one' if most == 1 else f'up to {most}'} of ", listed(names)


def assumptions_of(problem: Problem, reasoner: Reasoner) -> tuple[Assumption, ...]:
    about_data = *about_rows(problem), *reasoner.assumptions(), *problem.evidence
    return Assumption("faithfulness"), *about_graphs(problem), *about_data


def about_graphs(problem: Problem) -> Iterator[Assumption]:
    rules, window = Rules(problem.semantics, (each.formula for each in problem.facts)), problem.window
    if window.past:
        yield Assumption("stationarity", (counted(window.lags, "step"),))
    if rules.forbid_cycles:
        yield Assumption("acyclic_within_step" if window.past else "acyclic")
    else:
        yield Assumption("nonlinear_loops" if problem.semantics.sigma else "linear_loops")
    allowed = problem.semantics.empty.layout.confounders & window.classes & ~rules.edges[False]
    yield Assumption("confounding" if allowed else "sufficiency")


def about_rows(problem: Problem) -> Iterator[Assumption]:
    if problem.datasets and not problem.window.past:
        exception = _naming(", but for ", problem.selection)
        if any(data.weights is not None for data in problem.datasets):
            exception += (", beyond what their weights undo",)
        units = "groups of rows" if any(data.groups is not None for data in problem.datasets) else "rows"
        if any(data.positions is not None for data in problem.datasets):
            units = "long blocks of rows"
        yield Assumption("independent_rows", (units, exception or ""))
    if problem.contexts:
        yield Assumption("exogenous_contexts")


def describe_settings(problem: Problem, reasoner: Reasoner, options: Options) -> dict[str, Setting]:
    shown = ["backend", "solver", "strategy", "criterion", "seed"]
    shown += ["log", "effort", "bootstrap"] if problem.datasets or problem.relations else []
    shown += ["lags"] if options.lags else []
    return {name: getattr(options, name) for name in shown} | reasoner.settings()


def alike(datasets: Sequence[Dataset]) -> list[list[Dataset]]:
    """Many data sets of one kind together, and each other one alone."""
    kinds: dict[tuple[object, ...], list[Dataset]] = defaultdict(list)
    for data in datasets:
        selected, rows = (
            frozenset(data.given).difference(data.do),
            (data.weights is None, data.groups is None),
        )
        kinds[bool(data.do), bool(data.soft), data.batch, data.contexts, selected, rows].append(data)
    many = {kind[0]: kind for kind in kinds.values() if len(kind) > MOST_REPEATS}
    later = {data for kind in many.values() for data in kind[1:]}
    return [many.get(data, [data]) for data in datasets if data not in later]
