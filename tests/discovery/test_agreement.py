"""One study never contradicts itself, whatever it is asked and whatever the kind of data."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support import formula_of

from satcausal import Data, Graph, Study

NAMES = list("abcde")
ANSWERS = {"present": "always", "absent": "never", "unknown": "sometimes"}


def datasets(kind, seed, rows=800):
    random = np.random.default_rng([seed, len(kind)])
    slopes = np.tril(random.choice([0, 0, 0, 0.08, 0.5, -0.7], (5, 5)), -1)
    curves = random.choice([np.positive, np.square, np.tanh] if kind == "curved" else [np.positive], (5, 5))

    def drawn(do=None):
        values = np.zeros((5, rows))
        for node in range(5):
            values[node] = random.normal(size=rows)
            for parent in np.flatnonzero(slopes[node] * (NAMES[node] != do)):
                values[node] += slopes[node, parent] * curves[node, parent](
                    values[parent] / values[parent].std()
                )
            if kind == "discrete":
                values[node] = np.digitize(
                    values[node], np.quantile(values[node], [0.3, 0.7][: 1 + node % 2])
                )
        return pd.DataFrame(values.T, columns=NAMES)

    if kind == "overlapping":
        return [drawn()[NAMES[:4]], drawn()[NAMES[1:]]]
    return [drawn(), Data(drawn("b"), do="b")] if kind == "experimental" else [drawn()]


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
@pytest.mark.parametrize("kind", ["linear", "curved", "discrete", "overlapping", "experimental"])
def test_every_answer_agrees_with_the_statuses(kind, seed):
    knowledge = ["assume acyclic", "assume acyclic\nassume sufficient", "tiers {a} < {b} < {c} < {d} < {e}"][
        seed % 3
    ]
    study = Study(*datasets(kind, seed), knowledge, effort=0.25)
    result = study.discover()
    for feature in (*result.features, *result.links)[seed % 3 :: 3]:
        assert study.ask(formula_of(feature)).answer == ANSWERS[feature.status], feature

    for a, b in combinations(NAMES, 2):
        link, tests = (
            result.feature("link", a, b),
            [each for each in result.pair_tests if each.a + each.b == a + b],
        )
        last = list({each.data: each for each in tests}.values())
        if link.status == "absent" and len(last) == 1:
            assert last[0].p >= 0.05, link
        if link.status == "present":
            assert min(each.p for each in last) < 0.05, link
            signs = {np.sign(each.size) for each in last if each.p < 0.001}
            assert link.strength is None or signs <= {np.sign(link.strength)}, link
            best = result.fit.graph
            without = Graph(
                NAMES,
                *(
                    [pair for pair in pairs if set(pair) != {a, b}]
                    for pairs in (best.directed, best.confounded)
                ),
            )
            assert not study.check_graph(without).fits, link

    assert bool(result.fit.overruled) >= (not study.check_graph(result.fit.graph, level=0.01).fits)

    for feature in result.features:
        if feature.kind == "ancestor" and feature.status != "unknown" and feature.source in "abc":
            effect, edge = (
                study.effect(feature.source, feature.target),
                result.feature("edge", *feature.readings[0]),
            )
            for contrast in effect.contrasts:
                is_sure = contrast.interval[0] > 0 or contrast.interval[1] < 0
                assert feature.status == "present" or not is_sure, feature
                others = (name for name in NAMES if name not in feature.readings[0])
                is_alone = all(
                    "absent" in (result.ancestor(feature.source, each), result.ancestor(each, feature.target))
                    for each in others
                )
                if is_sure and is_alone and edge.strength and kind != "curved":
                    assert np.sign(contrast.estimate) == np.sign(edge.strength), feature
