"""Test statistics, against scipy and causal-learn."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import collider_frame

from satcausal import InputError, discover
from satcausal.dataset import Dataset
from satcausal.independence import FunctionTest
from satcausal.plugins.causal_learn import ChiSquared, FisherZ, Gsq
from satcausal.plugins.g_squared import GSquared
from satcausal.plugins.linear_tests import PartialCorrelation, RankCorrelation
from satcausal.plugins.mixed_test import MixedColumns


def dataset(values, discrete=()):
    columns = range(values.shape[1])
    return Dataset(
        "d", tuple(map(str, columns)), tuple(each in discrete for each in columns), len(values), values
    )


def p_value(test, values, given, discrete=()):
    return test(dataset(values, discrete)).p_values(0, 1, np.array([given], dtype=np.intp))[0]


def f_test(y, smaller, extra):
    """The usual comparison of two nested regressions."""
    designs = [np.column_stack([np.ones(len(y)), *parts]) for parts in ([smaller], [smaller, extra])]
    small, large = (np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2) for design in designs)
    added, left = designs[1].shape[1] - designs[0].shape[1], len(y) - designs[1].shape[1]
    return stats.f.sf((small - large) / added / (large / left), added, left)


@pytest.fixture
def numbers():
    random = np.random.default_rng(0)
    return random.normal(size=(200, 5)) @ (np.eye(5) + 0.1 * random.normal(size=(5, 5)))


@pytest.fixture
def categories(numbers):
    return np.digitize(
        np.tile(numbers, (3, 1)) + np.random.default_rng(1).normal(size=(600, 5)), [-0.5, 0.5]
    ).astype(float)


def test_partial_correlation(numbers):
    assert p_value(PartialCorrelation, numbers, []) == pytest.approx(stats.pearsonr(*numbers.T[:2]).pvalue)
    assert p_value(PartialCorrelation, numbers, [2, 4]) == pytest.approx(
        f_test(numbers[:, 0], numbers[:, [2, 4]], numbers[:, 1])
    )
    assert p_value(
        PartialCorrelation, numbers * [1e-9, 1e9, 1, 1, 1] + [0, 0, 1e6, 0, 0], [2]
    ) == pytest.approx(p_value(PartialCorrelation, numbers, [2]))


def test_rank_correlation_ignores_monotone_distortion(numbers):
    scores = stats.norm.ppf(stats.rankdata(numbers, axis=0) / 201)
    assert p_value(RankCorrelation, np.exp(3 * numbers), [2]) == pytest.approx(
        f_test(scores[:, 0], scores[:, 2], scores[:, 1])
    )


def test_mixed_columns(numbers, categories):
    values = np.column_stack([numbers[:, 0], categories[:200, 1:3]])
    groups = [values[values[:, 1] == level, 0] for level in range(3)]
    assert p_value(MixedColumns, values, [], {1, 2}) == pytest.approx(stats.f_oneway(*groups).pvalue)
    y, given = (values[:, [column]] == [1, 2] for column in (1, 2))
    assert p_value(MixedColumns, values, [2], {1, 2}) == pytest.approx(f_test(values[:, 0], given, y))


def test_g_squared(categories):
    table = pd.crosstab(*categories.T[:2])
    assert p_value(GSquared, categories, []) == pytest.approx(
        stats.chi2_contingency(table, lambda_="log-likelihood").pvalue
    )


@pytest.mark.parametrize("margins", [([3, 50], [20, 33]), ([40, 160], [45, 155]), ([60, 2], [59, 3])])
def test_the_mean_of_g_squared_is_that_over_all_tables_with_its_margins(margins):
    rows, columns = margins
    corner = stats.hypergeom(sum(rows), rows[0], columns[0])
    counts = np.arange(corner.support()[0], corner.support()[1] + 1)
    tables = ([[n, rows[0] - n], [columns[0] - n, rows[1] - columns[0] + n]] for n in counts)
    each = [
        stats.chi2_contingency(table, False, "log-likelihood").statistic
        for table in np.array([*tables]) + 1e-12
    ]
    values = np.column_stack([np.repeat([0.0, 1], rows), np.repeat([0.0, 1], columns)])
    mean = GSquared(dataset(values)).statistics(0, 1, np.empty((1, 0), dtype=np.intp)).mean[0]
    assert mean == pytest.approx(corner.pmf(counts) @ each, abs=0.005)


def test_g_squared_holds_its_level_over_many_small_strata():
    draws = np.random.default_rng(0).integers(3, size=(100, 3300, 6)).astype(float)
    assert 1 <= sum(p_value(GSquared, values, [2, 3, 4, 5]) < 0.05 for values in draws) <= 11


@pytest.mark.parametrize(("effect", "least", "most"), [(0, 1, 11), (0.7, 90, 100)])
def test_mixed_columns_with_two_logistic_children_of_one_cause(effect, least, most):
    random, rejected = np.random.default_rng(0), 0
    for cause in random.normal(size=(100, 2000)):
        x = 2 * cause + random.logistic(size=2000) > 0
        y = 2 * cause + effect * x + random.logistic(size=2000) > 0
        rejected += p_value(MixedColumns, np.column_stack([x, y, cause]), [2], {0, 1}) < 0.05
    assert least <= rejected <= most


def test_mixed_columns_take_no_line_out_of_many_categories(numbers):
    values = np.column_stack([np.arange(1000) % 25, np.tile(numbers[:, 1] > 0, 5), np.tile(numbers[:, 2], 5)])
    assert p_value(MixedColumns, values, [], {0, 1}) >= 0
    assert np.isnan(p_value(MixedColumns, values, [2], {0, 1}))


@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")
def test_mixed_columns_pool_strata_that_are_too_small_for_g_squared():
    values = np.random.default_rng(0).integers([2, 2, 15, 3], size=(300, 4))
    tables = np.histogramdd(values, [2, 2, 15, 3])[0].reshape(2, 2, -1)
    tables = tables[:, :, tables.sum(axis=(0, 1)) > 1].astype(int)
    corners = stats.hypergeom(tables.sum(axis=(0, 1)), tables[0].sum(axis=0), tables[:, 0].sum(axis=0))
    statistic = (tables[0, 0] - corners.mean()).sum() ** 2 / corners.var().sum()
    found = p_value(MixedColumns, values.astype(float), [2, 3], range(4))
    assert found == pytest.approx(stats.chi2.sf(statistic, 1))


@pytest.mark.parametrize(
    ("test", "expected"),
    [("chisq", "too many"), ("gsq", "too many"), ("fisherz", "have no order"), ("kci", "use --test rcit")],
)
def test_tests_from_causal_learn_refuse_what_they_would_misread(test, expected):
    pytest.importorskip("causallearn")
    with pytest.raises(InputError, match=expected):
        discover(collider_frame(6000).assign(colour=["red", "green", "blue"] * 2000), test=test)


@pytest.mark.parametrize("test", [ChiSquared, Gsq, FisherZ, lambda data: FunctionTest(data, lambda *_: 1.0)])
def test_no_test_speaks_where_the_given_columns_determine_an_end(test, categories):
    pytest.importorskip("causallearn")
    categories[:, 0] = categories[:, 2] == 1
    assert np.isnan(p_value(test, categories, [2]))
    assert p_value(test, categories, [3]) >= 0


@pytest.mark.parametrize("given", [[], [2], [2, 3]])
def test_agreement_with_causal_learn(numbers, categories, given):
    cit = pytest.importorskip("causallearn.utils.cit")
    statistics = GSquared(dataset(categories)).statistics(0, 1, np.array([given], dtype=np.intp))
    classical = stats.chi2.sf(statistics.g_squared, statistics.freedom)[0]
    assert classical == pytest.approx(cit.CIT(categories, "gsq")(0, 1, given))
    assert p_value(PartialCorrelation, numbers, given) == pytest.approx(
        cit.CIT(numbers, "fisherz")(0, 1, given), abs=0.002
    )


@pytest.mark.parametrize("test", [PartialCorrelation, MixedColumns, GSquared])
def test_each_test_drops_only_the_rows_it_lacks(test, categories):
    holed = categories.copy()
    holed[:50, 0] = holed[40:90, 2] = holed[100:400, 3] = np.nan
    assert p_value(test, holed, [2], range(5)) == pytest.approx(p_value(test, categories[90:], [2], range(5)))


@pytest.mark.parametrize("test", [PartialCorrelation, MixedColumns, GSquared])
def test_a_determined_variable_or_too_few_rows_give_no_evidence(test, categories):
    assert np.isnan(p_value(test, categories[:15], [2, 3], range(5)))
    categories[:, 2] = categories[:, 0]
    assert np.isnan(p_value(test, categories, [2], range(5)))


@pytest.mark.parametrize("conflicts", ["weigh", "fail"])
def test_few_rows_never_mean_independent(conflicts):
    result = discover(collider_frame(12), conflicts=conflicts)
    assert {feature.status for feature in result.features} == {"unknown"}
    assert "too few rows" in result.notes[0]


def test_skipped_tests_are_counted():
    assert "18 of 24 tests gave no evidence" in discover(collider_frame(22), conflicts="weigh").notes[0]


@pytest.mark.parametrize("floor", [1 / 100, 2 / 101, 1 / 20])
def test_the_floor_of_a_permutation_test_never_means_independent(floor):
    result = discover(collider_frame(5000)[["x", "z"]], test=lambda x, y, given: floor)
    assert result.link("x", "z") == ("present" if floor < 0.05 else "unknown")
    assert any(f"no p-value below {floor:.2g}" in note for note in result.notes)


def test_the_default_follows_the_column_types():
    numbers = collider_frame()
    words = numbers.map(lambda value: "low" if value < -0.5 else "high" if value > 0.5 else "mid")
    for frame, name in ((numbers, "correlation"), (words, "g2"), (numbers.assign(x=words.x), "mixed")):
        result = discover(frame, max_given=0, effort=0.1)
        assert result.grounds.inputs[0].treatment.name == name
        assert result.feature("link", "x", "y").margin < 0
    with pytest.raises(InputError, match="have no order"):
        discover(words, test="correlation")
    with pytest.raises(InputError, match="too many for the G"):
        discover(numbers, test="g2")


@pytest.mark.parametrize("test", ["kci", "rcit"])
def test_kernel_tests_see_a_dependence_that_has_no_correlation(test):
    pytest.importorskip("causallearn")
    x = np.linspace(-2, 2, 150)
    frame = pd.DataFrame({"x": x, "y": x**2 + 0.3 * np.random.default_rng(0).normal(size=150)})
    assert [discover(frame, test=name, threshold=1).link("x", "y") for name in (None, test)] == [
        "absent",
        "present",
    ]
