"""Random time series with a known graph."""

import numpy as np
import pandas as pd


def random_slopes(random, count, lags=2, links=1.2):
    """By lag, cause and effect: own lags of 0.3 to 0.9, and links of 0.15 to 0.5, with no loop within a step."""
    while True:
        slopes, order = np.zeros((lags + 1, count, count)), random.permutation(count)
        slopes[1] = np.diag(random.uniform(0.3, 0.9, count))
        pairs = np.argwhere(~np.eye(count, dtype=bool))
        for a, b in pairs[random.permutation(len(pairs))[: round(links * count)]]:
            lag = random.integers(order[a] > order[b], lags + 1)
            slopes[lag, a, b] = random.uniform(0.15, 0.5) * random.choice([-1, 1])
        companion = np.eye(lags * count, k=-count)
        companion[:count] = np.linalg.solve(np.eye(count) - slopes[0].T, np.hstack(slopes[1:].swapaxes(1, 2)))
        if np.abs(np.linalg.eigvals(companion)).max() < 0.97:
            return slopes


def simulate(random, slopes, steps, units=1):
    """By unit, step and series."""
    values = random.normal(size=(steps + 200, units, slopes.shape[1]))
    within = np.linalg.inv(np.eye(slopes.shape[1]) - slopes[0])
    for step in range(len(slopes), len(values)):
        values[step] += sum(values[step - lag] @ slopes[lag] for lag in range(1, len(slopes)))
        values[step] = values[step] @ within
    return values[200:].swapaxes(0, 1)


def table(values):
    """With a column `unit` if there are several."""
    units, steps, count = values.shape
    frame = pd.DataFrame(values.reshape(-1, count), columns=[f"x{number}" for number in range(count)])
    return frame.assign(unit=np.repeat(range(units), steps)) if units > 1 else frame


def truth(slopes, seen):
    """Which of the first so many series cause which: directly or through hidden ones, and at all."""
    arrows = (slopes != 0).any(axis=0)

    def closure(matrix):
        return np.linalg.matrix_power(matrix | np.eye(len(matrix), dtype=bool), len(matrix))

    direct = (
        arrows[:seen, :seen] | arrows[:seen, seen:] @ closure(arrows[seen:, seen:]) @ arrows[seen:, :seen]
    )
    others = ~np.eye(seen, dtype=bool)
    return direct & others, closure(arrows)[:seen, :seen] & others


def linked(seed, seen, hidden=0, steps=1000, noise=0):
    """`noise` is the error of measurement, beside innovations of 1."""
    random = np.random.default_rng([seed, seen, hidden])
    slopes = random_slopes(random, seen + hidden)
    values = simulate(random, slopes, steps)[..., :seen]
    return table(values + noise * random.normal(size=values.shape)), *truth(slopes, seen)


def driven(seed, seen=8):
    """One lasting hidden series acts on all the others."""
    random = np.random.default_rng(seed)
    slopes = np.pad(random_slopes(random, seen), ((0, 0), (0, 1), (0, 1)))
    slopes[0, seen, :seen], slopes[1, seen, seen] = random.uniform(0.3, 0.8, seen), random.uniform(0, 0.8)
    return table(simulate(random, slopes, 1000)[..., :seen]), *truth(slopes, seen)


def panel(seed, links=1.2, count=5, units=200, steps=6):
    """Each unit has levels of its own, which go together."""
    random = np.random.default_rng(seed)
    slopes = random_slopes(random, count, 1, links)
    levels = random.normal(size=(units, 1, count)) + 2 * random.normal(size=(units, 1, 1))
    return table(simulate(random, slopes, steps, units) + levels), *truth(slopes, count)


def unlinked(seed, kind, count=8, steps=1000):
    """Independent series that wander, or that share a season or a trend."""
    random = np.random.default_rng(seed)
    slopes = random_slopes(random, count, links=0)
    values, time = simulate(random, slopes, steps), np.arange(steps)
    if kind == "random walks":
        values = random.normal(size=values.shape).cumsum(axis=1)
    elif kind == "season":
        period = random.choice([7, 12, 24, 52.18])
        shape = sum(
            random.normal() / k * np.sin(2 * np.pi * (k * time / period + random.random())) for k in (1, 2, 3)
        )
        values += np.outer(shape / shape.std(), random.uniform(0.5, 3, count))
    else:
        values += np.outer(
            np.tanh(random.uniform(1, 6) * (time / steps - random.random())), random.uniform(1, 6, count)
        )
    return table(values), *truth(slopes, count)
