from datetime import datetime

import numpy as np
import pytest

from riverkrige.core.curves.axis import Axis, to_days
from riverkrige.core.description import Description, KeptReadings
from riverkrige.core.example import DETECTION_LIMIT, TERRAIN_CELL, grab_samples, make_example, terrain
from riverkrige.core.time_words import HOUR_OF_DAY, IN_YEAR, duration_unit, period_text, run_texts, time_texts


def dates(*moments):
    return Axis(np.array([to_days(datetime(*moment)) for moment in moments]), "date")


@pytest.mark.parametrize(
    ("axis", "first", "period"),
    [
        (dates((2005, 7, 16), (2005, 8, 31)), "16 Jul 2005", "16 Jul to 31 Aug 2005"),
        (dates((2005, 12, 31), (2006, 1, 1)), "31 Dec 2005", "31 Dec 2005 to 1 Jan 2006"),
        (dates((2005, 7, 16, 6), (2005, 7, 16, 18, 30)), "16 Jul 2005 06:00", "16 Jul 2005"),
        (dates((2019, 11, 1), (2019, 12, 1)), "Nov 2019", "Nov to Dec 2019"),
        (dates((2019, 10, 1), (2020, 1, 1)), "Oct–Dec 2019", "Oct 2019 to Mar 2020"),
        (dates((1998, 1, 1), (1999, 1, 1), (2017, 1, 1)), "1998", "1998 to 2017"),
        (dates((1998, 1, 1), (2003, 1, 1)), "1998–2002", "1998 to 2007"),
        (Axis(np.arange(1998.0, 2018)), "1998", "1998 to 2017"),
        (Axis(np.arange(1.0, 366)), "day 1 (1 Jan)", ""),
        (Axis(np.arange(1.0, 13)), "1", ""),
    ],
)
def test_times_and_periods_are_named_by_all_that_they_cover(axis, first, period):
    assert (time_texts(axis)[0], period_text(axis)) == (first, period)


def test_a_folded_axis_says_what_it_counts_and_keeps_the_years_that_went_into_it():
    folded = Description(period="2019 to 2023", time_unit=IN_YEAR)
    months = Axis(np.arange(1.0, 13))
    weeks = Axis(np.arange(1.0, 365, 7))
    assert (folded.on(months).time_unit, folded.on(weeks).time_unit) == ("month of the year", "day of the year")
    assert folded.on(months).period == "2019 to 2023"
    assert run_texts(weeks, weeks.values <= 295, IN_YEAR) == ["day 1 (1 Jan) to day 295 (22 Oct)"]
    assert time_texts(Axis(np.array([0, 13.5])), HOUR_OF_DAY) == ["00:00", "13:30"]
    assert [duration_unit(months, unit) for unit in (IN_YEAR, "week", "depth")] == ["months", "weeks", "time units"]


def test_a_description_and_its_readings_survive_storage_and_damage_is_no_error(rng):
    description = Description('NO₃ "total"', "mg/L", "2019", river="Ÿr", source="a.csv")
    assert Description.from_json(description.to_json()) == description
    assert description.summary == 'NO₃ "total" (mg/L), Ÿr, 2019'
    assert all(Description.from_json(text) == Description() for text in ("", "[1]", "null", '{"unit": 3}'))
    times = 19_000 + rng.integers(0, 10**8, 50) / 86_400
    site = rng.integers(0, 2, 50)
    readings = KeptReadings(["a", "b"], rng.normal(size=(2, 2)), "", site, times, rng.lognormal(size=50), site - 1)
    back = KeptReadings.unpack(readings.pack())
    assert (back.names, back.xy.tolist(), back.censored.tolist()) == (["a", "b"], readings.xy.tolist(), list(site - 1))
    assert back.time == pytest.approx(times, abs=1e-6)
    assert back.value == pytest.approx(readings.value, rel=1e-6)
    assert [KeptReadings.unpack(text) for text in ("", "?", readings.pack()[:80])] == [None] * 3


def test_the_example_has_ragged_nitrate_and_a_terrain_that_agrees_with_its_rivers():
    example = make_example()
    samples = grab_samples(example)
    assert len({tuple(samples.day[samples.site == site]) for site in range(len(example.sites))}) == len(example.sites)
    assert 0 < samples.below.mean() < 0.1
    assert (samples.value[samples.below] == DETECTION_LIMIT).all()
    ground = terrain(example)
    network = example.network
    middles = network.places(np.arange(len(network)), network.length / 2).xy
    column, row = (np.abs(middles - ground.corner) // TERRAIN_CELL).astype(int).T
    assert np.percentile(np.abs(ground.heights[row, column] - example.elevation), 95) < 5
