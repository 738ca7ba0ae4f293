"""The effect's interval under each sampled graph, and one interval that spans them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from satcausal.effects.estimates import Estimator
from satcausal.effects.estimation.estimate import Estimate, Estimates
from satcausal.effects.identification.estimands import Estimand, Estimands
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.findings.effects import Interval
from satcausal.graphs.graph import Graph
from satcausal.runtime.clock import tick

_IGNORED = 0.02
"""The share of the graphs that an interval may leave out on each side."""
_ROUNDING = 1e-9

EstimatesByGraph = Sequence[tuple[Estimate | None, float]]
"""The estimate in each likely graph, if it gives one, and that graph's probability."""


class ModelAverage:
    """A graph follows the chosen estimand if that is right there, and otherwise its own adjustment."""

    def __init__(
        self, chosen: Estimand, estimands: Estimands, graphs: FittingGraphs, estimator: Estimator
    ) -> None:
        self._chosen, self._estimands, self._graphs, self._estimator = chosen, estimands, graphs, estimator
        total = graphs.draws.total()
        self._found = [(self._estimates_in(graph), count / total) for graph, count in graphs.draws.items()]

    def by_graph(self, contrast: tuple[str, str]) -> EstimatesByGraph:
        return [(estimates.get(contrast), share) for estimates, share in self._found]

    @property
    def silent(self) -> float:
        """The share of the graphs that give no estimate."""
        return sum(share for estimates, share in self._found if not estimates)

    def interval(self, contrast: tuple[str, str], own: Estimate) -> Interval:
        """Where the study denies any path, it holds 0, as one interval in twenty from the rows would not."""
        low, high = widened(own, self.by_graph(contrast))
        is_denied = low * high > 0 and self._graphs.hold(self._estimands.no_path.formula)
        return (min(low, 0), max(high, 0)) if is_denied else (low, high)

    def _estimates_in(self, graph: Graph) -> Estimates:
        """A graph with no path may only lack one too weak to see. So an estimate counts before a plain 0."""
        chosen, graphs, estimator = self._chosen, self._graphs, self._estimator
        no_path = self._estimands.no_path
        tick()
        if graphs.semantics.holds(chosen.formula, graph) and (
            chosen.stages or graphs.is_certain(chosen.formula)
        ):
            return estimator.estimates(chosen)
        if (adjustment := self._estimands.adjustment_in(graph)) and (
            estimates := estimator.estimates(adjustment)
        ):
            return estimates
        return estimator.estimates(no_path) if graphs.semantics.holds(no_path.formula, graph) else {}


def widened(own: Estimate, by_graph: EstimatesByGraph) -> Interval:
    """What the intervals of the graphs span, but for the most extreme few, and never less than that of `own`.

    A graph that gives no estimate could put the effect anywhere, so it counts among the extreme ones.
    """
    if not (known := [(*estimate.interval, share) for estimate, share in by_graph if estimate is not None]):
        return own.interval
    lows, highs, shares = np.transpose(known)
    ignored = max(_IGNORED - (1 - shares.sum()) / 2, 0) / shares.sum() + _ROUNDING
    low = np.quantile(lows, ignored, weights=shares, method="inverted_cdf")
    high = np.quantile(highs, 1 - ignored, weights=shares, method="inverted_cdf")
    return own.holding(float(low) + 0.0, float(high) + 0.0).interval
