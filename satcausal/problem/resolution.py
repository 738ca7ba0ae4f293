"""From sources to a problem."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from satcausal.data.variables import Measurements, gather_variables, in_column_order
from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.io.graphs.opening import GraphSource
from satcausal.io.sources import Sources
from satcausal.knowledge.formula import And, Confounder, Derived, Edge, Statement
from satcausal.knowledge.language.document import text_of, tokens_of
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.semantics import Semantics
from satcausal.names import quoted
from satcausal.notes import Note
from satcausal.options import Options
from satcausal.problem.derived import found_derivations, stated, without_derived
from satcausal.problem.evidence import with_evidence
from satcausal.problem.problem import Problem
from satcausal.problem.readings import with_readings
from satcausal.problem.series import (
    refuse_what_needs_independent_rows,
    series_in,
    unrolled_graph,
    window_for,
)
from satcausal.problem.vocabulary import Vocabulary
from satcausal.registry import Registry


def resolve(sources: Sources, options: Options, registry: Registry | None = None) -> Problem:
    registry = registry or Registry(options.plugins)
    refuse_what_needs_independent_rows(sources, options)
    if options.lags:
        problem = _resolve_series(sources, options, options.lags, registry)
    else:
        problem = _resolve_rows(sources, options, registry)
    return with_evidence(with_readings(problem), options.evidence)


def _resolve_rows(sources: Sources, options: Options, registry: Registry) -> Problem:
    selection = _selection(sources)
    if options.columns is not None:  # Without what selected the rows, its effects would pass for causes.
        options = replace(options, columns=(*options.columns, *selection))
    measured = _measurements(sources, options)
    source = sources.oracle
    oracle = (
        _projected(source, options.columns, sources.latent) if isinstance(source, GraphSource) else source
    )
    drawn = oracle.variables if isinstance(oracle, Graph) else ()
    variables, on_variables = gather_variables(sources, measured, drawn, options.columns)
    semantics = Semantics(variables, options.criterion == "sigma")
    latent = tuple(sources.latent)
    vocabulary = Vocabulary(
        semantics, registry, measured.left_out, measured.dummies, options.encoding, latent=latent
    )
    compiled = vocabulary.compile(_without_stray_experiments(sources))
    notes = [*registry.broken, *compiled.notes, *measured.notes, *on_variables]
    if len(variables) < 2:
        hint = "give data, an --oracle graph, or a line such as: variables {a, b, c}"
        raise InputError("at least two variables are needed", hint=" ".join(map(str, notes)) or hint)
    if options.columns is not None:
        notes += _on_dropped_columns(semantics, compiled.statements)
    found, on_found = found_derivations(measured.identities, compiled.statements, variables)
    formulas = stated(Derived, (*compiled.statements, *found))
    whole = [_given(data, variables, measured.contexts) for data in measured.datasets]
    tables = [without_derived(data, formulas) for data in whole]
    datasets = [data for data in tables if len(data.columns) > 1]
    return Problem(
        vocabulary=vocabulary,
        columns=in_column_order(variables, sources, measured),
        contexts=measured.contexts,
        datasets=tuple(datasets),
        whole_datasets=tuple(data for data in whole if len(data.columns) > 1),
        arms=tuple(data for data in tables if len(data.columns) == 1),
        relations=tuple(sources.relations),
        oracle=Graph(variables, oracle.directed, oracle.confounded) if isinstance(oracle, Graph) else oracle,
        oracle_name=source.name if isinstance(source, GraphSource) else "the oracle",
        design=tuple(map(vocabulary.as_observed, _design(compiled.experiments, source, semantics.empty))),
        knowledge=(*compiled.statements, *found, *_by_design(variables, measured)),
        unmatched=compiled.unmatched,
        notes=(*notes, *on_found, *_on_constants(datasets, (*measured.contexts, *selection))),
        paths=compiled.paths,
    )


def _resolve_series(sources: Sources, options: Options, lags: int, registry: Registry) -> Problem:
    """Its variables are those of a window."""
    measured, source, datasets = _measurements(sources, options), sources.oracle, []
    if measured.datasets:
        from satcausal.problem.windows import windowed, without_baselines  # They bring numpy.

        for data in measured.datasets:  # Too wide a window is refused before any work on it.
            window_for(data.columns, lags)
        measured = without_baselines(measured, lags + 2)
    drawn = series_in(source.sketch, options.columns) if isinstance(source, GraphSource) else ()
    series, notes = gather_variables(sources, measured, drawn, options.columns)
    if len(series) < 2:
        raise InputError("at least two series are needed", hint=" ".join(map(str, measured.notes)))
    window = window_for(series, lags)
    semantics = Semantics(window.variables, options.criterion == "sigma")
    latent = tuple(sources.latent)
    vocabulary = Vocabulary(
        semantics, registry, measured.left_out, measured.dummies, options.encoding, window, latent
    )
    compiled = vocabulary.compile(sources)
    for data in measured.datasets:
        table, on_table = windowed(data, window.slices)
        datasets += [table] if len(data.columns) > 1 else []
        notes += on_table
    oracle = (
        unrolled_graph(source.sketch, window, source.name, True) if isinstance(source, GraphSource) else None
    )
    stationarity = registry.get("constraint", "stationary")(window.variables)
    return Problem(
        vocabulary=vocabulary,
        columns=in_column_order(series, sources, measured),
        contexts=(),
        datasets=tuple(datasets),
        whole_datasets=tuple(datasets),
        arms=(),
        relations=(),
        oracle=oracle,
        oracle_name=source.name if isinstance(source, GraphSource) else "the oracle",
        design=(vocabulary.as_observed(Experiment(window.layout.nodes)),) if oracle else (),
        knowledge=(Statement(stationarity, None, "assume stationary", implied=True), *compiled.statements),
        unmatched=compiled.unmatched,
        notes=(*registry.broken, *compiled.notes, *measured.notes, *notes),
        paths=compiled.paths,
    )


def _projected(source: GraphSource, chosen: Sequence[str] | None, declared: Iterable[str]) -> Graph:
    """What is declared latent stays a node, whatever the drawing and --columns say."""
    sketch = source.sketch.keeping(chosen)
    return replace(sketch, latent=sketch.latent.difference(declared)).projected()


def _selection(sources: Sources) -> list[str]:
    """The variables that some source says its rows were selected by."""
    names = [name for data, _ in sources.data for name in data.selected]
    clauses = (each.clauses().get("selected") for each in sources.experiments)
    tokens = (token for clause in clauses if clause for token in tokens_of(clause))
    names += [text_of(token) for token in tokens if token.type != "WILDCARD"]
    return names + (sorted(sources.oracle.sketch.selected) if isinstance(sources.oracle, GraphSource) else [])


def _design(listed: Sequence[Experiment], oracle: object, empty: Graph) -> tuple[Experiment, ...]:
    """With no experiments stated, all is observed once. Selection that the graph marks holds in each."""
    if oracle is None:
        return ()
    selected = empty.node_set(oracle.sketch.selected) if isinstance(oracle, GraphSource) else 0
    return tuple(
        Experiment(each.measured & ~selected, each.do, each.given | selected)
        for each in listed or [Experiment(empty.layout.nodes)]
    )


def _measurements(sources: Sources, options: Options) -> Measurements:
    if not sources.data and (options.counts, options.weights, options.groups) == (None, None, None):
        return Measurements()
    from satcausal.data.datasets import measurements  # It brings numpy, which an oracle can do without.

    return measurements(sources, options)


def _without_stray_experiments(sources: Sources) -> Sources:
    if sources.oracle is not None or not sources.experiments:
        return sources
    hint = 'give a graph with --oracle, or describe real data with: data "file.csv" do {...}'
    error = InputError("an experiment needs an oracle", sources.experiments[0].source, hint)
    return replace(sources, experiments=[], errors=[*sources.errors, error])


def _given(data: Dataset, variables: Sequence[str], contexts: Sequence[str]) -> Dataset:
    """A constant column counts if it is a variable. A context that the rows lack was held at "off"."""
    held = (name for name in data.given if name in variables and name not in contexts)
    given = (*held, *(name for name in contexts if name not in data.contexts))
    return replace(data, given=given, held={name: data.held[name] for name in given if name in data.held})


def _by_design(variables: Sequence[str], measured: Measurements) -> Iterator[Statement]:
    # Joint Causal Inference: the experimenter chose the conditions without regard to the system.
    for context in (contexts := measured.contexts):
        causes = [~Edge(name, context) for name in variables if name != context]
        confounders = [~Confounder(name, context) for name in variables if name not in contexts]
        yield Statement(And(*causes, *confounders), None, f"the context {context} is exogenous", implied=True)
    for batch in filter(variables.__contains__, measured.batches):
        causes = [~Edge(name, batch) for name in variables if name not in measured.batches]
        yield Statement(And(*causes), None, f"no measurement causes the batch {quoted(batch)}")


def _on_dropped_columns(semantics: Semantics, statements: Sequence[Statement]) -> Iterator[str]:
    if Rules(semantics, [statement.formula for statement in statements]).direct_bans:
        yield (
            "With --columns, a path through a dropped column is an edge, and a dropped common cause is hidden."
            " Knowledge that forbids an edge or a confounder forbids those too."
        )


def _on_constants(datasets: Sequence[Dataset], explained: Sequence[str]) -> Iterator[Note]:
    for data in datasets:
        if names := [name for name in data.given if name not in (*data.do, *explained)]:
            text = f"its rows are taken as selected by {', '.join(names)}, so each test is given that."
            yield Note(data.name, f'{text} If it was set instead, say so with "do".', "selection")
