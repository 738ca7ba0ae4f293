"""Times as people record them, and what is taken out of series before they are analysed."""

import numpy as np
import pandas as pd
import pytest
from support import problem_of

from satcausal import Data, InputError, Study

ROWS = 40


def frame(rows=ROWS, seed=0, **columns):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, 2)), columns=["x", "y"]).assign(
        **columns
    )


def windows(table, **options):
    """Of x, newest first, and the notes."""
    problem = problem_of(table, lags=1, **options)
    (data,) = problem.datasets
    return data.values[:, [data.columns.index(f"x[{lag}]") for lag in (0, -1, -2)]], " ".join(problem.notes)


def expected(*runs):
    return np.vstack([np.column_stack([run[2:], run[1:-1], run[:-2]]) for run in map(np.array, runs)])


def dates(frequency, spelling=None, start="2021-03-01", **options):
    times = pd.date_range(start, periods=ROWS, freq=frequency, **options)
    return list(times.strftime(spelling)) if spelling else times


SPELLINGS = {
    "steps": range(ROWS),
    "years": range(1980, 2020),
    "decimal years": np.round(1990 + np.arange(ROWS) / 12, 3),
    "unix seconds": 1_638_884_583 + 300 * np.arange(ROWS),
    "unix milliseconds": 1_638_884_583_000 + 50 * np.arange(ROWS),
    "iso": dates("D", "%Y-%m-%d"),
    "slashes": dates("h", "%Y/%m/%d %H:%M"),
    "packed days": dates("D", "%Y%m%d"),
    "packed months": dates("MS", "%Y%m"),
    "months": dates("MS", "%Y-%m"),
    "ends of months": dates("ME", "%Y-%m-%d"),
    "named months": dates("MS", "%b %Y"),
    "short years": dates("MS", "%b-%y", "1998-06-01"),
    "named days": dates("D", "%B %d, %Y"),
    "sas days": dates("D", "%d%b%Y"),
    "eurostat months": dates("MS", "%YM%m"),
    "quarters": [str(each) for each in pd.period_range("2001Q3", periods=ROWS, freq="Q")],
    "quarters first": [
        f"Q{each.quarter} {each.year}" for each in pd.period_range("2001Q3", periods=ROWS, freq="Q")
    ],
    "weeks": dates("W-MON", "%G-W%V", "2020-11-02"),
    "day first": dates("D", "%d/%m/%Y"),
    "month first": dates("D", "%m/%d/%y"),
    "firsts of months": dates("MS", "%m/%d/%Y"),
    "dots": dates("h", "%d.%m.%Y %H:%M"),
    "am and pm": dates("h", "%m/%d/%Y %I:%M %p", "2021-03-20"),
    "clocks go back": [each.isoformat() for each in dates("h", None, "2021-10-30 12:00", tz="Europe/Berlin")],
    "days across a clock change": [each.isoformat() for each in dates("D", tz="Europe/Berlin")],
    "weekdays": dates("B", "%Y-%m-%d", "2021-03-03"),
    "weekdays in unix seconds": dates("B").astype("datetime64[s]").astype(int),
    "weekdays in microseconds": dates("B").astype("datetime64[us]").astype(int),
    "weekdays in nanoseconds": dates("B").astype("datetime64[ns]").astype(int),
    "weekdays in excel": (dates("B") - pd.Timestamp("1899-12-30")).days,
    "weekly periods": pd.period_range("2021-03-01", periods=ROWS, freq="W"),
    "cdc weeks": [*range(201434, 201454), *range(201501, 201521)],
    "packed with offsets": dates("h", "%Y%m%dT%H%M%S%z", "2021-03-27", tz="Europe/Berlin"),
    "zones with offsets": dates("h", "%Y-%m-%d %H:%M %Z%z", "2021-03-27", tz="Europe/Berlin"),
    "times of day": dates("15min", "%H:%M:%S"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_rows_in_any_order_give_the_windows_of_their_times(spelling, write):
    table = frame(when=SPELLINGS[spelling])
    found, _ = windows(write("t.csv", table.sample(frac=1, random_state=0).to_csv(index=False)), time="when")
    assert found == pytest.approx(expected(table.x))


@pytest.mark.parametrize(
    "index",
    [
        dates("B"),
        dates("h", tz="US/Eastern"),
        pd.period_range("2020-01", periods=ROWS, freq="M"),
        pd.period_range("1500-01", periods=ROWS, freq="M"),
        pd.period_range("1500", periods=ROWS, freq="Y"),
        pd.period_range("2020-01-06", periods=ROWS, freq="W"),
        dates("D").date,
        dates("D", "%Y-%m-%d"),
        dates("D", "%d/%m/%Y"),
        pd.Index(range(1980, 2020), name="year"),
    ],
)
def test_an_index_of_dates_gives_the_times(index):
    table = frame().set_axis(index)
    found, notes = windows(table.drop(index[20])[::-1])
    assert found == pytest.approx(expected(table.x[:20], table.x[21:]))
    assert "1 gap" in notes and "left out" not in notes


LAYOUTS = {
    "D": "%y-%m-%d|%d/%m/%y|%y%m%d|%d%m%Y|%a %d/%m/%Y|%d %m %Y|%m.%d.%Y|%Y%j|%Y年%m月%d日|%b %d|%d-%b|%m/%d",
    "MS": "%m.%Y|%Y.%m|%b-%y|%y-%b|%d-%b-%y|%m%Y",
    "YS": "%d/%m/%Y",
    "W-MON": "%Gw%V|%G%V|%G-%V",
    "h": "%H:%M %d/%m/%Y|%Y%m%d%H|%Y%m%dT%H%M%S|%d%b%Y:%H:%M:%S|%B %d, %Y %I %p",
}


@pytest.mark.parametrize(
    "times",
    [
        *(
            pd.date_range("1949-01-03", periods=300, freq=step).strftime(layout)
            for step, layouts in LAYOUTS.items()
            for layout in layouts.split("|")
        ),
        *(
            pd.date_range("2021-10-28", periods=300, freq="h", tz=zone).strftime("%a %b %d %H:%M %Z %Y")
            for zone in ("Europe/Berlin", "US/Eastern")
        ),
        [f"{year}-06-01" for year in range(1500, 1800)],
        [f"{year}/{(year + 1) % 100:02}" for year in range(1950, 2020)],
        pd.bdate_range("2020", periods=500).union([pd.Timestamp("2020-06-06")]),
    ],
    ids=lambda times: str(times[-1]),
)
def test_one_layout_is_found_for_all_rows(times, write):
    table = frame(len(times), when=times)
    found, notes = windows(write("t.csv", table[::-1].to_csv(index=False)), time="when")
    assert found == pytest.approx(expected(table.x)) and "gap in" not in notes


@pytest.mark.parametrize(
    ("step", "layouts"),
    [
        *(("MS", each) for each in ("%Y|%m", "%m|%Y", "%Y|%B", "%b|%Y")),
        *(("D", each) for each in ("%Y|%m|%d", "%d|%m|%Y", "%Y|%b|%d", "%Y|%j")),
        *(("h", each) for each in ("%Y|%m|%d|%H", "%Y-%m-%d|%H:%M", "%d/%m/%Y|%H", "%Y%m%d|%H", "%Y|%j|%H")),
        ("15min", "%Y|%m|%d|%H|%M"),
        ("W-MON", "%G|%V"),
    ],
)
def test_a_time_in_several_columns(step, layouts, write):
    times = pd.date_range("1999-11-01", periods=400, freq=step)
    parts = {f"part{place}": times.strftime(each) for place, each in enumerate(layouts.split("|"))}
    table = frame(400, **parts)
    found, notes = windows(write("t.csv", table[::-1].to_csv(index=False)), time=list(parts))
    assert found == pytest.approx(expected(table.x)) and "gap in" not in notes


def test_quarters_and_hours_that_count_from_one():
    count = np.arange(96)
    days = pd.date_range("2020-02-27", periods=4).repeat(24)
    for large, small in ((1990 + count // 4, count % 4 + 1), (days, count % 24 + 1)):
        table = frame(96, large=large, small=small)
        assert windows(table[::-1], time=["large", "small"])[0] == pytest.approx(expected(table.x))


def test_a_column_of_weekly_periods():
    table = frame(week=SPELLINGS["weekly periods"])
    assert windows(table[::-1], time="week")[0] == pytest.approx(expected(table.x))


def test_too_many_lags_are_refused_before_the_series_are_looked_at():
    with pytest.raises(InputError, match="--lags can be at most 248"):
        Study(frame(), lags=1000)


@pytest.mark.parametrize("times", [dates("D"), dates("B", "%d/%m/%y"), dates("MS", "%b %Y")])
def test_the_only_column_of_dates_gives_the_times(times):
    table = frame(when=times)
    found, notes = windows(table[::-1])
    assert found == pytest.approx(expected(table.x)) and 'times are taken from column "when"' in notes


@pytest.mark.parametrize(
    "columns",
    [
        {"when": dates("D")[: ROWS // 2].repeat(2)},
        {"when": pd.Timestamp("2020") + pd.to_timedelta(np.resize([2, 2, 3], ROWS).cumsum(), "D")},
        {"when": pd.Timestamp("2020") + pd.to_timedelta(np.resize([1, 2, 1, 3], ROWS).cumsum(), "D")},
        {"when": dates("D").where(np.arange(ROWS) != 7)},
        {"ordered": dates("D"), "shipped": dates("2D")},
    ],
)
def test_dates_that_are_uneven_or_not_alone_leave_the_rows_as_they_come(columns):
    table = frame(**columns)
    found, notes = windows(table)
    assert found == pytest.approx(expected(table.x)) and "use --time" in notes


@pytest.mark.parametrize(
    "column",
    [{"when": dates("D")[: ROWS // 2].repeat(2)}, {"t": range(ROWS)}, {"an": range(1980, 2020)}],
)
def test_newest_first_rows_need_their_times_named(column):
    table = frame(**column)
    assert windows(table)[0] == pytest.approx(expected(table.x))
    with pytest.raises(InputError, match=f"runs backwards.*--time {min(column)}"):
        windows(table[::-1])


def test_a_countdown_gets_a_note():
    assert "may be newest first" in windows(frame(left=range(ROWS, 0, -1)))[1]


def test_no_lag_reaches_into_another_unit():
    table = frame(unit=np.tile(["a", "b"], ROWS // 2), day=np.repeat(dates("D")[: ROWS // 2], 2))
    indexed = table.set_index(["unit", "day"])
    assert len(windows(Data(indexed, groups="unit"))[0]) == ROWS - 4
    for given in (table, indexed):
        found, _ = windows(given, groups="unit", time="day")
        assert len(found) == ROWS - 4
        changes = np.r_[np.diff(table.x[::2])[1:], np.diff(table.x[1::2])[1:]]
        assert np.corrcoef(found[:, 0] - found[:, 1], changes)[0, 1] == pytest.approx(1)


def test_a_data_clause_names_the_times_of_the_rows_that_it_picks(write):
    table = frame(site=np.tile(["a", "b"], ROWS // 2), time=np.arange(ROWS)[::-1] // 2)
    write("t.csv", table.to_csv(index=False))
    for source in ('data "t.csv" where site = a time time', Data("t.csv", where=("site", "a"), time="time")):
        assert windows(source)[0] == pytest.approx(expected(table.x[::2][::-1]))


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, *range(ROWS - 1)], r"two rows have one time: 0 \(line 1\) and 0 \(line 2\)"),
        (np.random.default_rng(0).exponential(size=ROWS).cumsum(), "steps in time are uneven"),
        ([f"{1 + n % 10:02}/{1 + n // 10:02}/2020" for n in range(ROWS)], "dates are ambiguous"),
        ([*dates("D", "%Y-%m-%d")[:-1], "soon"], 'line 40: "soon" is no time'),
        ([*dates("D", "%Y-%m-%d")[:-1], "2021-13-01"], 'line 40: "2021-13-01" is no time'),
        (dates("D", "%b %d", "2021-12-10"), "seem misread"),
        (dates("15min", "%H:%M", "2021-12-10 20:00"), "seem misread"),
        ([int(each) for each in dates("D", "%d%m")], "seem misread"),
        ([*range(ROWS - 1), None], "holds time, but is empty"),
        (np.arange(ROWS) // 2 * 10 + np.arange(ROWS) % 2, "needs runs of 3 steps with no gap"),
    ],
)
def test_bad_times_are_named(times, message):
    with pytest.raises(InputError, match=message):
        Study(frame(when=times), lags=1, time="when")


def test_a_trend_and_a_season_are_taken_out_and_named():
    time = np.arange(600)
    noise, baseline = frame(600), time / 100 + 3 * (time % 12 == 5) + np.sin(2 * np.pi * time / 52.18)
    found, notes = windows(noise.add(baseline, axis=0))
    assert np.corrcoef(found[:, 0], noise.x[2:])[0, 1] > 0.97
    assert all(each in notes for each in ("a trend", "a season of 12 steps", "a season of 52.2 steps"))


def test_shared_breaks_are_taken_out_and_a_switch_is_kept():
    noise, time = frame(600), np.arange(600)
    found, notes = windows(noise.add(5 * (time >= 200) - 4 * (time >= 450), axis=0))
    assert np.corrcoef(found[:, 0], noise.x[2:])[0, 1] > 0.97
    assert notes.count("shift") == 2 and "after 200 steps" in notes and "after 450 steps" in notes
    assert "shift" not in windows(noise.assign(x=1.0 * (time >= 200), y=noise.y + 5 * (time >= 200)))[1]


def test_a_spike_in_each_long_cycle_is_taken_out():
    noise = frame(3000)
    found, notes = windows(noise.add(20 * (np.arange(3000) % 96 == 5), axis=0))
    assert np.corrcoef(found[:, 0], noise.x[2:])[0, 1] > 0.97 and "season" in notes


def test_a_smooth_swell_is_no_season():
    assert "season" not in windows(frame(3000).rolling(100, min_periods=1).mean().cumsum())[1]


def test_steady_series_are_left_alone_and_so_are_random_walks():
    assert windows(frame(600))[1] == windows(frame(600).cumsum())[1] == ""


def test_what_time_or_the_unit_determines_is_left_out():
    unit, step = np.divmod(np.arange(300), 6)
    study = Study(frame(300, unit=unit, height=np.sin(unit), inflation=np.cos(step)), lags=1, groups="unit")
    assert study.variables == ("x", "y")
    assert "determined by time or the unit: height, inflation" in " ".join(study.notes)


def test_a_column_that_codes_the_season_is_left_out():
    table = frame(200, sine=np.sin(np.arange(200) * np.pi / 6), sunday=np.arange(200) % 7 == 0)
    assert Study(table, lags=1).variables == ("x", "y")


@pytest.mark.filterwarnings("error")
def test_a_unit_may_lack_a_series():
    table = frame(400, unit=np.arange(400) // 100)
    assert Study(table.assign(x=table.x.where(table.unit > 0)), lags=1, groups="unit").variables == ("x", "y")


def test_a_series_that_is_seldom_measured_is_left_out():
    study = Study(frame(600, z=np.where(np.arange(600) % 10, np.nan, np.sin(np.arange(600) ** 2))), lags=1)
    assert study.variables == ("x", "y") and "seldom measured at 3 steps in a row: z" in " ".join(study.notes)


@pytest.mark.parametrize("waves", [3, 6])
def test_a_short_panel_keeps_its_own_lag(waves):
    random, values = np.random.default_rng(0), np.zeros((56, 2000, 2))
    for step in range(1, len(values)):
        values[step] = 0.6 * values[step - 1] + random.normal(size=(2000, 2))
    rows = (values[-waves:] + 2 * random.normal(size=(2000, 1))).swapaxes(0, 1).reshape(-1, 2)
    found, _ = windows(
        pd.DataFrame(rows, columns=["x", "y"]).assign(unit=np.arange(len(rows)) // waves), groups="unit"
    )
    # With six, centring each unit would give 0.25, and leaving its level in 0.89.
    assert np.polyfit(found[:, 1], found[:, 0], 1)[0] == pytest.approx(0.6, abs=0.06)


def test_four_months_of_each_year_are_no_quarters():
    months = [f"{year}-{month:02}" for year in range(1980, 1990) for month in (1, 2, 3, 4)]
    assert "9 gaps" in windows(frame(t=months), time="t")[1]


def test_hours_of_a_few_days_are_read_as_the_shortest_span():
    assert "gap" not in windows(frame(t=dates("6h", "%m/%d/%Y %H:%M")), time="t")[1]


def test_a_falling_temperature_is_no_time():
    assert len(windows(frame(T=np.geomspace(90, 20, ROWS) + frame(seed=1).x / 100))[0]) == ROWS - 2


def test_dates_in_an_index_come_before_codes_that_look_like_years():
    index = pd.MultiIndex.from_product([["2001", "2002"], dates("D")[:20]])
    assert len(windows(frame(firm=np.repeat(["a", "b"], 20)).set_axis(index), groups="firm")[0]) == ROWS - 4
