"""Random causal models with a set number of edges, and data of several kinds from them."""

from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from satcausal import Data, Graph

SHAPES = "non-linear", "skewed", "discrete", "mixed"
_CURVES = np.tanh, np.sin, lambda x: np.minimum(x * x, 6) - 1, lambda x: x * np.sqrt(np.abs(x)), np.abs
_MOST_FEEDBACK = 0.9


class Model(NamedTuple):
    graph: Graph
    data: list[Data]
    knowledge: str
    effects: np.ndarray
    """The coefficient of each arrow, by head and tail."""
    loadings: np.ndarray
    """The same for the hidden causes."""


class Family(NamedTuple):
    variables: int
    arrows: int
    confounders: int
    rows: int = 1000
    shape: str = "linear"
    """One of `SHAPES`, or "varied" for each of those in turn."""
    loops: bool = False
    experiments: int = 0
    hidden_causes: tuple[int, ...] = ()
    """For each hidden cause of many variables, how many it acts on."""
    small_effects: bool = False
    """Sizes are log-uniform from 0.03 to 0.9, and not uniform from 0.2."""

    def __str__(self):
        parts = [f"{self.variables} variables", self.shape] + ["loops"] * self.loops
        parts += [f"{self.arrows} arrows"] * bool(self.hidden_causes) + ["small effects"] * self.small_effects
        parts += [f"a hidden cause of {children}" for children in self.hidden_causes]
        return ", ".join(parts + [f"{self.experiments} experiments"] * bool(self.experiments))

    def shape_for(self, seed):
        return SHAPES[seed % len(SHAPES)] if self.shape == "varied" else self.shape

    def model(self, seed):
        random = np.random.default_rng([self.variables, self.arrows, seed])
        names = [f"x{number}" for number in range(1, self.variables + 1)]
        order = random.permutation(self.variables).tolist()
        arrows = _some(random, (permutations if self.loops else combinations)(order, 2), self.arrows)
        confounded = _some(random, combinations(order, 2), self.confounders)
        effects, loadings = _coefficients(random, self.variables, arrows, confounded, self.small_effects)
        for count in self.hidden_causes:
            children, column = _some(random, order, count), np.zeros(self.variables)
            column[children] = random.uniform(0.2, 0.7, count)
            loadings = np.column_stack([loadings, column])
            confounded += combinations(children, 2)
        graph = Graph(names, *([(names[a], names[b]) for a, b in pairs] for pairs in (arrows, confounded)))
        shape = self.shape_for(seed)
        if shape != "linear":
            data = [
                Data(pd.DataFrame(_shaped(random, shape, self.rows, order, effects, loadings), columns=names))
            ]
        else:
            roles = (
                random.integers(3, size=(self.experiments, self.variables)) if self.experiments else [None]
            )
            data = [_linear(random, self.rows, names, effects, loadings, each) for each in roles]
        knowledge = f"variables {{{', '.join(names)}}}\n" + "assume acyclic" * (not self.loops)
        return Model(graph, [each for each in data if each.table.shape[1] > 1], knowledge, effects, loadings)


def _some(random, pairs, count):
    pairs = list(pairs)
    return [pairs[number] for number in random.choice(len(pairs), count, replace=False)]


def _coefficients(random, size, arrows, confounded, are_small):
    def draw(count):
        signs = random.choice((-1, 1), count)
        return signs * (0.9 / 30 ** random.random(count) if are_small else random.uniform(0.2, 0.9, count))

    effects, loadings = np.zeros((size, size)), np.zeros((size, len(confounded)))
    effects[[head for _, head in arrows], [tail for tail, _ in arrows]] = draw(len(arrows))
    for hidden, pair in enumerate(confounded):
        loadings[list(pair), hidden] = draw(2)
    feedback = np.abs(np.linalg.eigvals(np.abs(effects))).max()
    return effects * _MOST_FEEDBACK / max(feedback, _MOST_FEEDBACK), loadings


def _linear(random, rows, names, effects, loadings, roles):
    """As in the paper, an experiment sets (role 0), observes (1) or misses (2) each variable."""
    roles = np.ones(len(names)) if roles is None else roles
    free = (roles != 0)[:, None]
    noise = random.normal(size=(len(names), rows)) + free * loadings @ random.normal(
        size=(loadings.shape[1], rows)
    )
    table = pd.DataFrame(np.linalg.solve(np.eye(len(names)) - free * effects, noise).T, columns=names)
    return Data(table.loc[:, roles != 2], do=list(table.columns[roles == 0]))


def _shaped(random, shape, rows, order, effects, loadings):
    """Categories are what later variables respond to, so the graph is true of the columns as recorded."""
    values, hidden = np.zeros((len(order), rows)), loadings @ random.normal(size=(loadings.shape[1], rows))
    signals = np.zeros_like(values)
    for node in order:
        total = hidden[node] + (
            random.exponential(size=rows) - 1 if shape == "skewed" else random.normal(size=rows)
        )
        for parent in np.flatnonzero(effects[node]):
            curve = _CURVES[random.integers(len(_CURVES))] if shape == "non-linear" else np.positive
            total += effects[node, parent] * _standard(curve(signals[parent]))
        if shape == "discrete" or (shape == "mixed" and random.random() < 0.5):
            total = np.digitize(total, np.quantile(total, np.linspace(0, 1, random.integers(3, 6))[1:-1]))
        values[node], signals[node] = total, _standard(total)
    return values.T


def _standard(values):
    return (values - values.mean()) / values.std()
