"""The calendar makes no links and hides none, and a gap costs only the tests that involve it."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import problem_of

from benchmarks import series_calendars as calendars
from benchmarks.series import calendar_outcome
from benchmarks.series_models import linked
from satcausal import Study, discover
from satcausal.dataset import Dataset
from satcausal.models.missing_patterns import parts_of
from satcausal.models.series.diagnostics import shift_check
from satcausal.models.series.panel import Panel
from satcausal.models.series.slips import slipping_cycles

DATED = [
    "daylight saving",
    "daylight saving in utc",
    "paydays before weekends",
    "month ends",
    "faint days of the month",
    "holidays",
    "weeks within years",
    "gaps in another series",
    "seasons on random walks",
    "seasonal events",
]
UNDATED = [
    "growing seasons",
    "hundredfold growth",
    "weekly rows",
    "shared break",
    "seasonal spread",
    "stores of many sizes",
    "paydays",
    "daylight saving",
    "month ends",
]


@pytest.mark.parametrize(("kind", "dated"), [*product(DATED, [True]), *product(UNDATED, [False])])
def test_only_the_true_link_is_found(kind, dated):
    assert calendar_outcome(kind, 0, link=1.3, dated=dated) == (False, True)


def test_a_slip_is_found_where_it_happens():
    steps = np.arange(960)
    hours = (steps + (steps >= 500)) % 24
    values = (
        np.random.default_rng(0).normal(size=(960, 2))
        + 5.0 * (hours % 6 == 0)[:, None] * (hours < 18)[:, None]
    )
    (cycle,) = slipping_cycles(Panel(values, 0 * steps, steps, 3, 3600.0 * steps), {24: 0 * values})
    assert np.flatnonzero(np.diff(cycle.labels) % 24 != 1) == pytest.approx([500], abs=10)


@pytest.mark.parametrize("seed", range(12, 20))
def test_series_that_drive_each_other_get_no_calendar(seed):
    assert not problem_of(linked(seed, 8, hidden=2)[0], lags=2).notes


@pytest.mark.parametrize("delay", [0, 1])
def test_a_shared_pattern_that_no_term_fits_makes_no_link(delay):
    """Its period is too long for dummies, and too rough for harmonics."""
    random = np.random.default_rng(0)
    pattern = np.tile(random.normal(size=1500), 3)
    values = np.column_stack([pattern, np.roll(pattern, delay)]) + random.normal(size=(len(pattern), 2))
    result = discover(pd.DataFrame(values, columns=["x", "y"]), lags=1, jobs=1)
    assert result.link("x", "y") == "unknown" and "repeats after 1500 steps" in " ".join(result.notes)


def test_the_note_names_the_cycle():
    notes = problem_of(calendars.drawn("paydays", 0, 0), lags=1, time="time").notes
    assert [note.rpartition(": ")[2] for note in notes] == ["the day of the month."]


@pytest.mark.parametrize("seed", range(5))
def test_rare_events_get_no_calendar_and_no_call_for_more_lags(seed):
    assert not problem_of(calendars.drawn("rare events", seed, 0), lags=2, time="time").notes


def test_scaling_back_a_growing_spread_keeps_an_effect():
    random, growth = np.random.default_rng(0), np.exp(np.linspace(0, 3, 1000))
    x, noise = growth * random.normal(size=(2, 1000))
    study = Study(pd.DataFrame({"x": x, "y": 0.7 * x + noise}), lags=1)
    assert "changes in the spread" in " ".join(study.notes)
    assert study.effect("x", "y", graph="x -> y").contrasts[0].estimate == pytest.approx(0.7, abs=0.07)


def test_slopes_are_those_of_generalised_least_squares():
    random, steps = np.random.default_rng(0), np.arange(200)
    terms = np.column_stack([steps**0, steps % 7 == 0, random.normal(size=200)])
    values = random.normal(size=(200, 1)).cumsum(axis=0)
    precision = np.linalg.inv(0.8 ** np.abs(steps - steps[:, None]))
    precision[[0, -1], [0, -1]] = (
        precision[1, 1] + precision[0, 1]
    )  # The two ends count as if the series were flat beyond.
    expected = np.linalg.solve(terms.T @ precision @ terms, terms.T @ precision @ values)
    assert Panel(values, 0 * steps, steps, 3).slopes(terms, np.array([0.8])) == pytest.approx(
        expected, rel=1e-5
    )


def gappy(shares, rows=1000):
    random = np.random.default_rng(0)
    values = random.normal(size=(rows, len(shares)))
    values[:, 1] += 0.25 * values[:, 0]
    return pd.DataFrame(np.where(random.random(values.shape) < shares, np.nan, values)).add_prefix("x")


@pytest.mark.parametrize("shares", [[0, 0, 0.3, 0.3, 0.3], [0, 0, 0.1, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6]])
def test_each_pair_counts_for_most_of_its_rows_and_never_for_more(shares):
    table = gappy(shares)
    data = Dataset("t", tuple(table), (False,) * len(shares), len(table), table.to_numpy())
    parts, shared = list(parts_of(data)), table.notna().T.astype(int) @ table.notna()

    def counted(*pair):
        return sum(part.rows for part in parts if {*pair} <= {*part.data.columns})

    assert counted("x0", "x1") > 0.8 * len(table)
    assert all(counted(a, b) <= shared.loc[a, b] + 1e-6 for a in table for b in table)


def test_gaps_in_other_columns_hide_no_link():
    assert discover(gappy([0, 0, *[0.6] * 6])).link("x0", "x1") == "present"


def test_the_units_of_a_panel_do_not_add_up_a_shared_pattern():
    random, (units, steps) = np.random.default_rng(0), np.divmod(np.arange(5 * 900), 900)
    values = random.normal(size=300)[steps % 300, None] + 3 * random.normal(size=(len(steps), 2))
    efficiency, (note,) = shift_check(Panel(values, units, steps, 3), "xy")
    assert efficiency * len(steps) * np.corrcoef(values.T)[0, 1] ** 2 < 4 and "repeats after" in note


def test_bursts_in_idle_series_hide_no_link_between_the_others():
    random, steps = np.random.default_rng(3), 3000
    values = random.normal(size=(steps, 2)) + np.sin(2 * np.pi * np.arange(steps) / 24)[:, None]
    values[1:, 1] += 0.2 * values[:-1, 0]
    bursts = (random.random(steps) < 0.2) * random.lognormal(0, 2.5, steps)
    frame = pd.DataFrame(values, columns=["a", "b"]).assign(
        sent=bursts, received=bursts * random.lognormal(0, 0.5, steps)
    )
    assert discover(frame, lags=1, jobs=1).link("a", "b", 1) == "present"
