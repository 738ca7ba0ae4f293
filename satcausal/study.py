"""One problem, read once, that answers many questions."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from copy import copy
from dataclasses import replace
from functools import wraps
from itertools import islice
from pathlib import Path
from typing import Any, Concatenate, Literal, ParamSpec, TypeVar

from satcausal.backend import Backend
from satcausal.discovery.choice import choose
from satcausal.discovery.deadline import in_time
from satcausal.discovery.description import describe_assumptions
from satcausal.discovery.reasoner import Judgement, Reasoner
from satcausal.discovery.series_summary import SeriesSummary
from satcausal.discovery.summary import Summary, wanted_features
from satcausal.errors import InputError, OutOfTime, raise_all
from satcausal.findings.answers import Answer, Graphs, Suggestion
from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.graphs.graph import Graph
from satcausal.graphs.window import Window
from satcausal.io.graphs.opening import GraphSource, open_graph
from satcausal.io.sources import Sources, open_sources
from satcausal.knowledge.formula import Formula, Statement
from satcausal.models.heuristics import Heuristics
from satcausal.options import CONFIDENCE, Options
from satcausal.problem.repeats import summed_up
from satcausal.problem.resolution import resolve
from satcausal.problem.series import whole_graph
from satcausal.registry import Registry
from satcausal.result import CheckReport, EffectReport, Interrupted, Result
from satcausal.runtime.blas import one_blas_thread
from satcausal.runtime.clock import Clock, running
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.explain import Explainer
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Contradiction

_Stoppable = TypeVar("_Stoppable", Answer, Effect)

_LEVEL = 0.05
_ANSWERS: dict[str, Literal["always", "never", "sometimes"]] = {
    "present": "always",
    "absent": "never",
    "unknown": "sometimes",
}
_Arguments = ParamSpec("_Arguments")
_Reply = TypeVar("_Reply")


def _may_name_dummies(
    method: Callable[Concatenate[Study, _Arguments], _Reply],
) -> Callable[Concatenate[Study, _Arguments], _Reply]:
    """What names a dummy that was joined into a variable is put to the same study with the dummies apart."""

    @wraps(method)
    def tried(self: Study, /, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Reply:
        try:
            return method(self, *arguments, **keywords)
        except InputError:
            if self._sources_apart:
                with suppress(InputError):
                    self._apart = apart = self._apart or self._with_dummies_apart(self._sources_apart)
                    reply = method(apart, *arguments, **keywords)
                    if len(apart._added) > len(self._added):  # It now knows of them.
                        vars(self).update(vars(apart))
                    return reply
            raise

    return tried


class Study:
    """Inputs are paths, knowledge text, formulas, DataFrames or `Data`. Options are those of docs/options.md.

    >>> study = Study(oracle="a -> c \\n b -> c", knowledge="assume sufficient \\n assume acyclic")
    >>> study.ask("a -> c").answer
    'always'
    """

    _heuristics = Heuristics()

    def __init__(self, *inputs: object, **keywords: Any) -> None:
        started = time.time()
        self._options = Options.from_keywords(keywords)
        self._read(open_sources(inputs, self._options))
        self._time_spent_reading = time.time() - started

    def _read(self, sources: Sources) -> None:
        options = self._options
        self._problem = problem = resolve(sources, options)
        self._sources_apart = replace(sources, joins_dummies=False) if problem.vocabulary.dummies else None
        self._apart: Study | None = None
        self._added: list[object] = []
        self._approach = choose(problem, options, self._heuristics)
        self._clock = Clock(progress=options.progress)
        backend = _backend(problem.vocabulary.registry, options.backend)
        self._setup = Setup(backend, options.solver, options.strategy == "paper")
        # The user's own code may have side effects, so it leaves this process only on request.
        has_own_code = options.plugins or callable(options.test) or callable(problem.oracle)
        jobs = options.jobs or (1 if has_own_code else None)
        self._workers = Workers(jobs, options.scheduler)
        self._reasoner: Reasoner | None = None

    @property
    def variables(self) -> tuple[str, ...]:
        return self._problem.window.series

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the inputs, and choices made on the user's behalf."""
        self._approach.prepare()
        return self._notes_so_far()

    @property
    def sources(self) -> tuple[Path, ...]:
        """The files that were read."""
        return self._problem.paths

    def discover(self, *, reasons: bool = False) -> Result:
        """The status of every feature. If time runs out, those not yet settled are `undecided`.

        With `reasons`, and no weights, each settled feature gets a minimal set of reasons.
        """
        summary = self._summary()
        self._restart_clock()
        if self._clock.deadline is not None:
            self._clock.deadline -= summary.least_seconds()

        def full() -> Result:
            reasoner.solve()
            reasoner.review()
            summary.measure(reasoner)
            if self._options.bootstrap:
                summary.stability = self._bootstrap(reasoner)
            if reasons and reasoner.method == "exact":
                summary.explain(reasoner, self._setup)
            with self._clock.until(None):
                return summary.result(reasoner, None)

        def draft() -> Result:
            reasoner.solve()
            return summary.result(reasoner, "timeout")

        try:
            with self._working(restart=False) as reasoner:
                summary = self._summary()  # The data are modelled by now.
                return in_time(reasoner, self._clock, full, draft)
        except OutOfTime:
            with self._reasoner.at("bare") if self._reasoner else nullcontext():
                return summary.result(self._reasoner, "timeout")
        except KeyboardInterrupt:
            with self._clock.until(None):
                raise Interrupted(summary.result(self._reasoner, "interrupt")) from None

    @_may_name_dummies
    def ask(self, statement: str | Formula) -> Answer:
        """Whether a statement is true in all the graphs that fit, in none, or in some."""
        question = self._problem.vocabulary.question(statement)
        with self._working() as reasoner:
            return self._best_so_far(
                reasoner, lambda: _answer(question, reasoner.judge(question.formula), self._problem.window)
            )

    @_may_name_dummies
    def why(self, statement: str | Formula) -> Answer:
        """Like `ask`, with a minimal set of tests and statements that force the answer."""
        question = self._problem.vocabulary.question(statement)
        with self._working() as reasoner:
            judgement = reasoner.judge(question.formula)
            answer = _answer(question, judgement, self._problem.window)
            if answer.answer == "sometimes":
                return answer
            opposite = ~question.formula if answer.answer == "always" else question.formula
            with closing(Explainer(reasoner.citable_grounds(judgement.support), self._setup)) as explainer:
                reasons = tuple(explainer.conflict_with(opposite))
                return replace(answer, reasons=reasons, minimal=explainer.minimal)

    def graphs(self, limit: int = 10) -> Graphs:
        """Up to `limit` of the graphs that fit, sparse ones first."""
        if not isinstance(limit, int) or limit < 1:
            raise InputError(f"--limit must be a whole number, 1 or more, not {limit!r}")
        if self._options.lags and not self._problem.datasets:
            raise InputError("graphs cannot be listed for time series (--lags) without data")
        found: list[tuple[Graph, float | None]] = []
        try:
            with self._working() as reasoner:
                for graph, cost in islice(reasoner.graphs(), limit + 1):
                    found.append((self._problem.window.once(graph), cost))
                    self._clock.report("Listing graphs", len(found), limit)
        except OutOfTime:
            return _listing(found, limit, "timeout")
        except KeyboardInterrupt:
            raise Interrupted(_listing(found, limit, "interrupt")) from None
        return _listing(found, limit, None)

    @_may_name_dummies
    def suggest(
        self, candidates: object = None, *, goal: str | Formula | None = None, samples: int | None = None
    ) -> list[Suggestion]:
        """Experiments, best first, by how many open features they would settle, or whether they would settle `goal`."""
        from satcausal.review.suggest import Planner

        if self._options.lags:
            raise InputError("suggest cannot be used on time series (--lags), which take no experiments")
        planner = Planner(self._problem, candidates, samples)
        question = None if goal is None else self._problem.vocabulary.question(goal).formula
        with self._working() as reasoner:
            return planner.rank(
                reasoner, question, self._approach.max_given, self._options.seed, self._setup, self._workers
            )

    @_may_name_dummies
    def effect(
        self, cause: str | None = None, outcome: str | None = None, *, graph: object = None
    ) -> EffectReport:
        """The total effect: what to adjust for, its size, or why it is not identified.

        It is that in `graph`, whose marks may name the two ends; or else in every graph that fits.
        """
        with running(self._clock):
            return self._effect(cause, outcome, graph)

    def _effect(self, cause: str | None, outcome: str | None, graph: object) -> EffectReport:
        from satcausal.effects.drawn import by_graph, marked_ends
        from satcausal.effects.inquiry import by_discovery, require_ends
        from satcausal.effects.knowledge import by_knowledge

        problem, setup = replace(self._problem, datasets=self._problem.whole_datasets), self._setup
        self._restart_clock()
        if problem.window.past:
            return self._effect_report(self._responses(cause, outcome, graph))
        if graph is not None:
            source = self._open_graph(graph)
            ends = require_ends(*marked_ends(cause, outcome, source), problem)
            check = self._check(source, _LEVEL, in_full=False) if problem.datasets else None
            return self._effect_report(by_graph(*ends, source, check, problem, setup))
        ends = require_ends(cause, outcome, problem)
        if (effect := by_knowledge(*ends, problem, setup)) is None:
            with self._working(restart=False) as reasoner:
                effect = self._best_so_far(
                    reasoner, lambda: by_discovery(*ends, problem, reasoner, self._options, setup)
                )
            effect = replace(effect, assumptions=tuple(describe_assumptions(problem, self._approach)))
        return self._effect_report(effect)

    def _effect_report(self, effect: Effect) -> EffectReport:
        notes, evidence = (
            tuple(summed_up(each, self._problem.datasets)) for each in (effect.notes, effect.evidence)
        )
        return EffectReport(**vars(replace(effect, notes=notes, evidence=evidence)))

    def check_graph(self, graph: object, *, level: float = _LEVEL) -> CheckReport:
        """Whether the data reject an independence that the graph implies. It may be in any form that `oracle` takes."""
        self._restart_clock()
        return CheckReport(**vars(self._check(self._open_graph(graph), level, in_full=True)))

    @_may_name_dummies
    def add(self, knowledge: object) -> None:
        """Take on more statements. If they contradict the rest, the study stays as it was."""
        more = self._problem.vocabulary.knowledge(knowledge)
        problem = self._problem.knowing(more)
        with self._working(also=more.statements) as reasoner:
            reasoner.require_consistency()  # This also puts any unasked questions to an oracle function.
            self._reasoner = self._approach.extended(reasoner, more.statements, self._setup, self._workers)
        self._problem = problem
        self._added, self._apart = [*self._added, knowledge], None

    def check(self) -> Result:
        """What was read, as a result with no features. Raises `Contradiction` if the hard evidence conflicts."""
        raise_all(self._problem.unmatched)
        with self._working() as reasoner:
            reasoner.require_consistency()
        return replace(
            self._summary().result(reasoner, None), features=(), links=(), adjacencies=(), pag=None
        )

    def _with_dummies_apart(self, sources: Sources) -> Study:
        apart = copy(self)
        apart._read(sources)
        for knowledge in self._added:
            apart.add(knowledge)
        return apart

    def _responses(self, cause: str | None, outcome: str | None, graph: object) -> Effect:
        from satcausal.effects.drawn import marked_ends
        from satcausal.effects.inquiry import require_ends
        from satcausal.effects.responses import responses, verdicts_in

        problem, confidence = self._problem, self._options.confidence or CONFIDENCE
        features = wanted_features(problem, self._approach, self._options)
        if graph is None:
            ends = require_ends(cause, outcome, problem)

            def discovered() -> Effect:
                reasoner.solve()
                return responses(*ends, problem, features, reasoner.verdict, confidence, "discovery")

            with self._working(restart=False) as reasoner:
                effect = self._best_so_far(reasoner, discovered)
        else:
            source = self._open_graph(graph)
            ends = require_ends(*marked_ends(cause, outcome, source), problem)
            verdicts = verdicts_in(whole_graph(source.sketch, problem.window, source.name), features)
            effect = responses(*ends, problem, features, verdicts, confidence, "graph")
            if problem.datasets and (check := self._check(source, _LEVEL, in_full=False)).implied:
                warning = () if check.fits else ("The data reject your graph. `check --graph` says where.",)
                effect = replace(effect, graph_fits=check.fits, notes=warning)
        return replace(effect, assumptions=tuple(describe_assumptions(problem, self._approach)))

    def _open_graph(self, graph: object) -> GraphSource:
        source = open_graph(graph, "graph", self._options.encoding, bool(self._options.lags))
        return replace(source, sketch=source.sketch.merged(self._problem.vocabulary.dummies))

    def _check(self, source: GraphSource, level: float, in_full: bool) -> GraphCheck:
        from satcausal.review.check.verdict import check_graph

        model, test = self._approach.model, self._options.test
        with running(self._clock):
            self._approach.prepare()
            return check_graph(source, self._problem, model, test, level, self._setup, in_full)

    def _best_so_far(self, reasoner: Reasoner, work: Callable[[], _Stoppable]) -> _Stoppable:
        return in_time(reasoner, self._clock, work, lambda: replace(work(), stopped="timeout"))

    def _summary(self) -> Summary:
        kind = SeriesSummary if self._problem.window.past else Summary
        if self._reasoner is not None:
            features = self._reasoner.features
        else:
            features = wanted_features(self._problem, self._approach.so_far(), self._options)
        return kind(self._problem, self._approach, self._options, features)

    def _notes_so_far(self) -> tuple[str, ...]:
        """Without modelling the data, which takes long on a wide table."""
        return self._problem.summed_up(*self._approach.so_far().notes())

    def _model_in_time_left(self) -> None:
        with running(self._clock):
            self._approach.prepare()

    def _restart_clock(self) -> None:
        timeout, spent, self._time_spent_reading = self._options.timeout, self._time_spent_reading, 0.0
        self._clock.restart(None if timeout is None else timeout - spent)

    @contextmanager
    def _working(self, also: tuple[Statement, ...] = (), restart: bool = True) -> Iterator[Reasoner]:
        with running(self._clock), self._question(also, restart) as reasoner:
            yield reasoner

    @contextmanager
    def _question(self, also: tuple[Statement, ...], restart: bool) -> Iterator[Reasoner]:
        """Runs one question against the clock, explains a contradiction, and cleans up."""
        if restart:
            self._restart_clock()
        try:
            if self._reasoner is None:
                self._approach.prepare()
                self._clock.tick()
                features = wanted_features(self._problem, self._approach, self._options)
                self._reasoner = self._approach.reasoner(
                    self._problem.knowledge, features, self._setup, self._workers
                )
            with one_blas_thread() if self._reasoner.method == "sample" else nullcontext():
                yield self._reasoner
        except Contradiction:
            assert self._reasoner is not None
            instance = self._reasoner.instance
            instance = replace(instance, knowledge=(*instance.knowledge, *also))
            with closing(Explainer(instance, self._setup)) as explainer:
                raise explainer.contradiction() from None
        except KeyboardInterrupt:
            if self._reasoner is not None:
                self._reasoner.close()
            raise
        finally:
            self._workers.close()

    def _bootstrap(self, reasoner: Reasoner) -> dict[int, float]:
        from satcausal.discovery.bootstrap import Bootstrap

        bootstrap = Bootstrap(self._approach, self._problem.knowledge, reasoner.features, self._setup)
        return bootstrap.stability(reasoner, self._options.bootstrap, self._workers)


def discover(*inputs: object, **options: Any) -> Result:
    """The status of every edge, confounder and ancestral relation. The arguments are those of `Study`."""
    return Study(*inputs, **options).discover()


def _backend(registry: Registry, name: str) -> type[Backend]:
    backend = registry.get("backend", name)
    if not (isinstance(backend, type) and issubclass(backend, Backend)):
        raise InputError(f'the backend "{name}" must be a subclass of satcausal.Backend')
    if backend.__abstractmethods__:
        raise InputError(f'the backend "{name}" lacks {" and ".join(sorted(backend.__abstractmethods__))}')
    return backend


def _answer(question: Statement, judgement: Judgement, window: Window) -> Answer:
    verdict, proved = judgement.verdict, judgement.proved
    witness, counterexample = (
        each and window.once(each) for each in (judgement.witness, judgement.counterexample)
    )
    answer = Answer(question.text, _ANSWERS[verdict.status], witness, counterexample, verdict.margin, proved)
    return replace(answer, probability=verdict.probability, doubt=verdict.doubt)


def _listing(
    found: list[tuple[Graph, float | None]], limit: int, stopped: Literal["timeout", "interrupt"] | None
) -> Graphs:
    shown = sorted(
        found[:limit], key=lambda priced: (priced[1] or 0, priced[0].edges.bit_count(), priced[0].edges)
    )
    costs = tuple(cost for _, cost in shown if cost is not None)
    return Graphs(
        tuple(graph for graph, _ in shown), costs or None, len(found) <= limit and not stopped, stopped
    )
