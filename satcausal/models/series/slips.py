"""Follows a season that slips against the rows, as clocks change, months differ in length, or rows are left out."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from satcausal.io.tables.table import Floats
from satcausal.models.series.cycles import DAYS_IN_MONTH, Cycle
from satcausal.models.series.panel import RIDGE, Panel, Places, summed

_MONTHS = DAYS_IN_MONTH, DAYS_IN_MONTH * 5 / 7
"""In days and in working days. Their uneven lengths blur them in the spectrum."""
_ROUNDS, _FEWEST_TURNS, _SHORTEST, _TOLERANCE = 6, 4, 5, 0.1
_SLIPS_PER_TURN, _MOST_CELLS = 3, 10**8


def slipping_cycles(rest: Panel, seasons: Mapping[float, Floats]) -> Iterator[Cycle]:
    """Those of the fitted seasons, which `rest` lacks, that seem to slip."""
    span, periods = int(np.ptp(rest.steps)) + 1, (*seasons, *(_MONTHS if rest.times is None else ()))
    for length, period in {round(each): each for each in periods}.items():
        if not _SHORTEST <= length <= min(span / _FEWEST_TURNS, _MOST_CELLS / span) or rest.is_sparse:
            continue
        kin = sum(season for other, season in seasons.items() if _are_commensurate(period, other))
        phases, gain = _phases(replace(rest, values=rest.values + kin), period)
        slips = int((np.diff(phases) % length != 1).sum()) or 1
        search = slips * (1 + math.log(2 * span / slips))
        if gain > search and slips < _SLIPS_PER_TURN * span / length:
            labels = phases[rest.steps - rest.steps.min()]
            yield Cycle(f"a season of about {length} steps", period, labels, search=search)


def _are_commensurate(period: float, other: float) -> bool:
    ratio = max(period / other, other / period)
    return abs(ratio - round(ratio)) < _TOLERANCE


def _phases(panel: Panel, period: float) -> tuple[Places, float]:
    """Each step's place in the cycle, and what the slips gain in nats: a hidden Markov model, by Viterbi training."""
    seen, length = panel.steps[panel.windows[:, 0]] - panel.steps.min(), round(period)
    totals, counts = (
        summed(seen, panel.shocks, span := int(np.ptp(panel.steps)) + 1),
        np.bincount(seen, None, span),
    )
    phases, misfits = (np.arange(span) * length / period).astype(np.intp) % length, []
    for _ in range(_ROUNDS):
        sizes = np.bincount(phases, counts, length)[:, None] + RIDGE
        means = summed(phases, totals, length) / sizes
        variances = (panel.shocks - means[phases[seen]]).var(axis=0) + RIDGE
        misfits.append(len(seen) / 2 * np.log(variances).sum())
        # Soft thresholding, or a row's own noise in the means would hold it in its place.
        means = np.sign(means) * (np.abs(means) - np.sqrt(variances / sizes)).clip(0)
        weights = means / variances
        before, phases = phases, _viterbi(totals, counts, weights, (weights * means).sum(axis=1) / 2)
        if (phases == before).all():
            break
    return phases, misfits[0] - misfits[-1]


def _viterbi(totals: Floats, counts: Places, weights: Floats, offsets: Floats) -> Places:
    """The likeliest phases. They move on by one at each step or, for a penalty, by none or two."""
    length = len(offsets)
    sources = (np.arange(length) - np.arange(3)[:, None]) % length
    penalties = math.log(2 * length) * np.array([[1], [0], [1]])
    scores, moves = np.zeros(length), np.zeros((len(totals), length), dtype=np.int8)
    for step, (total, count) in enumerate(zip(totals, counts, strict=True)):
        options = scores[sources] - penalties
        moves[step], scores = options.argmax(axis=0), options.max(axis=0) + weights @ total - count * offsets
    phases = [scores.argmax()]
    for move in moves[:0:-1]:
        phases.append(sources[move[phases[-1]], phases[-1]])
    return np.array(phases[::-1])
