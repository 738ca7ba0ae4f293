"""Beliefs that plugins draw from the data."""

import numpy as np
import pandas as pd
import pytest
from brute import universe
from scipy.signal import lfilter
from support import problem_of

from satcausal import Data, Edge, InputError, Statement, Study, discover, hookimpl

QUICK = {"effort": 0.25, "jobs": 1}


def plugin(function):
    class Mine:
        @hookimpl
        def satcausal_evidence(self):
            return {"mine": function}

    return {"plugins": [Mine()], "evidence": "mine"}


def chain(noise, rows=2000, seed=0):
    """z -> y -> x, and a lone w."""
    z, y, x, w = getattr(np.random.default_rng(seed), noise)(size=(4, rows))
    return pd.DataFrame({"w": w, "x": x - 0.6 * (y + 0.7 * z), "y": y + 0.7 * z, "z": z})


def directions(data, name="skew", **options):
    beliefs = [each for each in problem_of(data, evidence=name, **options).knowledge if each.weight]
    return {str(each.formula.parts[1]) for each in beliefs}


@pytest.mark.parametrize("conflicts", ["sample", "weigh"])
def test_a_plugins_beliefs_settle_claims_and_are_cited(conflicts):
    def by_name(datasets):
        """Later letters come first."""
        assert [each.columns for each in datasets] == [tuple("wxyz")]
        yield Statement(~Edge("y", "z"), weight=50)

    inputs = chain("normal"), "assume acyclic \n assume sufficient \n not x -> y"
    assert discover(*inputs, conflicts=conflicts, **QUICK).edge("z", "y") == "unknown"
    study = Study(*inputs, conflicts=conflicts, **plugin(by_name), **QUICK)
    result, cited = study.discover(), "--evidence mine: not y -> z weight 50"
    assert result.edge("z", "y") == "present"
    assert cited in map(str, study.why("z -> y").reasons)
    assert (
        "The beliefs that mine draws from the data are sound (later letters come first)."
        in result.assumptions
    )
    audited = study.audit().statements[-1]
    assert (audited.statement, audited.file) == ("not y -> z weight 50", "--evidence mine")
    assert "z -> y" in map(str, audited.claims)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda datasets: 1 / 0, "the plugin failed: ZeroDivisionError"),
        (lambda datasets: None, "the plugin failed: TypeError"),
        (lambda datasets: [Edge("x", "y")], "evidence must be statements with weights"),
        (lambda datasets: [Statement(Edge("x", "y"))], "evidence must be statements with weights"),
        (lambda datasets: [Statement(Edge("x", "y"), weight=-1)], "a weight must be a number above 0"),
        (lambda datasets: [Statement(Edge("x", "q"), weight=1)], 'unknown variable "q"'),
    ],
)
def test_a_failing_plugin_is_named(function, expected):
    with pytest.raises(InputError, match=f"--evidence mine: {expected}"):
        Study(chain("normal", 50), **plugin(function))


def test_evidence_needs_data_and_a_known_name():
    with pytest.raises(InputError, match="--evidence skew needs data"):
        Study(oracle="a -> b", evidence="skew")
    with pytest.raises(InputError, match='unknown evidence "skw"; did you mean "skew"'):
        Study(chain("normal", 50), evidence="skw")


@pytest.mark.parametrize("name", ["skew", "lingam"])
def test_noise_directs_a_chain_whatever_the_signs_and_units(name):
    if name == "lingam":
        pytest.importorskip("lingam")
        assert directions(chain("uniform"), name) == {"z -> y", "y -> x"}
    for scales in ([1, 1, 1, 1], [1, -3, 0.01, -100]):
        assert directions(chain("exponential") * scales, name, keep_rows=True) == {"z -> y", "y -> x"}
    assert directions(chain("normal"), name) == set()


def test_a_direction_makes_no_link_and_bars_no_loop():
    frame = chain("exponential")[["y", "z"]].set_axis(["b", "a"], axis=1)
    (belief,), world = problem_of(frame, evidence="skew").knowledge, universe(2)
    assert world.everything ^ world.satisfying(belief.formula) == world.edge("b", "a") & ~world.edge("a", "b")


def test_skew_settles_what_independences_leave_open():
    inputs = chain("exponential"), "assume sufficient \n assume acyclic"
    without, found = (discover(*inputs, evidence=each, **QUICK) for each in (None, "skew"))
    assert (without.edge("z", "y"), found.edge("z", "y"), found.edge("y", "x")) == (
        "unknown",
        "present",
        "present",
    )
    assert [each.status for each in found.links] == [each.status for each in without.links]


def test_skew_abstains_where_it_does_not_apply():
    skewed, normal = chain("exponential"), chain("normal")
    group = np.arange(2000) % 10 == 0
    for data in (
        skewed.apply(lambda column: column > column.quantile(0.8)),
        normal.add(4 * group, axis=0).assign(group=group),  # A mixture of normals is skewed.
        normal.apply(lambda column: lfilter([1], [1, -0.95], column)),
        Data(skewed.assign(n=np.arange(2000) % 7 + 1.5), weights="n"),
        Data(skewed, selected=["x"]),
        skewed[:20],
    ):
        assert directions(data) == set()
    assert "--evidence skew has nothing to say of these data." in Study(normal, evidence="skew").notes_so_far


def test_skew_directs_series_within_a_step():
    series = chain("exponential")[["y", "z"]].apply(lambda column: lfilter([1], [1, -0.6], column))
    assert directions(series, lags=1) == {"z[0] -> y[0]"}


def test_skew_on_simulated_fmri(shared):
    folder = shared / "data/graphs/netsim-3"
    truth = {f"{a} -> {b}" for a, b in pd.read_csv(folder / "truth.csv").to_numpy()}
    found = directions(folder / "data.csv")
    assert len(found & truth) > len(truth) / 2
    assert len({" -> ".join(each.split(" -> ")[::-1]) for each in found} & truth) <= len(found) / 10
