"""Folds what was established about a window into a result about the series."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

from satcausal.discovery.inference import Inference
from satcausal.discovery.summary import Summary
from satcausal.findings.features import Feature, Kind, PairTest
from satcausal.graphs.bits import members
from satcausal.graphs.tiers import tiers_of
from satcausal.knowledge.rules import Rules
from satcausal.names import lag_of, quoted
from satcausal.result import Result


class SeriesSummary(Summary):
    """The result is about the summary graph, so writers treat it like any other. `by_lag` has the classes of edges."""

    def of_all_nodes(
        self, inference: Inference | None, stopped: Literal["timeout", "interrupt"] | None
    ) -> Result:
        result, window = super().of_all_nodes(inference, stopped), self.problem.window
        by_lag = [
            _at_lag(each) for each in (*result.features, *result.links) if each.source not in window.series
        ]
        by_pair = _by_pair(by_lag)
        summary = [
            _with_lags(each, by_pair[_key(each)])
            for each in result.features
            if each.source in window.series and (each.kind != "ancestor" or self.options.ancestors)
        ]
        further = _by_pair(
            [each for each in map(_at_lag, result.further_links) if each.source != each.target]
        ).values()
        return replace(
            result,
            variables=window.series,
            features=tuple(each for each in summary if each.kind != "link"),
            links=tuple(each for each in summary if each.kind == "link"),
            by_lag=tuple(by_lag),
            acyclic=False,  # The summary graph can have loops though no step has.
            fit=result.fit and replace(result.fit, graph=window.folded(result.fit.graph)),
            further_links=tuple(map(self._at_some_lag, further)),
            pair_tests=tuple(_pair_tests(result.pair_tests)),
        )

    def reported(self) -> list[int]:
        return members(self.features.edges | self.features.summary)

    def adjacencies(self, inference: Inference | None) -> Iterator[Feature]:
        return iter(())

    def tiers(self, rules: Rules) -> tuple[tuple[str, ...], ...]:
        window = self.problem.window
        allowed = window.layout.arrows & ~rules.edges[False]
        summary = window.folded(self.problem.semantics.empty.with_edges(allowed))
        return tuple(map(summary.names, tiers_of(summary, summary.node_set(self.problem.vocabulary.names))))

    def doubtful_loop(self, inference: Inference) -> str | None:
        """Only a loop within a step is in doubt."""
        present = (each for each in members(self.features.edges) if inference.status(each) == "present")
        graph = self.problem.semantics.empty.with_edges(sum(1 << each for each in present))
        return next(
            (" and ".join(map(quoted, graph.names(loop)[:2])) for loop in graph.loops() if loop), None
        )

    def _at_some_lag(self, links: Sequence[Feature]) -> Feature:
        """The likeliest speaks for all, unless it is absent and another is not."""
        chosen = max(
            links, key=lambda each: (each.status == "present", each.status != "absent", each.probability)
        )
        source, target = sorted((chosen.source, chosen.target), key=self.problem.window.series.index)
        return _with_lags(replace(chosen, source=source, target=target, lag=None), links)


def _at_lag(feature: Feature) -> Feature:
    """The older end is the source."""
    (source, of_source), (target, of_target) = lag_of(feature.source), lag_of(feature.target)
    if of_target:
        return replace(feature, source=target, target=source, lag=of_target)
    return replace(feature, source=source, target=target, lag=of_source)


def _key(feature: Feature) -> tuple[Kind, str, str]:
    return feature.kind, *min(replace(feature, lag=None).readings)


def _by_pair(features: Sequence[Feature]) -> dict[tuple[Kind, str, str], list[Feature]]:
    found = defaultdict(list)
    for feature in features:
        found[_key(feature)].append(feature)
    return found


def _with_lags(feature: Feature, classes: Sequence[Feature]) -> Feature:
    """It has the strength of its strongest lag, and no sign if its lags differ in theirs."""
    if feature.status == "absent":
        return replace(feature, missable=max((each.missable or 0 for each in classes), default=0) or None)
    present = [each for each in classes if each.status == "present"]
    strongest = max(present, key=lambda each: each.association or 0, default=feature)
    lags = tuple(sorted({each.lag or 0 for each in present}))
    is_mixed = len({each.strength > 0 for each in present if each.strength}) > 1
    return replace(
        feature,
        lags=lags,
        strength=None if is_mixed else strongest.strength,
        association=strongest.association,
        robustness_value=strongest.robustness_value,
        strongest_covariate=strongest.strongest_covariate,
    )


def _pair_tests(tests: Sequence[PairTest]) -> Iterator[PairTest]:
    """Each pair's last, which is given its parents. A plain correlation of two series has no valid p-value."""
    for test in {(each.a, each.b, each.data.split(", ")[0]): each for each in tests}.values():
        a, b = lag_of(test.a)[0], lag_of(test.b)[0]
        if a != b:
            yield replace(test, a=a, b=b, data=f"{quoted(test.b)} and {quoted(test.a)} in {test.data}")
