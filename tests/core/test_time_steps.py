"""Statistics, part-covered steps, clock changes, unequal years and faulty loggers."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from riverkrige.core.curves.axis import to_days
from riverkrige.core.errors import RiverKrigeError
from riverkrige.core.records.periods.statistics import comparable
from riverkrige.core.records.periods.stepping import StepOptions, step_readings
from riverkrige.core.records.readings import Readings
from riverkrige.core.records.screening import FAULTS, screen
from support.tables import Read

JULY = to_days(datetime(2021, 7, 1))


def readings_of(values, times):
    site, at = np.nonzero(~np.isnan(values))
    return Readings(site, times[at], values[site, at], "date", np.arange(len(values)))


def stepped(readings, **options):
    notes = []
    options = StepOptions(**options)
    return step_readings(comparable(readings, options, notes), options, notes), " ".join(notes)


@pytest.fixture
def hourly(rng):
    hours = np.arange(24 * 28)
    weather = np.repeat(rng.uniform(0.6, 1.4, 28), 24)
    cycle = rng.uniform(1, 2.5, (8, 1)) * weather * np.sin(2 * np.pi * (hours - 9) / 24)
    return (rng.uniform(10, 16, (8, 1)) + cycle + rng.normal(0, 0.05, cycle.shape)).round(2), JULY + hours / 24


@pytest.mark.parametrize("statistic", ["mean", "max", "min", "median", "sum"])
@pytest.mark.parametrize(("step", "hours"), [("1 day", 24), ("1 week", 168), ("6 hours", 6)])
def test_a_statistic_is_that_of_each_step(hourly, rng, statistic, step, hours):
    readings = readings_of(*hourly)
    result = stepped(readings[rng.permutation(len(readings.site))], statistic=statistic, step=step)[0]
    assert_allclose(result.values, getattr(np, statistic)(hourly[0].reshape(8, -1, hours), axis=2))
    assert_allclose(result.axis.values, hourly[1][::hours])


def test_the_seven_day_mean_of_maxima_is_centred_and_whole(hourly):
    values, times = hourly
    values[0, 24 * 10 : 24 * 11] = np.nan
    expected = np.lib.stride_tricks.sliding_window_view(values.reshape(8, 28, 24).max(axis=2), 7, axis=1).mean(axis=2)
    result = stepped(readings_of(values, times), statistic="max_7day")[0]
    assert_allclose(result.values, expected)
    assert result.axis.labels[0] == "20210704"
    within = stepped(readings_of(values, times), statistic="max_7day", start="2021-07-05", end="2021-07-06")[0]
    assert_allclose(within.values, expected[:, 1:3])
    monthly = stepped(readings_of(values, times), statistic="max_7day", step="1 month")[0]
    assert_allclose(monthly.values[:, 0], np.nanmax(expected, axis=1))


def test_a_statistic_is_taken_before_years_are_folded():
    days = np.array([to_days(datetime(year, 3, day)) for year in (2020, 2021) for day in (1, 20)])
    result = stepped(readings_of(np.array([[1.0, 3, 7, 5]]), days), statistic="max", fold="year", step="1 month")[0]
    assert (result.axis.labels, result.values.tolist()) == (["3"], [[5]])


def test_a_statistic_of_limits_is_a_limit():
    readings = readings_of(np.array([[2.0, 2, 2, 5]]), JULY + np.array([0, 0.5, 1, 1.5]))
    readings = replace(readings, censored=np.array([-1, -1, -1, 0], np.int8))
    for statistic, values, signs in (("max", [2, 5], [-1, 0]), ("min", [2, 2], [-1, -1])):
        daily = comparable(readings, StepOptions(statistic=statistic), [])
        assert (list(daily.value), list(daily.censored)) == (values, signs)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"statistic": "max", "fold": "day"}, "no daily cycle"), ({"statistic": "max_7day"}, "seven days in a row")],
)
def test_a_statistic_that_cannot_be_had(options, message):
    with pytest.raises(RiverKrigeError, match=message):
        stepped(readings_of(np.ones((1, 3)), JULY + np.arange(3.0)), **options)


@pytest.mark.parametrize("statistic", ["mean", "max", "sum"])
def test_an_afternoon_is_not_a_day(hourly, statistic):
    values, times = hourly
    values[0, :12] = np.nan
    values[1, 30] = np.nan
    result, notes = stepped(readings_of(values, times), step="1 day", statistic=statistic)
    assert np.argwhere(np.isnan(result.values)).tolist() == [[0, 0]]
    assert "1 step at 1 site with too few" in notes


def test_a_slower_logger_and_a_start_that_all_share_are_kept(hourly):
    values, times = hourly
    values[:, :12] = np.nan
    values[0, 480:][np.arange(192) % 3 > 0] = np.nan
    result, notes = stepped(readings_of(values, times), step="1 day")
    assert not np.isnan(result.values).any()
    assert "1 step that the loggers cover only in part kept" in notes


def test_replicates_minutes_apart_are_no_logger():
    times = JULY + (np.arange(0, 90, 30)[:, None] + np.arange(3) / 288).ravel()
    result, notes = stepped(readings_of(np.ones((3, 9)), times), step="1 month")
    assert (np.isnan(result.values).any(), notes) == (False, "")


def test_the_hour_that_autumn_repeats_is_two_hours_of_one_day():
    clocks = ["06T23:00-07", "07T00:00-07", "07T01:00-07", "07T01:00-08", "07T02:00-08", "07T03:00-08", "07T04:00-08"]
    rows = [f"A,2021-11-{clock}:00,{value}" for value, clock in enumerate(clocks)]
    readings = Read("\n".join(["site_id,time,temp", *rows])).readings
    assert stepped(readings)[0].values.tolist() == [list(range(7))]
    assert stepped(readings, step="1 day")[0].values.tolist() == [[0, 3.5]]


def yearly_survey(rng, noise):
    days = np.array([to_days(datetime(year, month, 15)) for year in range(2015, 2021) for month in range(1, 13)])
    own = rng.normal(0, 1, (30, 1)) + rng.normal(4, 1, (30, 1)) * np.sin(np.arange(12) / 2)
    years = np.array([-2, -1.5, 0, 0.5, 1, 2])[:, None] + rng.normal(0, 0.5, (6, 12))
    values = 15 + own[:, None] + years + rng.normal(0, noise, (30, 6, 12))
    return values, days, 15 + own + years.mean(axis=0)


@pytest.mark.parametrize(("noise", "most"), [(0, 1e-6), (0.3, 0.27)])
def test_a_warm_year_does_not_become_a_warm_site(rng, noise, most):
    values, days, truth = yearly_survey(rng, noise)
    for site in range(30):
        values[site, np.setdiff1d(range(6), [site % 5, site % 5 + 1])] = np.nan
    result, notes = stepped(readings_of(values.reshape(30, -1), days), fold="year", step="1 month")
    assert np.std(np.nanmean(values, axis=1) - truth) > 1
    # The mean of two readings is off by 0.21 from their noise alone.
    assert np.sqrt(np.mean((result.values - truth) ** 2)) < most
    assert "effect of each year was removed" in notes


def test_skewed_values_differ_between_years_by_a_factor(rng):
    values, days, _ = yearly_survey(rng, 0)
    values = np.exp(values / 3)
    truth = values.mean(axis=1)
    values[1:15, :3] = np.nan
    assert_allclose(
        stepped(readings_of(values.reshape(30, -1), days), fold="year", step="month")[0].values, truth, 1e-6
    )


def test_folding_years_leaves_zeros_at_zero_and_makes_nothing_negative(rng):
    values, days, _ = yearly_survey(rng, 0.3)
    values = np.where(rng.random(values.shape) < 0.1, 0, np.exp(values / 3))
    values[1:15, :3] = np.nan
    readings = readings_of(values.reshape(30, -1), days)
    moved = comparable(readings, StepOptions(fold="year", step="month"), [])
    assert (moved.value != readings.value).any()
    assert (np.sign(moved.value) == np.sign(readings.value)).all()


def test_equal_years_are_left_alone_and_unlinked_ones_are_warned_of(rng):
    values, days, _ = yearly_survey(rng, 0.3)
    readings = readings_of(values.reshape(30, -1), days)
    assert comparable(readings, StepOptions(fold="year"), []) is readings
    values[:15, :3] = values[15:, 3:] = np.nan
    assert "no site links them" in stepped(readings_of(values.reshape(30, -1), days), fold="year")[1]


@pytest.mark.parametrize("dated", [True, False])
def test_yearly_records_keep_their_years(rng, dated):
    years = np.arange(1998, 2018)
    values = np.where(rng.random((100, 20)) < 0.2, 1.0, np.nan)
    times = np.array([to_days(datetime(year, 1, 1)) for year in years]) if dated else years.astype(float)
    readings = replace(readings_of(values, times), kind="date" if dated else "number")
    assert_array_equal(stepped(readings)[0].axis.values, times)


def test_many_sites_and_times_do_not_overflow_small_integers():
    count = 50_000
    site = np.arange(count, dtype=np.int32).repeat(2)
    readings = Readings(site, JULY + np.arange(2 * count) / 86_400, site + 0.0, "date", np.arange(count))
    result, notes = stepped(readings, step="1 week", statistic="max")
    assert_array_equal(result.values[:, 0], np.arange(count))
    assert "duplicate" not in stepped(readings, step="1 week")[1] + notes


@pytest.mark.parametrize("sites", [1, 8])
def test_screening_finds_each_fault_and_nothing_else(hourly, sites):
    values, times = hourly
    assert not screen(readings_of(values[:sites], times)).fault.any()
    expected = np.zeros(values.shape, int)
    values[0, 48:120] = 18 + 7 * np.sin(2 * np.pi * (np.arange(72) - 9) / 24)
    expected[0, 48:120] = FAULTS.index("out of water")
    values[0, 240:300] = 12.345
    expected[0, 240:300] = FAULTS.index("stuck")
    values[0, 500] += 9
    expected[0, 500] = FAULTS.index("spike")
    screening = screen(readings_of(values[:sites], times))
    assert_array_equal(screening.fault, expected[:sites].ravel())
    assert [spell.count for spell in screening.spells] == [72, 60, 1]


def test_ice_and_a_steady_spring_are_not_stuck(hourly):
    values, times = hourly
    values[0, :300] = np.minimum(0.1, values[0, :300])
    values[1] = 8 + np.arange(len(times)) // 60 % 2 / 10
    assert FAULTS.index("stuck") not in screen(readings_of(values, times)).fault


def test_a_reading_after_a_long_gap_is_no_spike(hourly):
    values, times = hourly
    values[0, 400:-1] = np.nan
    values[0, -1] = 2
    assert not screen(readings_of(values, times)).fault.any()
