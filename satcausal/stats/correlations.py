"""The sufficient statistics of a sample, which are all that a score needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from satcausal.graphs.bits import members
from satcausal.stats.arrays import Floats
from satcausal.stats.association import RIDGE
from satcausal.stats.design import Design


@dataclass(frozen=True, eq=False)
class Correlations:
    design: Design
    spans: dict[int, range]
    """For each measured node, the columns that stand for it. They are uncorrelated, and a straight line is first."""
    rows: float
    matrix: Floats

    @classmethod
    def of(cls, design: Design, spans: dict[int, range], rows: float, covariances: Floats) -> Correlations:
        change = whitening(covariances, spans)
        matrix = change @ covariances @ change.T
        np.fill_diagonal(matrix, 1)
        return cls(design, spans, rows, matrix)

    @property
    def dependence(self) -> float:
        """The log likelihood ratio against all the variables being independent, but for the past among itself."""
        matrix, past = self.matrix + RIDGE * np.eye(len(self.matrix)), self.columns(self.design.past)
        whole, taken = (np.linalg.slogdet(each)[1] for each in (matrix, matrix[np.ix_(past, past)]))
        return -self.rows / 2 * float(whole - taken)

    def columns(self, nodes: int) -> list[int]:
        return [column for node in members(nodes & self.design.measured) for column in self.spans[node]]


def whitening(covariances: Floats, spans: dict[int, range]) -> Floats:
    """The change of basis that gives the columns of each variable unit variances and no correlations."""
    change = np.diag(np.maximum(np.diag(covariances), RIDGE) ** -0.5)
    for span in (slice(each.start, each.stop) for each in spans.values() if len(each) > 1):
        own = covariances[span, span] + RIDGE * np.eye(span.stop - span.start)
        change[span, span] = np.linalg.inv(np.linalg.cholesky(own))
    return change
