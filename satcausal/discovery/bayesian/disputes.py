"""Knowledge that the data speak against, by a search for the best graph without it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice
from operator import or_

import numpy as np

from satcausal.discovery.bayesian.latent_models import LatentModels, ranked
from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Adjacent, Confounder, Dependent, Edge, Statement, all_but, conjuncts
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.temporal import Stationary
from satcausal.mcmc.constraints import Constraints
from satcausal.mcmc.runs import StructureMCMC, polish
from satcausal.mcmc.structural_em import StructuralEM
from satcausal.names import braced, quoted
from satcausal.runtime.clock import tick
from satcausal.stats.association import combined_p_value
from satcausal.stats.separations import TestedConnection, direct_test
from satcausal.wording import some

_GAIN_TO_DISPUTE = 10.0
"""In nats. It is well above the penalty of an edge, so the data dispute nothing that they merely cannot see."""
_FALSE_DISPUTES = 0.001
"""The chance that a test rejects any of the relations that true knowledge denies."""
_MOST_SUSPECTS, _PARTS_SHOWN = 6, 3

_Found = Iterator[tuple[Statement, str]]


class Disputes:
    def __init__(self, models: LatentModels, doubted: Sequence[Statement]) -> None:
        self._models, self._model, self._sampler = models, models.all[0], models.sampler
        self._extension, constraints = self._model.latents.extension, models.sampler.constraints
        self._semantics, self._knowledge = constraints.semantics, constraints.knowledge
        self._doubted = doubted

    def found(self) -> list[tuple[Statement, str]]:
        """Each disputed statement once, with the evidence in words."""
        hidden = list(self._on_hidden_causes())
        disputes = [*self._on_independences(), *self._on_links(), *hidden]
        if not hidden:  # It would make up for the hidden cause with false edges.
            disputes += self._on_edges([statement for statement, _ in disputes])
        first = {id(statement): (statement, evidence) for statement, evidence in reversed(disputes)}
        return [first[id(each)] for each in self._doubted if id(each) in first]

    @property
    def _threshold(self) -> float:
        """A search that is free to turn every edge gains about half a nat on each by chance."""
        return _GAIN_TO_DISPUTE + (self._model.pilot[1] & self._extension.window.classes).bit_count() / 2

    def _on_hidden_causes(self) -> _Found:
        """A hidden cause of many that only knowledge kept out."""
        bans = [
            each
            for each in self._doubted
            if any(isinstance(atom, Confounder) for atom in each.formula.atoms())
        ]
        if not bans or self._extension.size:
            return
        plain = self._models.plain
        free = ranked(self._without(bans), plain.em.samples)[0]
        latents, extension = free.latents, free.latents.extension
        if not latents.found or (saving := plain.pilot[0] - free.pilot[0]) < self._threshold:
            return
        implied = extension.projected(latents.dag.edges & extension.at(extension.hidden))
        implied = implied.with_edges(implied.edges | self._model.pilot[1])
        children = latents.dag.names(latents.dag.neighbours()[0][latents.found[0]] & ~extension.hidden)
        evidence = (
            f"The data are {_times(saving)} times likelier with a hidden cause of {braced(children)}."
            " If there is one, most links among those variables are false."
        )
        yield from ((each, evidence) for each in bans if not self._semantics.holds(each.formula, implied))

    def _on_independences(self) -> _Found:
        """One that is stated outright has a test of its own."""
        graph, sigma = self._extension.empty, self._semantics.sigma
        denials = [
            (each, part)
            for each in self._doubted
            for part, value in conjuncts(each.formula)
            if isinstance(part, Dependent) and not value
        ]
        for statement, part in denials:
            pair, given, do = (
                graph.pair(*sorted((part.x, part.y), key=graph.node)),
                graph.node_set(part.given),
                graph.node_set(part.do),
            )
            tests = [
                TestedConnection.of(each, design.connection(*pair, given, sigma))
                for each in self._models.samples
                if (design := each.design).has_pair(*pair)
                and design.do == do
                and design.connection(*pair, given, sigma).given & ~design.contexts == given
            ]
            if evidence := _rejection(tests, graph, len(denials)):
                yield statement, evidence

    def _on_links(self) -> _Found:
        """Confounders and colliders can mimic a denied link at little cost, so a test decides, and not the score."""
        best, denials = self._extension.empty.with_edges(self._model.pilot[1]), self._denials()
        layout, banned = best.layout, reduce(or_, (edges for _, edges in denials))
        pairs = map(layout.ends, members(layout.confounders & self._extension.window.classes & banned))
        apart = [pair for pair in pairs if not layout.between(*pair) & ~banned]
        confounded = best.with_edges(self._model.sampler.constraints.rules.edges[True]).neighbours()[2]
        for a, b in apart:
            tick()
            blamed, *others = _denying(layout.between(a, b), denials)
            samples = (each for each in self._models.samples if each.design.has_pair(a, b))
            found = [direct_test(each, best, a, b, self._semantics.sigma) for each in samples]
            # An instrument is tied to its outcome with no link. It is stated in several lines, or with a confounder.
            may_be_tied = bool(others or confounded[a] or confounded[b])
            tests = [test for test, is_separated in found if is_separated or not may_be_tied]
            if evidence := _rejection(tests, best, len(apart)):
                if others:
                    evidence += f" It denies their link together with {some(others, separator='; ')}."
                elif not any(is_separated for _, is_separated in found):
                    evidence += (
                        " With no link, that takes a hidden cause or a loop nearby, as for an instrument."
                    )
                yield blamed, evidence

    def _denials(self) -> list[tuple[Statement, int]]:
        """Each statement with the edges that it forbids, in the graph with the hidden nodes."""
        empty, window, denials = self._semantics.empty, self._extension.base, []
        for statement in self._doubted:
            formulas = [Stationary(window)] * bool(window.past) + [statement.formula]
            edges = Rules(self._semantics, formulas).edges[False]
            for part, value in conjuncts(statement.formula):
                if isinstance(part, Adjacent) and not value:
                    edges |= empty.layout.between(*empty.pair(part.a, part.b))
            denials.append((statement, self._extension.graph(empty.with_edges(edges)).edges))
        return denials

    def _on_edges(self, known: Sequence[Statement]) -> _Found:
        """Statements that a much better graph breaks. They are not to blame for what the `known` ones cost."""
        saving, free = self._best_without(self._doubted)
        explained = self._best_without(known)[0] if known and saving >= self._threshold else 0.0
        if (saving := saving - explained) < self._threshold:
            return
        others = all_but(self._doubted, known)
        broken = [each for each in others if not self._semantics.holds(each.formula, free)]
        alone = ((each, *self._best_without([*known, each])) for each in broken[:_MOST_SUSPECTS])
        culprits = [
            ([each], gain - explained, better)
            for each, gain, better in alone
            if gain - explained >= self._threshold
        ]
        if not culprits and saving >= self._threshold + _GAIN_TO_DISPUTE * (len(broken) - 1):
            culprits = [(broken, saving, free)]  # They stand in for each other.
        for statements, gain, better in culprits:
            for statement in statements:
                if breach := self._breach(statement, better):
                    company = f", and breaks {len(statements) - 1} more of your lines" * (len(statements) > 1)
                    yield statement, f"A graph that has {breach}{company} is {_times(gain)} times likelier."

    def _without(self, dropped: Sequence[Statement]) -> StructureMCMC:
        kept = all_but(self._knowledge, dropped)
        return replace(self._sampler, constraints=Constraints(self._semantics, kept))

    def _best_without(self, dropped: Sequence[Statement]) -> tuple[float, Graph]:
        """What is saved, and by which graph."""
        model, (score, start) = self._model, self._model.pilot
        sampler = replace(self._without(dropped), prior=model.em.sampler.prior)
        sampler = replace(model, em=StructuralEM(sampler, model.em.samples, np.random.default_rng(0))).sampler
        chain, outcomes = sampler.chain(model.correlations), []
        for is_fresh in (False, True):
            chain.jump(start)
            if is_fresh:
                sampler.run(chain, np.random.default_rng(0))
            outcomes.append(polish(chain, sampler.steps))
        least, edges = min(outcomes)
        return score - model.offset - least, self._extension.projected(edges)

    def _breach(self, statement: Statement, graph: Graph) -> str:
        wrong = (
            ~part if value else part
            for part, value in conjuncts(statement.formula)
            if self._semantics.holds(part, graph) != value
        )
        return ", ".join(map(str, islice(wrong, _PARTS_SHOWN)))


def _denying(edges: int, denials: Sequence[tuple[Statement, int]]) -> list[Statement]:
    """Statements that together forbid the edges. The first is the narrowest, and so the likeliest to be a slip."""
    found = []
    for statement, own in sorted(denials, key=lambda each: (bool(edges & ~each[1]), each[1].bit_count())):
        if own & edges:
            found.append(statement)
            edges &= ~own
    return found


def _rejection(tests: Sequence[TestedConnection], graph: Graph, denials: int) -> str:
    """In words, if the tests of one pair reject its independence, by Bonferroni's method."""
    if (p_value := combined_p_value([each.association for each in tests])) >= _FALSE_DISPUTES / denials:
        return ""
    _, test, found = max(tests, key=lambda each: each.association.nats)
    a, b = (quoted(graph.variables[end]) for end in (test.x, test.y))
    given = f" given {braced(graph.names(test.given))}" * bool(test.given)
    chance = f"= {p_value:.1g}" if p_value >= 1e-15 else "< 1e-15"
    return f"{a} and {b} are related{given}: partial correlation {found.signed:.2f}, p {chance}."


def _times(nats: float) -> str:
    return f"about {float(f'{math.exp(nats):.0e}'):,.0f}" if nats < math.log(1e9) else "over a billion"


def open_to_dispute(knowledge: Sequence[Statement], contexts: Sequence[str]) -> list[Statement]:
    return [each for each in knowledge if each.weight is None and not _only_guards(each, contexts)]


def _only_guards(statement: Statement, contexts: Sequence[str]) -> bool:
    """The score takes contexts as given, so it cannot speak of their causes. Nor can it doubt stationarity."""
    return isinstance(statement.formula, Stationary) or all(
        (isinstance(atom, Edge) and atom.effect in contexts)
        or (isinstance(atom, Confounder) and (atom.a in contexts or atom.b in contexts))
        for atom in statement.formula.atoms()
    )
