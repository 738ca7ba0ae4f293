"""What `Study.effect` and `Study.check_graph` return."""

from __future__ import annotations

from dataclasses import dataclass

from satcausal.results.checks import GraphCheck
from satcausal.results.effects import Effect
from satcausal.writers.exports.documents import serialised
from satcausal.writers.text.checks import graph_check_document, graph_check_report
from satcausal.writers.text.effects import effect_document, effect_report


@dataclass(frozen=True, repr=False)
class EffectReport(Effect):
    """The effect of one variable on another. `print` it for a report."""

    def to_json(self) -> str:
        return serialised(effect_document(self))

    def __str__(self) -> str:
        return effect_report(self)

    def __repr__(self) -> str:
        size = "identified" if self.estimate is None else f"{self.estimate:.3g}"
        return f"<Effect of {self.cause} on {self.outcome}: {size if self.identified else 'not identified'}>"


@dataclass(frozen=True, repr=False)
class CheckReport(GraphCheck):
    """Whether a graph fits the data. `print` it for a report."""

    def to_json(self) -> str:
        return serialised(graph_check_document(self))

    def __str__(self) -> str:
        return graph_check_report(self)

    def __repr__(self) -> str:
        return f"<Graph check: {len(self.failures)} of {len(self.implied)} implied independences rejected>"

    def __bool__(self) -> bool:
        raise TypeError("a graph check has no truth value of its own; use its .fits")
