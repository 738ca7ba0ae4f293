"""One problem, read once, that answers many questions."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from threading import Event
from typing import Any, Literal, TypeVar

from satcausal.backend import Backend
from satcausal.dataset import Dataset
from satcausal.discovery.bootstrap import stability
from satcausal.discovery.choice import choose
from satcausal.discovery.description import assumptions_of, describe_disputes, describe_settings
from satcausal.discovery.inference import Inference, Judgement
from satcausal.discovery.preview import previewed
from satcausal.discovery.reasoner import Reasoner
from satcausal.discovery.reasons import reasons_for
from satcausal.discovery.series_summary import SeriesSummary
from satcausal.discovery.summary import Summary, wanted_features
from satcausal.errors import InputError, OutOfTime, raise_all
from satcausal.findings.advice import Question
from satcausal.findings.answers import Suggestion
from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.findings.features import Findings
from satcausal.findings.grounds import Dispute
from satcausal.graphs.graph import Graph
from satcausal.graphs.window import Window
from satcausal.io.graphs.opening import GraphSource, open_graph
from satcausal.io.sources import Sources, open_sources, with_other_claims
from satcausal.knowledge.formula import Formula, Statement, all_but
from satcausal.models.heuristics import Heuristics
from satcausal.notes import summed_up
from satcausal.options import CONFIDENCE, Options, taking_options
from satcausal.problem.problem import Problem
from satcausal.problem.resolution import resolve
from satcausal.problem.series import series_in, unrolled_graph, whole_graph
from satcausal.registry import Registry
from satcausal.report.knowledge import AuditReport, DiffReport, StarterReport
from satcausal.report.notebook import Listing
from satcausal.report.text.answers import questions_report, suggestions_report
from satcausal.result import Answer, CheckReport, EffectReport, Graphs, Interrupted, Result
from satcausal.review.audit import about_data, audit, refutation
from satcausal.review.diff import Side, between_studies, of_no_consequence
from satcausal.review.planning.goals import read_goal
from satcausal.review.planning.planner import Planner
from satcausal.runtime.blas import one_blas_thread
from satcausal.runtime.clock import Cancelled, Clock, against, current, report, running, tick
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.explain import Explainer
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Contradiction

_Stoppable = TypeVar("_Stoppable", Answer, Effect)
_Disputable = TypeVar("_Disputable", Result, EffectReport)
_Stop = Literal["timeout", "interrupt"]

_LEVEL = 0.05
_ANSWERS: dict[str, Literal["always", "never", "sometimes"]] = {
    "present": "always",
    "absent": "never",
    "unknown": "sometimes",
}


class Study:
    """Inputs are paths, knowledge text, formulas, DataFrames or `Data`. Options are those of docs/options.md.

    >>> study = Study(oracle="a -> c \\n b -> c", knowledge="assume sufficient \\n assume acyclic")
    >>> study.ask("a -> c").answer
    'always'
    """

    _heuristics = Heuristics()
    _problem: Problem
    _reasoner: Reasoner

    @taking_options
    def __init__(self, *inputs: object, **keywords: Any) -> None:
        started, options = time.time(), Options.from_keywords(keywords)
        self._open(open_sources(inputs, options), options)
        self._time_spent_reading = time.time() - started

    def _open(self, sources: Sources, options: Options, earlier: Study | None = None) -> None:
        registry = earlier._problem.vocabulary.registry if earlier else None
        problem, model = resolve(sources, options, registry), None
        if earlier and problem.has_tables_of(known := earlier._problem):
            problem = replace(problem, datasets=known.datasets, arms=known.arms)
            model = earlier._reasoner.model
        self._sources, self._options, self._problem = sources, options, problem
        backend = _backend(problem.vocabulary.registry, options.backend)
        self._setup = Setup(backend, options.solver, options.strategy == "paper")
        # The user's own code may have side effects, so it leaves this process only on request.
        has_own_code = options.plugins or callable(options.test) or callable(problem.oracle)
        self._workers = Workers(options.jobs or (1 if has_own_code else None), options.scheduler)
        self._reasoner = choose(problem, options, self._heuristics, self._setup, self._workers, model)
        self._alone: Side | None = None
        """What the evidence says with no knowledge, once an audit has needed it."""

    @property
    def variables(self) -> tuple[str, ...]:
        return self._problem.vocabulary.names

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings about the inputs, and choices made on the user's behalf."""
        self._reasoner.prepare()
        return self.notes_so_far

    @property
    def notes_so_far(self) -> tuple[str, ...]:
        """The `notes` that need no waiting. The rest come once a question has modelled the data."""
        return summed_up((*self._problem.notes, *self._reasoner.notes()))

    @property
    def sources(self) -> tuple[Path, ...]:
        """The files that were read."""
        return self._problem.paths

    @property
    def datasets(self) -> tuple[Dataset, ...]:
        """The rows as they are analysed: typed, screened, and split by experiment."""
        return self._problem.whole_datasets

    def discover(self, *, reasons: bool = False) -> Result:
        """The status of every feature. If time runs out, those not yet settled are `undecided`.

        With `reasons`, settled features get a minimal set of reasons: all of them if the evidence is exact.
        """
        results = self._results(reasons, with_drafts=self._options.timeout is not None)
        with running(self._new_clock()):
            return deque(results, maxlen=1).pop()

    def results(self, *, reasons: bool = False, cancel: Event | None = None) -> Iterator[Result]:
        """Ever better results, of which the last is what `discover` returns. The drafts before it are not `complete`.

        Once `cancel` is set, from any thread, the work stops and no more come. The study can go on from there.
        None come after an `add` either, since they would lack the new knowledge.
        """
        with suppress(Cancelled):
            yield from against(self._new_clock(cancel), self._results(reasons, with_drafts=True))

    def ask(self, statement: str | Formula) -> Answer:
        """Whether a statement is true in all the graphs that fit, in none, or in some."""
        question, window = self._problem.vocabulary.question(statement), self._problem.window
        with running(self._new_clock()):
            return self._best_so_far(
                lambda inference: _answer(question, inference.judge(question.formula), window)
            )

    def why(self, statement: str | Formula) -> Answer:
        """Like `ask`, with a minimal set of tests and statements that force the answer."""
        question = self._problem.vocabulary.question(statement)
        with running(self._new_clock()), self._working():
            inference = self._reasoner.final(decide=False)
            judgement = inference.judge(question.formula)
            answer = _answer(question, judgement, self._problem.window)
            if answer.answer == "sometimes":
                return answer
            reasons, minimal = reasons_for(
                question.formula, judgement, inference, self._reasoner, self._setup
            )
            return replace(answer, reasons=reasons, minimal=minimal)

    def graphs(self, limit: int = 10) -> Graphs:
        """Up to `limit` of the graphs that fit, sparse ones first."""
        _require_limit(limit)
        if self._options.lags and not self._problem.datasets:
            raise InputError("graphs cannot be listed for time series (--lags) without data")
        found: list[tuple[Graph, float | None]] = []
        try:
            with running(self._new_clock()), self._working():
                for graph, cost in islice(self._reasoner.final(decide=False).graphs(), limit + 1):
                    found.append((self._problem.window.once(graph), cost))
                    report("Listing graphs", len(found), limit)
        except OutOfTime:
            return _listing(found, limit, "timeout")
        except KeyboardInterrupt:
            raise Interrupted(_listing(found, limit, "interrupt")) from None
        return _listing(found, limit, None)

    def suggest(
        self, candidates: object = None, *, goal: str | Formula | None = None, samples: int | None = None
    ) -> Listing[Suggestion]:
        """Experiments, best first, by how many open features they would settle, or whether they would settle `goal`."""
        from satcausal.review.planning.experiments import Trials

        if self._options.lags:
            raise InputError("suggest cannot be used on time series (--lags), which take no experiments")
        trials = Trials(self._problem, candidates, samples)
        aim = None if goal is None else read_goal(goal, self._problem)
        with running(self._new_clock()), self._working():
            inference = self._reasoner.final(decide=goal is None)
            ranked = trials.rank(
                inference, aim, self._reasoner.max_given, self._options.seed, self._setup, self._workers
            )
        return Listing(
            Suggestion, ranked, partial(suggestions_report, goal=None if goal is None else str(goal))
        )

    def questions(self, limit: int = 5, goal: str | Formula | None = None) -> Listing[Question]:
        """What to ask an expert, best first. The goal is a statement, or `effect(cause, outcome)`."""
        _require_limit(limit)
        aim = None if goal is None else read_goal(goal, self._problem)
        listed = partial(
            Listing, Question, report=partial(questions_report, goal=None if goal is None else str(goal))
        )
        if aim and aim.effect and self.effect(*aim.effect).strategy:
            return listed([])
        with running(self._new_clock()), self._working():
            inference = self._reasoner.final(decide=True)
            if aim and not aim.effect and inference.judge(aim.formula).verdict.status != "unknown":
                return listed([])
            findings = self._summary().result(inference, None)
            return listed(Planner(self._problem, findings, aim).questions(limit))

    def effect(
        self, cause: str | None = None, outcome: str | None = None, *, graph: object = None
    ) -> EffectReport:
        """The total effect: what to adjust for, its size, or why it is not identified.

        It is that in `graph`, whose marks may name the two ends; or else in every graph that fits.
        """
        from satcausal.effects.drawn import marked_ends
        from satcausal.effects.inquiry import require_ends

        with running(self._new_clock()):
            source = None if graph is None else self._open_graph(graph)
            named = (cause, outcome) if source is None else marked_ends(cause, outcome, source)
            estimate = self._responses if self._problem.window.past else self._effect
            effect = EffectReport(**vars(estimate(require_ends(*named, self._problem), source)))
            rests_on_knowledge = source is None and not all(each.implied for each in self._problem.facts)
            return self._checked(effect) if rests_on_knowledge and self._problem.datasets else effect

    def check_graph(self, graph: object, *, level: float = _LEVEL) -> CheckReport:
        """Whether the data reject an independence that the graph implies. It may be in any form that `oracle` takes."""
        with running(self._new_clock()):
            return CheckReport(**vars(self._check(self._open_graph(graph), level, in_full=True)))

    def drawn(self, graph: object) -> Findings:
        """The user's graph, for a picture."""
        from satcausal.report.pictures.reports import as_assumed  # It brings numpy.

        source, window = self._open_graph(graph), self._problem.window
        sketch = source.sketch
        if window.past:
            window = Window(
                tuple(name for name in window.series if name in series_in(sketch, None)), window.slices
            )
            return as_assumed(window.once(unrolled_graph(sketch, window, source.name, is_definite=False)))
        found = as_assumed(Graph(sketch.nodes, sketch.directed, sketch.confounded))
        measured = {*self.variables, *(name for data in self._problem.datasets for name in data.columns)}
        latent = (name for name in sketch.nodes if name in sketch.latent or name not in measured)
        return replace(found, latent=(*latent, *self._problem.latent), labels=self._problem.labels)

    def add(self, knowledge: object) -> None:
        """Take on more statements. If they contradict the rest, the study stays as it was."""
        more = self._problem.vocabulary.knowledge(knowledge)
        problem = self._problem.knowing(more)
        with running(self._new_clock()), self._working(also=more.statements):
            self._reasoner.add(more.statements)
        self._problem = problem

    def with_knowledge(self, knowledge: object) -> Study:
        """A new study of the same data and options, with this knowledge in place of its own. No table is read again."""
        other = copy(self)
        other._open(with_other_claims(self._sources, knowledge, self._options), self._options, self)
        if other._problem.has_evidence_of(self._problem) and self._alone:
            own, earlier = (
                [each.formula for each in about_data(side)] for side in (other._problem, self._alone.problem)
            )
            other._alone = self._alone if own == earlier else None
        return other

    def preview(self, earlier: Findings) -> Result | None:
        """A draft that takes no run: a result for other knowledge, corrected by what this knowledge says outright.

        None if the two differ in their variables. Raises what `check` does.
        """
        read = self.check()
        return previewed(earlier, read, self._problem) if read.variables == earlier.variables else None

    def diff(self, other: Study) -> DiffReport:
        """The claims that are gained, lost and reversed from this study to the other, and by which lines."""
        with running(self._new_clock()):
            is_alike = describe_settings(self._problem, self._reasoner, self._options) == describe_settings(
                other._problem, other._reasoner, other._options
            )
            found = of_no_consequence(self._problem, other._problem, self._setup) if is_alike else None
            if found is None:
                found = between_studies(self._side(), other._side())
            else:
                other.check()
            return DiffReport(**vars(found))

    def audit(self) -> AuditReport:
        """A verdict on each statement, with its evidence and the claims that rest on it."""
        statements = self._problem.said
        study, refuted = self, list[tuple[Statement, str]]()
        with running(self._new_clock()):
            while True:
                try:
                    side = study._side()
                    break
                except Contradiction as contradiction:
                    refuted.append(refutation(contradiction, statements))
                    study = study._knowing(all_but(study._problem.knowledge, [refuted[-1][0]]))
            self._alone = self._alone or study._knowing(about_data(self._problem))._side(with_tests=True)
            with study._working():
                disputes = [*refuted, *side.inference.disputes()]
                audited = audit(statements, side, self._alone, disputes, self._setup)
        note = "No graph fits the evidence and the disputed statements, so the claims are those without them."
        return AuditReport(audited.statements, (note,) * bool(refuted), audited.joint_claims)

    def check(self) -> Result:
        """What was read, as a result with no features. Raises `Contradiction` if the hard evidence conflicts."""
        raise_all(self._problem.unmatched)
        with running(self._new_clock()), self._working() as inference:
            inference.require_consistency()
        return replace(
            self._summary().result(inference, None), features=(), links=(), adjacencies=(), pag=None
        )

    def _side(self, with_tests: bool = False) -> Side:
        with self._working():
            inference, summary = self._reasoner.final(decide=True), self._summary()
            if with_tests:
                summary.measure(inference)
            return Side(self._problem, inference, summary.result(inference, None))

    def _knowing(self, knowledge: Sequence[Statement]) -> Study:
        """A copy with some of the statements. It shares the evidence, which must have been gathered."""
        other, latest = copy(self), self._reasoner.latest
        assert latest is not None
        other._problem = replace(self._problem, knowledge=tuple(knowledge))
        other._reasoner = reasoner = replace(self._reasoner, knowledge=tuple(knowledge))
        reasoner.prepare()
        reasoner.latest = reasoner.inference_from(
            replace(latest.instance, knowledge=tuple(knowledge)), latest.features
        )
        return other

    def _results(self, reasons: bool, with_drafts: bool) -> Generator[Result, None, None]:
        """A draft is what Ctrl-C would have given. Each is made ahead, since there may be no time for it later."""
        reasoner, summary, draft = self._reasoner, None, None
        try:
            with self._working():
                summary = self._summary()
                for inference in reasoner.inferences(decide=True):
                    if with_drafts and inference.stage == "draft":
                        draft = summary.result(inference, "interrupt")
                        yield replace(draft, stopped="draft")
                disputed = describe_disputes(inference.disputes())
                summary.measure(inference)
                if self._options.bootstrap:
                    summary.stability = stability(reasoner, inference, self._options.bootstrap)
                if reasons:
                    summary.explain(inference, self._setup)
                result = _disputing(self._hand_in(summary, inference, None), disputed)
                with running(current().unlimited()):
                    result = replace(result, questions=Planner(self._problem, result).closing_advice())
        except OutOfTime:
            latest = reasoner.latest
            if draft is not None and latest and latest.stage != "final":
                result = replace(draft, stopped="timeout")
            else:
                result = self._hand_in(summary, latest and latest.at_once(), "timeout")
        except KeyboardInterrupt:
            raise Interrupted(self._hand_in(summary, reasoner.latest, "interrupt")) from None
        yield result

    def _hand_in(self, summary: Summary | None, inference: Inference | None, stopped: _Stop | None) -> Result:
        with running(current().unlimited()):
            return (summary or self._summary()).result(inference, stopped)

    def _best_so_far(self, answer: Callable[[Inference], _Stoppable], decide: bool = False) -> _Stoppable:
        """The final answer or, if time runs out, the last draft. Without a timeout there is no need for drafts."""
        draft = None
        try:
            with self._working():
                for inference in self._reasoner.inferences(decide):
                    if inference.stage == "draft" and self._options.timeout is not None:
                        draft = answer(inference)
                return answer(inference)
        except OutOfTime:
            if draft is None:
                raise
            return replace(draft, stopped="timeout")

    def _effect(self, ends: tuple[str, str], source: GraphSource | None) -> Effect:
        from satcausal.effects import drawn, inquiry, knowledge

        problem, setup = replace(self._problem, datasets=self._problem.whole_datasets), self._setup
        if source is not None:
            check = self._check(source, _LEVEL, in_full=False) if problem.datasets else None
            return drawn.by_graph(*ends, source, check, problem, setup)

        def discovered(inference: Inference) -> Effect:
            return self._assuming(problem, inquiry.by_discovery(*ends, problem, inference, self._options))

        return knowledge.by_knowledge(*ends, problem, setup) or self._best_so_far(discovered)

    def _checked(self, effect: EffectReport) -> EffectReport:
        """A finished effect outlasts a stop while its knowledge is checked."""
        try:
            with self._working() as inference:
                return _disputing(effect, describe_disputes(inference.disputes()))
        except (OutOfTime, KeyboardInterrupt):
            note = "The run was stopped before your knowledge was checked against the data."
            return replace(effect, notes=(*effect.notes, note))

    def _responses(self, ends: tuple[str, str], source: GraphSource | None) -> Effect:
        from satcausal.effects.responses import responses, verdicts_in

        problem, confidence = self._problem, self._options.confidence or CONFIDENCE
        features = wanted_features(problem, self._reasoner, self._options)

        def discovered(inference: Inference) -> Effect:
            effect = responses(*ends, problem, features, inference.verdict, confidence, "discovery")
            return self._assuming(problem, effect)

        if source is None:
            return self._best_so_far(discovered, decide=True)
        verdicts = verdicts_in(whole_graph(source.sketch, problem.window, source.name), features)
        effect = responses(*ends, problem, features, verdicts, confidence, "graph")
        if problem.datasets and (check := self._check(source, _LEVEL, in_full=False)).implied:
            warning = () if check.fits else ("The data reject your graph. `check --graph` says where.",)
            effect = replace(effect, graph_fits=check.fits, notes=warning)
        return self._assuming(problem, effect)

    def _assuming(self, problem: Problem, effect: Effect) -> Effect:
        return replace(effect, assumptions=tuple(map(str, assumptions_of(problem, self._reasoner))))

    def _open_graph(self, graph: object) -> GraphSource:
        vocabulary = self._problem.vocabulary
        measured = {*vocabulary.names} - {*vocabulary.latent}
        columns = [name for name in self._problem.columns if name in measured]
        source = open_graph(graph, "graph", self._options, columns)
        return replace(source, sketch=source.sketch.merged(vocabulary.dummies))

    def _check(self, source: GraphSource, level: float, in_full: bool) -> GraphCheck:
        from satcausal.review.check.verdict import check_graph

        self._reasoner.prepare()
        model, test = self._reasoner.model, self._options.test
        return check_graph(source, self._problem, model, test, level, self._setup, in_full)

    def _summary(self) -> Summary:
        problem, reasoner, options = self._problem, self._reasoner, self._options
        features = (
            reasoner.latest.features if reasoner.latest else wanted_features(problem, reasoner, options)
        )
        return (SeriesSummary if problem.window.past else Summary)(problem, reasoner, options, features)

    def _new_clock(self, cancel: Event | None = None) -> Clock:
        """Reading the inputs counts towards the first question. It ends with any work that it is a part of."""
        timeout, spent, self._time_spent_reading = self._options.timeout, self._time_spent_reading, 0.0
        cancel = cancel or current().cancel
        return Clock.start(None if timeout is None else timeout - spent, self._options.progress, cancel)

    @contextmanager
    def _working(self, also: tuple[Statement, ...] = ()) -> Iterator[Inference]:
        """Gathers the evidence if need be, explains a contradiction, and cleans up."""
        reasoner = self._reasoner
        try:
            if (inference := reasoner.latest) is None:
                reasoner.prepare()
                tick()
                inference = reasoner.begin(wanted_features(self._problem, reasoner, self._options))
            with one_blas_thread() if inference.method == "sample" else nullcontext():
                yield inference
        except Contradiction:
            assert inference is not None
            instance = replace(inference.instance, knowledge=(*inference.instance.knowledge, *also))
            with closing(Explainer(instance, self._setup)) as explainer:
                raise explainer.contradiction() from None
        except (KeyboardInterrupt, Cancelled):
            if reasoner.latest is not None:
                reasoner.latest.close()
            raise
        finally:
            self._workers.close()


@taking_options
def discover(*inputs: object, **options: Any) -> Result:
    """The status of every edge, confounder and ancestral relation. The arguments are those of `Study`."""
    return Study(*inputs, **options).discover()


@taking_options
def init(*tables: object, output: str | os.PathLike[str] | None = None, **keywords: Any) -> StarterReport:
    """A first knowledge file for some tables. It is written to `output`, unless a file of that name exists."""
    from satcausal.review.starter import starter, write_new  # They bring numpy.

    options, path = Options.from_keywords(keywords), None if output is None else Path(output)
    sources = open_sources(tables, options)
    started = starter(resolve(sources, options), sources, options, path.parent if path else Path())
    if path:
        write_new(path, started.text)
    return StarterReport(**vars(started))


def _disputing(found: _Disputable, disputed: tuple[Dispute, ...]) -> _Disputable:
    return replace(found, disputed=disputed, notes=(*found.notes, *(each.note for each in disputed)))


def _require_limit(limit: object) -> None:
    if not isinstance(limit, int) or limit < 1:
        raise InputError(f"--limit must be a whole number, 1 or more, not {limit!r}")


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
    return replace(
        answer, probability=verdict.probability, doubt=verdict.doubt, lower=verdict.lower, upper=verdict.upper
    )


def _listing(found: list[tuple[Graph, float | None]], limit: int, stopped: _Stop | None) -> Graphs:
    shown = sorted(
        found[:limit], key=lambda priced: (priced[1] or 0, priced[0].edges.bit_count(), priced[0].edges)
    )
    costs = tuple(cost for _, cost in shown if cost is not None)
    return Graphs(
        tuple(graph for graph, _ in shown), costs or None, len(found) <= limit and not stopped, stopped
    )
