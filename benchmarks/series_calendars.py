"""Series that share nothing but the calendar, or that have gaps. With a link, x0 also drives x1 a step later."""

import numpy as np
import pandas as pd

from benchmarks.series_models import simulate

COUNT = 3


def _noise(random, steps, link, units=1):
    """By row and series. The link's t statistic is about 8."""
    slopes = np.zeros((2, COUNT, COUNT))
    slopes[1] = np.diag(random.uniform(0.3, 0.7, COUNT))
    slopes[1, 0, 1] = link * 7 / np.sqrt(steps * units)
    return simulate(random, slopes, steps, units).reshape(-1, COUNT)


def _shape(random, turns):
    """A season for each series, much alike, with a standard deviation of about 1."""
    phases = random.random((3, 1)) + 0.05 * random.normal(size=(3, COUNT))
    return sum(np.sin(2 * np.pi * (k * turns[:, None] + phases[k - 1])) / k for k in (1, 2, 3)) * 1.2


def _pulses(random, is_on, size=4):
    return np.outer(is_on, size * random.uniform(0.7, 1.3, COUNT))


def _dates(random, steps, frequency, zone=None):
    start = pd.Timestamp("2005") + pd.Timedelta(days=int(random.integers(3000)))
    return pd.date_range(start, periods=steps, freq=frequency, tz=zone)


def growing_seasons(random, link):
    time = np.arange(300)
    level = 100 + np.outer(time, random.uniform(0.5, 1.5, COUNT))
    return _dates(random, 300, "MS"), level * (1 + 0.15 * _shape(random, time / 12)) + 3 * _noise(
        random, 300, link
    )


def exponential_growth(random, link, growth=2):
    time = np.arange(360)
    logs = np.outer(time / 360, growth * random.uniform(0.8, 1.2, COUNT)) + 0.1 * _shape(random, time / 12)
    return _dates(random, 360, "MS"), 100 * np.exp(logs + 0.02 * _noise(random, 360, link))


def hundredfold_growth(random, link):
    return exponential_growth(random, link, 4.6)


def seasons_on_random_walks(random, link):
    level = np.exp(0.02 * random.normal(size=(1000, COUNT)).cumsum(axis=0))
    values = level * (1 + 0.2 * _shape(random, np.arange(1000) / 7))
    return _dates(random, 1000, "D"), values + 0.05 * _noise(random, 1000, 1.3 * link)


def daylight_saving(random, link):
    zone = random.choice(["Europe/Berlin", "America/New_York", "Australia/Sydney"])
    dates = pd.date_range(f"{random.integers(2010, 2024)}-02-20", periods=1680, freq="h", tz=zone)
    is_open = (dates.hour >= 8) & (dates.hour < 17) & (dates.day_of_week < random.choice([5, 7]))
    return dates, _pulses(random, is_open) + _noise(random, 1680, link)


def daylight_saving_in_utc(random, link):
    dates, values = daylight_saving(random, link)
    return dates.tz_convert("UTC"), values


def paydays(random, link):
    dates = _dates(random, 1096, "D")
    return dates, _pulses(random, dates.day.isin(random.choice(28, 2) + 1)) + _noise(random, 1096, link)


def paydays_before_weekends(random, link):
    dates = _dates(random, 1096, "D")
    due = pd.date_range(dates[0], dates[-1], freq="MS") + pd.Timedelta(days=24)
    return dates, _pulses(random, dates.isin(due.map(pd.offsets.BDay().rollback))) + _noise(
        random, 1096, link
    )


def month_ends(random, link):
    dates = _dates(random, 1000, "B")
    return dates, _pulses(random, dates.is_month_end) + _noise(random, 1000, link)


def faint_days_of_the_month(random, link):
    dates = _dates(random, 1096, "D")
    return dates, _pulses(random, random.normal(size=32)[dates.day], 0.4) + _noise(random, 1096, link)


def holidays(random, link):
    from pandas.tseries.holiday import GoodFriday, USFederalHolidayCalendar

    dates = _dates(random, 1461, "D")
    days = USFederalHolidayCalendar().holidays().union(GoodFriday.dates(dates[0], dates[-1]))
    return dates, _pulses(random, dates.isin(days) | (dates.day_of_week > 4), -4) + _noise(random, 1461, link)


def weeks_within_years(random, link):
    """The weekly pattern is larger in the busy season."""
    dates, time = _dates(random, 1096, "D"), np.arange(1096)
    values = 40 * (1 + 0.3 * _shape(random, time / 365.25)) * (1 + 0.2 * _shape(random, time / 7))
    return dates, values + _noise(random, 1096, link)


def weekly_rows(random, link):
    dates = _dates(random, 520, "W")
    season = 3 * np.exp(2 * np.cos(2 * np.pi * np.asarray(dates.day_of_year) / 365.25))
    return dates, _pulses(random, season, 1) + _noise(random, 520, link)


def seasonal_spread(random, link):
    spread = np.exp(0.8 * np.sin(2 * np.pi * np.arange(1096) / 365.25))
    return _dates(random, 1096, "D"), spread[:, None] * _noise(random, 1096, link)


def spread_by_the_hour(random, link):
    dates = _dates(random, 1680, "h")
    busy = np.where((dates.hour >= 8) & (dates.hour < 17), 12, 2)
    logs = 0.25 * _noise(random, 1680, 2 * link)
    return dates, random.poisson(busy[:, None] * np.exp(logs)).astype(float)


def shared_break(random, link):
    time = np.arange(600)
    values = _pulses(random, time > random.integers(100, 500), 6) + _shape(random, time / 12)
    return _dates(random, 600, "MS"), values + _noise(random, 600, link)


def stores_of_many_sizes(random, link, units=30, steps=48):
    sizes = np.repeat(np.exp(0.5 * random.normal(size=units)), steps)[:, None]
    values = 20 * sizes * (1 + 0.2 * _shape(random, np.tile(np.arange(steps) / 12, units)))
    return _dates(random, steps, "MS"), values + _noise(random, steps, link, units)


def a_few_long_stores(random, link):
    return stores_of_many_sizes(random, link, 5, 120)


def gaps_in_another_series(random, link):
    values = _noise(random, 1000, link)
    values[random.random(1000) < 0.6, 2] = np.nan
    return _dates(random, 1000, "D"), values


def rare_events(random, link):
    values = random.random((3000, COUNT)) < 0.03
    values[1:, 1] |= values[:-1, 0] & (random.random(2999) < 0.2 * link)
    return _dates(random, 3000, "D"), values.astype(float)


def seasonal_events(random, link):
    dates = _dates(random, 3000, "D")
    chances = 0.05 * np.exp(np.sin(2 * np.pi * np.arange(3000) / 365.25))
    values = random.random((3000, COUNT)) < chances[:, None]
    values[1:, 1] |= values[:-1, 0] & (random.random(2999) < 0.2 * link)
    return dates, values.astype(float)


def seasonal_showers(random, link):
    dates, is_wet = seasonal_events(random, link)
    return dates, is_wet * random.gamma(2, size=is_wet.shape)


KINDS = {
    each.__name__.replace("_", " "): each
    for each in (
        *(growing_seasons, exponential_growth, hundredfold_growth, seasons_on_random_walks),
        *(daylight_saving, daylight_saving_in_utc, paydays, paydays_before_weekends, month_ends),
        *(faint_days_of_the_month, holidays, weeks_within_years, weekly_rows, seasonal_spread),
        *(spread_by_the_hour, shared_break, stores_of_many_sizes, a_few_long_stores),
        *(gaps_in_another_series, rare_events, seasonal_events, seasonal_showers),
    )
}


def drawn(kind, seed, link):
    """A table with a column `time`, and `unit` if there are several."""
    dates, values = KINDS[kind](np.random.default_rng(seed), link)
    frame = pd.DataFrame(values, columns=[f"x{number}" for number in range(COUNT)])
    units, steps = np.divmod(np.arange(len(frame)), len(dates))
    frame = frame.assign(time=dates[steps])
    return frame.assign(unit=units) if units.any() else frame
