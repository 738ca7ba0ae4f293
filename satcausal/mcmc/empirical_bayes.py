"""Fits the prior to the data (empirical Bayes): how many pairs are linked, by what effects, and in what pattern."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri, softmax

from satcausal.graphs.graph import Graph
from satcausal.mcmc.runs import StructureMCMC
from satcausal.models.prior import Prior, log_odds_of_hubs
from satcausal.runtime.clock import tick
from satcausal.stats.arrays import Floats
from satcausal.stats.association import Association, combined_p_value
from satcausal.stats.correlations import Correlations
from satcausal.stats.separations import direct_test
from satcausal.stats.sufficient import SufficientStatistics

_SIZES = 0.8 / 2 ** np.arange(0, 5.25, 0.25)
"""The partial correlations of links are equally likely to be any of these, within an unknown range."""
_LARGEST, _NARROWEST = (0, 4), 4
"""The places at which that range may begin, and its fewest steps."""
_DENSITIES = np.geomspace(0.002, 0.8, 30)
"""The share of pairs that are linked is one of these."""
_LARGEST_BONUS = 1.5
"""In nats. Without loops, an arrow's penalty may fall this far below 0, since BIC's penalty assumes large effects."""
_ENOUGH_PAIRS = 15
"""With fewer, the prior moves only part of the way."""
_CAUTION = 1.25
"""In nats. The smallest effects leave the least trace, so their number is underestimated."""
_TYPICAL_Z = 1.25
"""Penalties are set to be right for a pair with this z-statistic, where it is decided whether a link is denied."""
_MARGIN = 2.0
"""In nats, by which a pilot graph must speak against what is usual in a screen."""


def learned(
    prior: Prior, graph: Graph, samples: Sequence[SufficientStatistics], sigma: bool, slices: int
) -> Prior:
    """Lowers the penalty of an edge, if tests show that a faint association is often real. `graph` fits well."""
    by_pair = defaultdict(list)
    for sample in samples:
        for pair in sample.design.pairs():
            tick()
            tested, is_alone = direct_test(sample, graph, *pair, sigma, minimal=False, level=0)
            if is_alone and tested.association.p is not None:
                by_pair[pair].append(tested.association)
    if not by_pair:
        return prior
    z, rows = np.transpose([(_z(each), sum(found.freedom for found in each)) for each in by_pair.values()])
    odds = np.log(_DENSITIES / (1 - _DENSITIES))[:, None]
    fits = np.array(
        [np.logaddexp(0, each[:, None] + odds.T).sum(axis=0) for each in _log_bayes_factors(z, rows)]
    ).T
    weights = softmax(fits + len(z) * np.log(1 - _DENSITIES)[:, None])
    typical = float(np.median(rows))
    faint = odds + _log_bayes_factors(np.array([_TYPICAL_Z]), np.array([typical])).T
    wanted = (weights * faint).sum() + _CAUTION
    usual = math.log(2 / math.sqrt(typical)) - max(prior.arrows) + prior.tempering * _TYPICAL_Z**2 / 2
    # In a large loop further arrows change no independence, so a bonus would fill the graph with them.
    bonus = _LARGEST_BONUS if prior.depth else 0
    discount = min(max(float(wanted) - usual, 0), max(prior.arrows) + bonus)
    if slices > 1:  # A hidden series leaves faint echoes at every lag, which are no links.
        discount = min(discount, math.log(slices))
    discount *= min(len(z) / _ENOUGH_PAIRS, 1)
    return replace(
        prior, arrows=tuple(each - discount for each in prior.arrows), confounder=prior.confounder - discount
    )


def suited_to_screen(sampler: StructureMCMC, samples: Sequence[Correlations]) -> tuple[bool, float]:
    """Pilot runs tell whether there are hubs, and what share of the responses to take for non-linear.

    If many are, all are taken to be. Or else a sibling with the same threshold would pass for a cause.
    """
    shifts = sampler.shifts
    assert shifts
    score, edges = sampler.pilot(samples)
    even = replace(sampler, shifts=replace(shifts, nonlinear_share=0.5)).chain(samples)
    even.jump(edges)
    if even.neg_log_posterior < score - _MARGIN:
        shifts = replace(shifts, nonlinear_share=1)
        _, edges = replace(sampler, shifts=shifts).pilot(samples)
    children = sampler.constraints.semantics.empty.with_edges(edges).neighbours()[0]
    counts, others = np.array([each.bit_count() for each in children]), len(children) - 1
    chance = (counts.sum() + 1) / (len(counts) * others + 2)
    has_hubs = bool(log_odds_of_hubs(counts, others, chance).sum() > _MARGIN)
    return has_hubs, shifts.nonlinear_share


def _z(tests: Sequence[Association]) -> float:
    p = combined_p_value(tests)
    return float(-ndtri(p / 2)) if p > 1e-100 else math.sqrt(2 * sum(each.nats for each in tests))


def _log_bayes_factors(z: Floats, rows: Floats) -> Floats:
    """For a link against none, by range of sizes and pair. Sizes are blurred, so that they leave no gaps."""
    means = np.sqrt(rows) * np.arctanh(_SIZES)[:, None]
    variances = 1 + (means / 5) ** 2
    either_sign = [-((z - sign * means) ** 2) / (2 * variances) for sign in (1, -1)]
    each = np.logaddexp(*either_sign) - np.log(4 * variances) / 2 + z**2 / 2
    means_up_to = (
        np.logaddexp.accumulate(each[first:]) - np.log(1 + np.arange(len(each) - first))[:, None]
        for first in _LARGEST
    )
    return np.vstack([ranges[_NARROWEST:] for ranges in means_up_to])
