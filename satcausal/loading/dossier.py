"""The inputs of a run, read and checked, with no test run yet."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from satcausal.engine.rules import Rules
from satcausal.evidence.plan import Plan
from satcausal.language.document import Sentence
from satcausal.loading.inputs import Inputs
from satcausal.loading.oracles import OracleFunction, read_oracle
from satcausal.loading.testing import TestChoices
from satcausal.loading.variables import gather_variables
from satcausal.model.errors import InputError, raise_all
from satcausal.model.formula import And, Confounder, Edge, Formula, Statement
from satcausal.model.graph import Graph
from satcausal.model.packing import Experiment
from satcausal.model.semantics import Semantics
from satcausal.readers.files import File
from satcausal.readers.tetrad_knowledge import read_tetrad_knowledge
from satcausal.reasoners.weighed.policy import Policy, default_threshold
from satcausal.runtime.registry import Registry
from satcausal.runtime.settings import Settings

if TYPE_CHECKING:
    from satcausal.language.compiler import Compiler
    from satcausal.loading.recordings import Recordings


class Dossier:
    def __init__(self, given: Sequence[object], settings: Settings) -> None:
        self.settings = settings
        self.registry = Registry(settings.plugins)
        self._inputs = inputs = Inputs(settings, notes=list(self.registry.broken))
        self.notes, self.paths = inputs.notes, inputs.paths
        self.unmatched: list[InputError] = []
        """Names in Tetrad knowledge that are no variables."""
        inputs.add(given)
        inputs.add(settings.knowledge, "knowledge")
        oracle, oracle_name = read_oracle(inputs)
        self._recordings = self._read_data()
        self.contexts = self._recordings.contexts if self._recordings else ()
        self.variables = gather_variables(
            inputs, self._recordings, oracle.variables if isinstance(oracle, Graph) else ()
        )
        self.semantics = Semantics(self.variables, settings.criterion == "sigma")
        claims = self._compile(inputs)
        self.knowledge = claims + self._context_assumptions()
        design = self._design(oracle)
        raise_all(inputs.errors)
        if len(self.variables) < 2:
            hint = "give data, an --oracle graph, or a line such as: variables {a, b, c}"
            raise InputError("at least two variables are needed", hint=" ".join(self.notes) or hint)
        if (
            settings.columns is not None
            and Rules(self.semantics, [claim.formula for claim in claims]).direct_bans
        ):
            self.notes.append(
                "With --columns, a path through a dropped column is an edge, and a dropped common cause is hidden."
                " Knowledge that forbids an edge or a confounder forbids those too."
            )
        self.plan = self._plan(oracle, oracle_name, design)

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
            # On FCI's schedule a separation rests on one test.
            threshold = default_threshold(design, 0 if self.plan.schedule == "fci" else self.plan.max_given)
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

    def _plan(self, oracle: Graph | OracleFunction | None, name: str, design: tuple[Experiment, ...]) -> Plan:
        settings = self.settings
        choices = TestChoices(settings, self.registry, self.semantics.empty, self.contexts)
        listed = choices.listed(self._inputs.relations, self.notes)
        samples = choices.samples(self._recordings.items if self._recordings else (), self.notes)
        if settings.bootstrap and not samples:
            raise InputError("--bootstrap resamples rows, so it needs data")
        if isinstance(oracle, Graph):
            oracle = Graph(self.variables, oracle.directed, oracle.confounded)
        weights = [each.weight for each in self.knowledge] + [each.weight for each in listed]
        on_demand = settings.strategy == "paper" and not any(weights)
        plan = Plan(
            self.variables,
            self.semantics.sigma,
            settings.max_given,
            listed,
            samples,
            oracle,
            name,
            design,
            on_demand=on_demand,
        )
        facts = (statement.formula for statement in self.knowledge if statement.weight is None)
        plan = choices.scheduled(plan, Rules(self.semantics, facts).forbid_cycles)
        plan.refuse_if_too_large()
        return plan
