"""What experiments moved: the differences between the means of data sets, and their tests."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import fdtrc, stdtrit

from satcausal.findings.features import Shift
from satcausal.graphs.bits import bitset, members
from satcausal.models.interventions.drift import Drift
from satcausal.models.interventions.means import Means
from satcausal.stats.arrays import Flags, Floats, summed_by
from satcausal.stats.association import LEVEL, RIDGE, Association, partial
from satcausal.stats.correlations import Correlations

SLOPE_PRIOR = 0.4
"""The prior standard deviation of a causal slope about the slope within data sets.

Confounding, feedback and measurement error make the two differ.
"""
_FALSE_DISCOVERY_RATE = {True: 0.85, False: 0.1}
"""By whether responses are linear. If they are, to miss a real shift costs more than to keep a false one."""
_NUDGE = 1.0
"""In standard deviations. A target that moved by less still has mostly the values that it would have had."""
_TAILS = 0.25
"""The variance of a mean of n rows grows by this share of kurtosis / n, or outliers would pass for shifts."""


class ExperimentContrast(NamedTuple):
    """An experiment against its controls. All but the first field are node sets."""

    number: int
    moved: int
    held: int
    """Set, but at the level that the controls have, so that no shift passes through."""
    seen: int
    """Measured in both."""
    non_targets: int
    """The seen nodes that neither the experiment nor its controls target."""


@dataclass(frozen=True, eq=False)
class Shifts:
    means: Means
    drift: Drift
    is_moved: Flags
    """By data set and node: the targets that differ from the controls."""
    quantile: float = 0.5
    """The posterior quantile at which the drift is taken."""
    jitter: Floats | float = 0.0
    """The wild bootstrap's perturbation of the means."""
    nonlinear_share: float = 0.1
    """The prior share of the variables that respond to their causes non-linearly."""

    @classmethod
    def of(cls, means: Means) -> Shifts:
        shifts = cls(means, Drift.of(means), means.is_involved & ~means.is_control[:, None])
        is_unmeasured = np.isinf(shifts._errors)
        return replace(shifts, is_moved=shifts.is_moved & ((shifts._p_values < LEVEL) | is_unmeasured))

    @property
    def is_linear(self) -> bool:
        return self.nonlinear_share < 1

    def with_latents(self, completed: Correlations, latent: int, parents: Sequence[int]) -> Shifts:
        is_moved = np.pad(self.is_moved, ((0, 0), (0, len(parents) - self.is_moved.shape[1])))
        return replace(self, means=self.means.with_latents(completed, latent, parents), is_moved=is_moved)

    def resample(self, random: np.random.Generator, bootstrap_weight: float, quantile: float) -> Shifts:
        means = self.means
        multipliers = random.choice([-bootstrap_weight, bootstrap_weight], (len(means.owners), 1))
        sums = summed_by(means.owners, means.scatter * multipliers)
        rows = np.bincount(means.owners)[:, None] * means.rows[:, means.nodes]
        return replace(self, quantile=quantile, jitter=sums / np.sqrt(np.where(rows > 0, rows, np.inf)))

    @cached_property
    def contrasts(self) -> list[ExperimentContrast]:
        means = self.means
        held, seen = means.is_set & ~self.is_moved, means.rows * means.control_rows > 0
        masks = self.is_moved, held, seen, seen & ~means.is_involved
        return [
            ExperimentContrast(number, *(bitset(np.flatnonzero(each[number]).tolist()) for each in masks))
            for number in np.flatnonzero(self.is_moved.any(axis=1)).tolist()
        ]

    @cached_property
    def keeps_causes(self) -> Flags:
        """By data set and node: imperfect interventions, whose target barely moved and still follows its causes."""
        means = self.means
        keeps, precision = means.is_target & ~means.is_control[:, None], np.linalg.inv(means.products)
        for number, node in np.argwhere(keeps & (means.rows > 0)).tolist():
            if self.is_moved[number, node] and abs(self.size(number, node)) > _NUDGE:
                keeps[number, node] = False
                continue
            own, rows = means.spans[node].start, means.scatter[means.owners == number]
            others = [
                span.start for each, span in means.spans.items() if each != node and means.rows[number, each]
            ]
            rows = np.column_stack([rows @ precision[own], rows[:, others]])
            rows /= np.maximum(np.linalg.norm(rows, axis=0), RIDGE)
            # Under a perfect intervention, its residual would be correlated with the others about so much.
            usual = math.sqrt(max(1 - 1 / (precision[own, own] * means.products[own, own]), 0))
            if not others:
                continue
            found = partial(rows.T @ rows, [0], range(1, len(others) + 1), [], len(rows))
            if found.p is not None:
                keeps[number, node] = not (found.is_below(LEVEL**2) and found.size > usual / 2)
        return np.asarray(keeps & (means.rows > 0))

    @cached_property
    def noise(self) -> Floats:
        """By data set and node, the variance of a mean, with drift, in units of the residual variance."""
        means = self.means
        with np.errstate(divide="ignore"):
            noise = (1 + _TAILS * means.kurtosis / np.maximum(means.rows, 1)) / means.rows
        return np.asarray(noise + self.drift.variances(self.quantile)[:, None])

    @cached_property
    def is_telling(self) -> Flags:
        """By data set and node: whether the mean enters the node's regression on its parents' means.

        An experiment whose targets did not move is left out: it may have acted on a protein and not its RNA.
        """
        means = self.means
        return np.asarray(
            (self.is_moved.any(axis=1) | means.is_control)[:, None] & ~means.is_target & (means.rows > 0)
        )

    @cached_property
    def is_real(self) -> Flags:
        """By data set and node: the shifts that pass the Benjamini-Hochberg procedure, applied to each node.

        Only those act by the causal slope. Sampling noise acts by the slope within data sets.
        """
        from scipy.stats import false_discovery_control  # Slow to import, and only experiments need it.

        q_values = false_discovery_control(self._p_values, axis=0)
        is_real = self.is_moved | (q_values <= _FALSE_DISCOVERY_RATE[self.is_linear])
        return np.asarray(is_real | self.means.lacks_controls[:, None])

    def is_clear(self, level: float) -> Flags:
        """By data set and node: what the experiments moved beside their targets, by Bonferroni's rule."""
        means = self.means
        is_non_target = self.is_moved.any(axis=1, keepdims=True) & ~means.is_involved
        return np.asarray(is_non_target & (self._p_values * is_non_target.sum() < level))

    @cached_property
    def _errors(self) -> Floats:
        """By data set and node, the standard error of a shift. It is infinite if there is none."""
        means, baseline_variance = self.means, np.zeros_like(self.noise)
        lacks_baseline = means.lacks_controls[:, None] & ~means.is_target
        for node in means.spans:  # With no controls, the level of no effect could be that of any experiment.
            if (rows := lacks_baseline[:, node]).any():
                baseline_variance[rows, node] = (means.shifts[rows][:, means.line(node)] ** 2).mean()
        with np.errstate(divide="ignore"):
            return np.sqrt(
                self.noise + 1 / means.control_rows + self.drift.size(self.quantile) ** 2 + baseline_variance
            )

    @cached_property
    def _p_values(self) -> Floats:
        means, p_values = self.means, np.ones_like(self._errors)
        for node in means.spans:
            squares = means.shifts[:, means.line(node)] ** 2 / self._errors[:, [node]] ** 2
            p_values[:, node] = fdtrc(squares.shape[1], self._freedom[node], squares.mean(axis=1))
        return p_values

    def size(self, number: int, node: int) -> float:
        """The shift in standard deviations. For a nominal variable, it is the norm over the categories."""
        shift = self.means.shifts[number, self.means.line(node)]
        return float(np.linalg.norm(shift) if self.means.nominal >> node & 1 else shift[0])

    def test(self, number: int, node: int, push: float = 1.0) -> Association:
        """Whether a variable moved. Its interval is for the move for each unit of `push`."""
        if math.isinf(error := float(self._errors[number, node])):
            return Association(None)
        return self._association(
            node, self.size(number, node) / error, push / error, len(self.means.line(node))
        )

    def described(self, number: int, node: int, variables: Sequence[str]) -> Shift:
        means, size = self.means, self.size(number, node)
        margin = float(self._errors[number, node]) * float(stdtrit(self._freedom[node], 1 - LEVEL / 2))
        is_signed = not means.nominal >> node & 1
        low = size - margin if is_signed else max(size - margin, 0)
        size, low, high = (round(each, 3) + 0.0 for each in (size, low, size + margin))
        targets = tuple(compress(variables, means.is_target[number]))
        return Shift(targets, not means.is_set[number].any(), variables[node], size, low, high, is_signed)

    def all_described(self, variables: Sequence[str]) -> list[Shift]:
        means = self.means
        is_shown = (means.rows * means.control_rows > 0) & ~means.is_control[:, None]
        return [self.described(number, node, variables) for number, node in np.argwhere(is_shown).tolist()]

    def stands_apart(self, target: int) -> bool:
        """Whether nearly everything differs in an experiment on it. That counts as drift, but may be its effects."""
        return bool(self.drift.own[self.means.is_target[:, target]].any())

    def total(self, cause: int, effect: int) -> list[Association]:
        """Tests of the total effect, one for each experiment that has no other target."""
        return [
            self.test(number, effect, self.size(number, cause) if self.means.rows[number, cause] else 1.0)
            for number in self.alone.get(cause, ())
        ]

    def direct(self, node: int, parents: int) -> dict[int, Association]:
        """For each other node, a score test of adding it to this node's parents. Nominal variables have none."""
        means = self.means
        if node not in means.spans or len(means.line(node)) > 1:
            return {}
        parents = bitset(each for each in members(parents) if each in means.spans)
        used = self.is_telling[:, node] & (means.rows[:, members(parents)] > 0).all(axis=1)
        if used.sum() < 2:
            return {}
        own = means.spans[node].start
        given = [each for parent in members(parents) for each in means.spans[parent]]
        set_rows = means.set_rows[node][:, [*given, own]]
        within = means.products[np.ix_([*given, own], [*given, own])] - set_rows.T @ set_rows
        slopes = np.linalg.solve(within[:-1, :-1], within[:-1, -1])
        variance = max(1 - slopes @ within[:-1, -1] / within[-1, -1], RIDGE)
        weights = 1 / (variance * self.noise[used, node])
        batches = np.unique(means.batches[used], return_inverse=True)[1]

        def weighted(shifts: Floats) -> Floats:
            centres = (
                summed_by(batches, shifts[used] * weights[:, None]) / summed_by(batches, weights)[:, None]
            )
            return np.asarray((shifts[used] - centres[batches]) * np.sqrt(weights)[:, None])

        seen = weighted(means.shifts[:, [*given, own]])
        real = weighted(means.shifts * self.is_real[:, means.nodes])
        response, terms = seen[:, -1] - seen[:, :-1] @ slopes, np.hstack([seen[:, :-1], real[:, given]])
        # As in the score, the slopes within the data sets are the prior, so a few experiments leave something to test.
        prior = block_diag(within[:-1, :-1] / variance, np.eye(len(given)) / SLOPE_PRIOR**2)
        left = real - terms @ np.linalg.solve(terms.T @ terms + prior, terms.T @ real)
        informations, scores = (real * left).sum(axis=0), response @ left
        return {
            other: self._association(
                node, scores[span.start] / information**0.5, (information * variance) ** 0.5
            )
            for other, span in means.spans.items()
            if other != node and not parents >> other & 1 and len(means.line(other)) == 1
            if (information := informations[span.start]) * variance > 2
        }

    def _association(self, node: int, z: float, precision: float, width: int = 1) -> Association:
        """A z score as a partial correlation, in a sample that would give a standardised slope this precision."""
        freedom, rows = self._freedom[node], max(precision**2, 2)
        size, p = math.sqrt(z**2 / (z**2 + rows)), float(fdtrc(width, freedom, z**2 / width))
        sign = 0 if self.means.nominal >> node & 1 else int(np.sign(z))
        return Association(p, "", size, sign, rows, z**2 / 2, width)

    @cached_property
    def _freedom(self) -> Floats:
        return np.asarray(np.maximum(self.means.freedom, self.is_telling.sum(axis=0) / 3))

    @cached_property
    def is_background(self) -> Flags:
        """By data set and node: the targets of its whole batch, where they are at the controls' level."""
        batches = self.means.batches
        is_level = ~self.is_moved & (self._p_values > 0.5)  # What is always set has a very weak test.
        return np.asarray(~((batches[:, None] == batches) @ ~self.means.is_target) & is_level)

    @cached_property
    def alone(self) -> dict[int, list[int]]:
        """For each node, the experiments that have no other target but the background."""
        alone: dict[int, list[int]] = {}
        targets = self.means.is_involved & ~self.is_background
        for number in np.flatnonzero((targets.sum(axis=1) == 1) & ~self.means.is_control).tolist():
            alone.setdefault(int(targets[number].argmax()), []).append(number)
        return alone
