"""The inputs of a run, read and checked, with no test run yet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from satcausal.engine.rules import Rules
from satcausal.evidence.plan import Plan, count_tests, default_max_given
from satcausal.evidence.weights import Thresholds, weigh_claim
from satcausal.language.document import Sentence
from satcausal.loading.inputs import Inputs
from satcausal.loading.oracles import read_oracle
from satcausal.model.errors import InputError, did_you_mean, raise_all
from satcausal.model.formula import And, Confounder, Edge, Formula, Statement
from satcausal.model.graph import Graph
from satcausal.model.names import natural_order
from satcausal.model.packing import Experiment
from satcausal.model.semantics import Semantics
from satcausal.model.sheet import Relation
from satcausal.readers.files import File
from satcausal.readers.relations import NamedRelation
from satcausal.readers.tetrad_knowledge import read_tetrad_knowledge
from satcausal.registry import Registry
from satcausal.settings import Settings
from satcausal.weighing.policy import Policy, default_threshold

if TYPE_CHECKING:
    from satcausal.evidence.samples import Sample
    from satcausal.language.compiler import Compiler
    from satcausal.loading.recordings import Recording, Recordings

MAX_VARIABLES = 150
_TESTS_WORTH_SCHEDULING = 1_000_000


class Dossier:
    def __init__(self, given: Sequence[object], settings: Settings) -> None:
        self.settings = settings
        self.registry = Registry(settings.plugins)
        self._inputs = inputs = Inputs(settings, notes=list(self.registry.broken))
        self.notes, self.paths = inputs.notes, inputs.paths
        self.unmatched: list[InputError] = []
        """Names in Tetrad knowledge that are no variables."""
        self._thresholds = Thresholds(settings.p_dependent, settings.p_independent)
        inputs.add(given)
        inputs.add(settings.knowledge, "knowledge")
        oracle, oracle_name = read_oracle(inputs)
        self._recordings = self._read_data()
        self.contexts = self._recordings.contexts if self._recordings else ()
        self.variables = self._gather_variables(oracle)
        self.semantics = Semantics(self.variables, settings.criterion == "sigma")
        self.knowledge = self._compile(inputs) + self._context_assumptions()
        design = self._design(oracle)
        raise_all(inputs.errors)
        self._check_variables()
        if isinstance(oracle, Graph):
            oracle = Graph(self.variables, oracle.directed, oracle.confounded)
        listed, samples = self._listed_relations(), self._samples()
        plan = Plan(
            self.variables,
            self.semantics.sigma,
            settings.max_given,
            listed,
            samples,
            oracle,
            oracle_name,
            design,
        )
        self.plan = self._scheduled(plan)
        self.plan.refuse_if_too_large()
        if settings.bootstrap and not samples:
            raise InputError("--bootstrap resamples rows, so it needs data")

    def read_knowledge(self, given: object, label: str) -> list[Statement]:
        """Further statements about the same variables."""
        inputs = Inputs(self.settings, notes=self.notes)
        inputs.add(given, label)
        if inputs.declared or inputs.data or inputs.relations or inputs.experiments:
            raise InputError(
                f"the {label} may only make claims about the variables", hint="start a new study instead"
            )
        statements = self._compile(inputs)
        raise_all(inputs.errors)
        return statements

    def read_question(self, question: str | Formula) -> list[Statement]:
        if isinstance(question, str):
            return self._compiler.statements(question, "<question>")
        return self.read_knowledge(question, "question")

    @property
    def policy(self) -> Policy:
        settings, threshold = self.settings, self.settings.threshold
        if threshold is None:
            design = [sample.experiment for sample in self.plan.samples if sample.thresholds is None]
            threshold = default_threshold(design, self.plan.max_given)
        return Policy(threshold, settings.exact, settings.effort, settings.seed)

    def read_experiment(self, sentence: Sentence, errors: list[InputError]) -> Experiment:
        scope = self._compiler.scope(sentence)
        measured, do = (scope.names(node) if node else () for node in sentence.tree.children)
        errors += scope.errors
        node_set = self.semantics.empty.node_set
        return Experiment(0) if scope.errors else Experiment(node_set((*measured, *do)), node_set(do))

    @cached_property
    def _compiler(self) -> Compiler:
        from satcausal.language.compiler import Compiler

        return Compiler(self.semantics, self.registry, self._recordings.left_out if self._recordings else {})

    def _read_data(self) -> Recordings | None:
        inputs = self._inputs
        if not inputs.data:
            return None
        if self.settings.oracle is not None:
            raise InputError("give either data or an oracle, not both", inputs.data[0].source)
        from satcausal.loading.conditions import read_parts
        from satcausal.loading.recordings import Recordings

        errors_before = len(inputs.errors)
        parts = read_parts(inputs)
        if len(inputs.errors) > errors_before:
            raise_all(inputs.errors)  # Without the columns, every name in the knowledge would look wrong too.
        recordings = Recordings(self.settings, self.notes)
        recordings.add_all(parts, inputs.declared)
        return recordings

    def _gather_variables(self, oracle: object) -> tuple[str, ...]:
        """Declared variables keep the user's order. The rest are sorted, so that no file's order matters."""
        inputs, chosen = self._inputs, self.settings.columns
        named = {name for relation in inputs.relations for name in relation.names()}
        if chosen is not None:
            inputs.relations = [
                relation for relation in inputs.relations if set(relation.names()) <= set(chosen)
            ]
        measured = self._recordings.variables if self._recordings else set()
        drawn = oracle.variables if isinstance(oracle, Graph) else ()
        known = (
            *inputs.declared,
            *drawn,
            *natural_order((named | measured) - set(self.contexts)),
            *self.contexts,
        )
        for name in chosen or ():
            if name not in known and name not in (self._recordings.left_out if self._recordings else ()):
                left_out = self._recordings.left_out if self._recordings else ()
                raise InputError(
                    f'--columns names "{name}", which is no column',
                    hint=did_you_mean(name, [*known, *left_out]),
                )
        variables = tuple(
            dict.fromkeys(name for name in known if chosen is None or name in (*chosen, *self.contexts))
        )
        if len(variables) > MAX_VARIABLES:
            message = f"there are {len(variables)} variables, and at most {MAX_VARIABLES} can be analysed"
            raise InputError(message, hint="choose some with --columns")
        if (evidenced := named | measured | set(drawn)) and (bare := set(variables) - evidenced):
            fate = "have no edges in the oracle" if drawn else "are in no data set"
            self.notes.append(f"These declared variables {fate}: {', '.join(natural_order(bare))}.")
        return variables

    def _check_variables(self) -> None:
        if len(self.variables) < 2:
            hint = "give data, an --oracle graph, or a line such as: variables {a, b, c}"
            raise InputError("at least two variables are needed", hint=" ".join(self.notes) or hint)
        spellings: dict[str, str] = {}
        for name in self.variables:
            if (other := spellings.setdefault(name.casefold(), name)) != name:
                self.notes.append(
                    f'"{other}" and "{name}" differ only by case, and are taken as two variables.'
                )

    def _compile(self, inputs: Inputs) -> list[Statement]:
        statements = []
        for claim in inputs.claims:
            if isinstance(claim, Sentence):
                statements.append(self._compiler.statement(claim, inputs.errors))
            elif isinstance(claim, File):
                tetrad = read_tetrad_knowledge(claim.text, claim.name, self.variables)
                statements += tetrad.statements
                self.unmatched += [error for errors in tetrad.unmatched.values() for error in errors]
                self.notes += tetrad.summary(claim.name)
            else:
                self.semantics.validate(claim.formula)
                statements.append(claim)
        return statements

    def _context_assumptions(self) -> list[Statement]:
        """Joint Causal Inference: the experimenter chose the conditions without regard to the system."""
        statements = []
        for context in self.contexts:
            causes = [~Edge(name, context) for name in self.variables if name != context]
            confounders = [~Confounder(name, context) for name in self.variables if name not in self.contexts]
            statements.append(
                Statement(And(*causes, *confounders), None, f"the context {context} is exogenous")
            )
        return statements

    def _design(self, oracle: object) -> tuple[Experiment, ...]:
        sentences = self._inputs.experiments
        if oracle is None:
            hint = 'give a graph with --oracle, or describe real data with: data "file.csv" do {...}'
            self._inputs.errors += [
                InputError("an experiment needs an oracle", each.source, hint) for each in sentences[:1]
            ]
            return ()
        design = [self.read_experiment(sentence, self._inputs.errors) for sentence in sentences]
        return tuple(dict.fromkeys(design)) or (Experiment(self.semantics.empty.layout.nodes),)

    def _listed_relations(self) -> list[Relation]:
        largest, relations = self.settings.max_given, self._inputs.relations
        kept = [relation for relation in relations if largest is None or len(relation.given) <= largest]
        numbered = [relation for relation in map(self._numbered, kept) if relation]
        if len(numbered) < len(relations):
            self.notes.append(
                f"{len(relations) - len(numbered)} of {len(relations)} listed relations were left open,"
                " by --max-given or by the p-value thresholds."
            )
        return numbered

    def _numbered(self, row: NamedRelation) -> Relation | None:
        weight = row.weight
        if self.settings.conflicts == "fail":
            if weight == 0 or (row.p is not None and self._thresholds.verdict(row.p) != row.independent):
                return None
            weight = None
        elif weight is None and row.p is not None:
            weight = weigh_claim(row.p, row.independent)
        graph = self.semantics.empty
        sets = graph.node_set(row.given), graph.node_set(row.do)
        return Relation(
            *graph.pair(row.x, row.y), *sets, row.independent, weight, row.source.file, row.source.line, row.p
        )

    def _samples(self) -> list[Sample]:
        recordings = self._recordings.items if self._recordings else []
        return [
            self._sample(each)
            for each in sorted(recordings, key=lambda each: each.data.name)
            if each.data.columns[1:]
        ]

    def _sample(self, recording: Recording) -> Sample:
        from satcausal.evidence.samples import Sample, default_test

        data, graph, test = recording.data, self.semantics.empty, self.settings.test
        name = test or default_test(data, self.contexts)
        if isinstance(name, str):
            test = self.registry.get("test", name)
        # A context that these rows lack was held at "off", which is to be given.
        fixed = (
            *recording.knocked_out,
            *(context for context in self.contexts if context not in data.columns),
        )
        return Sample(
            data,
            nodes=tuple(map(graph.node, data.columns)),
            do=graph.node_set(recording.do),
            fixed=graph.node_set(fixed),
            contexts=graph.node_set(context for context in self.contexts if context in data.columns),
            test=test,
            test_name=name if isinstance(name, str) else getattr(name, "__name__", type(name).__name__),
            thresholds=self._thresholds if self.settings.conflicts == "fail" else None,
        )

    def _scheduled(self, plan: Plan) -> Plan:
        settings = self.settings
        facts = [statement.formula for statement in self.knowledge if statement.weight is None]
        is_hard = len(facts) == len(self.knowledge) and all(each.weight is None for each in plan.listed)
        plan = replace(plan, on_demand=settings.strategy == "paper" and is_hard)
        is_acyclic = Rules(self.semantics, facts).forbid_cycles
        truth_is_acyclic = isinstance(plan.oracle, Graph) and plan.oracle.is_acyclic()
        if settings.schedule == "fci":
            if not is_acyclic:
                raise InputError(
                    "FCI's schedule is complete only without cycles", hint='add "assume acyclic"'
                )
            if self.contexts or (isinstance(plan.oracle, Graph) and not truth_is_acyclic):
                reason = "contexts" if self.contexts else "an oracle graph that has a cycle"
                raise InputError(f"FCI's schedule does not serve for {reason}", hint="use --schedule all")
            return replace(plan, by_fci=True)
        if plan.samples and settings.max_given is None:
            return replace(plan, max_given=default_max_given([sample.experiment for sample in plan.samples]))
        is_large = settings.max_given is None and count_tests(plan.design, None) > _TESTS_WORTH_SCHEDULING
        return replace(
            plan, by_fci=settings.schedule == "auto" and is_acyclic and truth_is_acyclic and is_large
        )
