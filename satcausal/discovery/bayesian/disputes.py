"""Knowledge that the data speak against."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from satcausal.discovery.bayesian.best import BestGraph
from satcausal.discovery.bayesian.latent_models import LatentModel, ranked
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Confounder, Edge, Statement, conjuncts
from satcausal.knowledge.temporal import Stationary
from satcausal.mcmc.constraints import Constraints
from satcausal.mcmc.runs import StructureMCMC, polish
from satcausal.mcmc.structural_em import StructuralEM
from satcausal.names import braced

_GAIN_TO_DISPUTE = 10.0
"""In nats. It is well above the penalty of an edge, so the data dispute nothing that they merely cannot see."""
_MOST_SUSPECTS, _PARTS_SHOWN = 6, 3


class Disputes:
    def __init__(self, best: BestGraph, sampler: StructureMCMC, contexts: Sequence[str]) -> None:
        self._best, self._sampler = best, sampler
        # A search that is free to turn every edge gains about half a nat on each by chance.
        self._threshold = (
            _GAIN_TO_DISPUTE + (best.draw.whole.edges & best.draw.extension.window.classes).bit_count() / 2
        )
        self._semantics, self._knowledge = sampler.constraints.semantics, sampler.constraints.knowledge
        self._doubted = [
            each for each in self._knowledge if each.weight is None and not _only_guards(each, contexts)
        ]

    def on_hidden_causes(self, plain: LatentModel) -> Iterator[str]:
        """A hidden cause of many that only knowledge kept out."""
        bans = [
            each
            for each in self._doubted
            if any(isinstance(atom, Confounder) for atom in each.formula.atoms())
        ]
        if not bans or self._best.draw.extension.size:
            return
        free = ranked(self._without(bans), plain.em.samples)[0]
        latents, extension = free.latents, free.latents.extension
        implied = extension.projected(latents.dag.edges & extension.at(extension.hidden))
        implied = implied.with_edges(implied.edges | self._best.draw.graph.edges)
        broken = [str(each) for each in bans if not self._semantics.holds(each.formula, implied)]
        if broken and (saving := plain.pilot[0] - free.pilot[0]) >= self._threshold:
            children = latents.dag.names(latents.dag.neighbours()[0][latents.found[0]] & ~extension.hidden)
            yield (
                f"The data dispute your knowledge, which was kept: they are {_times(saving)} times likelier with a"
                f" hidden cause of {braced(children)}, which breaks {'; '.join(broken)}."
                " If there is one, most links among those variables are false."
            )

    def on_edges(self) -> Iterator[str]:
        """Statements that a much better graph breaks, each with the parts that it breaks."""
        if not self._doubted:
            return
        saving, free = self._best_without(self._doubted)
        if saving < self._threshold:
            return
        broken = [each for each in self._doubted if not self._semantics.holds(each.formula, free)]
        alone = [([each], *self._best_without([each])) for each in broken[:_MOST_SUSPECTS]]
        for statements, gain, graph in [each for each in alone if each[1] >= self._threshold] or [
            (broken, saving, free)
        ]:
            if breaches := [text for each in statements if (text := self._breach(each, graph))]:
                yield (
                    f"The data dispute your knowledge, which was kept: a graph is {_times(gain)} times likelier for"
                    f" breaking {'; '.join(breaches)}. Give it a weight if it may be wrong."
                )

    def _without(self, dropped: Sequence[Statement]) -> StructureMCMC:
        kept = [each for each in self._knowledge if not any(each is other for other in dropped)]
        return replace(self._sampler, constraints=Constraints(self._semantics, kept))

    def _best_without(self, dropped: Sequence[Statement]) -> tuple[float, Graph]:
        """What is saved, and by which graph."""
        best, model = self._best, self._best.model
        sampler = replace(self._without(dropped), prior=model.em.sampler.prior)
        sampler = replace(model, em=StructuralEM(sampler, model.em.samples, np.random.default_rng(0))).sampler
        chain, outcomes = sampler.chain(model.correlations), []
        for is_fresh in (False, True):
            chain.jump(best.draw.whole.edges)
            if is_fresh:
                sampler.run(chain, np.random.default_rng(0))
            outcomes.append(polish(chain, sampler.steps))
        score, edges = min(outcomes)
        return best.neg_log_posterior - model.offset - score, best.draw.extension.projected(edges)

    def _breach(self, statement: Statement, graph: Graph) -> str:
        parts = list(conjuncts(statement.formula))
        wrong = (
            ~part if value else part for part, value in parts if self._semantics.holds(part, graph) != value
        )
        shown = ", ".join(map(str, islice(wrong, _PARTS_SHOWN)))
        return (
            f"{statement} (it has {shown})" if shown and len(parts) > 1 else str(statement) if shown else ""
        )


def _times(nats: float) -> str:
    return f"about {float(f'{math.exp(nats):.0e}'):,.0f}" if nats < math.log(1e9) else "over a billion"


def _only_guards(statement: Statement, contexts: Sequence[str]) -> bool:
    """The score takes contexts as given, so it cannot speak of their causes. Nor can it doubt stationarity."""
    return isinstance(statement.formula, Stationary) or all(
        (isinstance(atom, Edge) and atom.effect in contexts)
        or (isinstance(atom, Confounder) and (atom.a in contexts or atom.b in contexts))
        for atom in statement.formula.atoms()
    )
