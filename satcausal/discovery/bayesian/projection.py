"""Gives hidden causes of many variables nodes of their own, and turns what is settled about that graph back."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from satcausal.discovery.bayesian.factor_models import hidden_names
from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.mcmc.bitsets import bits, unpacked
from satcausal.stats.arrays import Flags


def with_hidden_nodes(graph: Graph, hidden: Sequence[int]) -> Graph:
    """They come last, so that node sets keep their meaning.

    Two that share a child are joined. They were fitted as independent only for want of a way to tell.
    """
    names = hidden_names(graph, len(hidden))
    arrows = [
        (name, graph.variables[child])
        for name, each in zip(names, hidden, strict=True)
        for child in members(each)
    ]
    arrows += [(names[a], names[b]) for a, b in combinations(range(len(hidden)), 2) if hidden[a] & hidden[b]]
    return Graph((*graph.variables, *names), graph.directed + arrows, graph.confounded)


def projected(settled: int, true: int, size: int, measured: int) -> int:
    """The features of the first `measured` nodes that are settled, further links included, from those of all `size`.

    The solver may find that a hidden node could be a mediator. A path through it is then a direct cause.
    """
    is_settled, is_true = (unpacked(each, 4 * size * size).reshape(4, size, size) for each in (settled, true))
    for squares in (is_settled, is_true):
        squares[1::2] |= squares[1::2].swapaxes(1, 2)
    seen, unseen = slice(measured), slice(measured, size)
    arrows, confounders, ancestors, _ = is_true | ~is_settled
    reached = np.linalg.matrix_power(arrows[unseen, unseen], size - measured) @ arrows[unseen, seen]
    may_cause = arrows[seen, seen] | arrows[seen, unseen] @ reached
    shared = (reached.T @ confounders[unseen, unseen] | confounders[seen, unseen]) @ reached
    may_confound = confounders[seen, seen] | shared | shared.T
    children = is_true[0, unseen, seen]
    mere_children = children & ~ancestors[seen, unseen].T
    sure: Flags = (is_settled & is_true)[:, seen, seen]
    links = np.triu(sure[3] | children.T @ children | ~(may_cause | may_cause.T | may_confound))
    return bits(
        np.array(
            [
                sure[0] | ~may_cause,
                np.triu(sure[1] | mere_children.T @ mere_children | ~may_confound),
                is_settled[2, seen, seen],
                links | np.tril(is_settled[3, seen, seen]),
            ]
        )
    )
