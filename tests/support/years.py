"""Years of readings on a random river, with sites that go together, years that linger, and ragged records."""

import numpy as np

from riverkrige.core.records.readings import Readings
from support.rivers import basin_network, draw, mixture, random_places


def lingering(values, correlation):
    """Independent values along axis 1, made into an autoregression of the same variance."""
    values = values.copy()
    for step in range(1, values.shape[1]):
        values[:, step] = correlation * values[:, step - 1] + np.sqrt(1 - correlation**2) * values[:, step]
    return values


def river_sites(rng, count):
    return random_places(rng, basin_network(rng), count)


def yearly_noise(rng, places, years, seasons=12, correlation=0.4, shared=0.5):
    """(sites, years, seasons) of variance 1, with a separable covariance. `shared` is common to the whole basin."""
    local = draw(rng, places, mixture(0.5, 0.3, 0.2), years * (seasons + 1)).reshape(len(places), years, -1)
    both = np.sqrt(1 - shared) * local + np.sqrt(shared) * rng.standard_normal(local.shape[1:])
    return lingering(np.sqrt(0.4) * both[..., :1] + np.sqrt(0.6) * both[..., 1:], correlation)


def with_gaps(rng, values, missing=0.15):
    """Half of the sites open late or close early, and any visit may be missed."""
    sites, years, _ = values.shape
    year = np.arange(years)
    first, last = rng.integers(0, years // 2, (2, sites, 1)) * (rng.random((2, sites, 1)) < 0.3)
    running = (year >= first) & (year < years - last)
    return np.where(running[..., None] & (rng.random(values.shape) > missing), values, np.nan)


def dated_readings(values, first_year=1990):
    """A reading for each known cell, on the first day of its season or on its day."""
    site, year, season = np.nonzero(np.isfinite(values))
    years = np.datetime64(str(first_year)) + year
    if values.shape[2] == 365:
        days = years.astype("datetime64[D]") + season
    else:
        days = (years.astype("datetime64[M]") + season * (12 // values.shape[2])).astype("datetime64[D]")
    return Readings(site, days.astype(float), values[site, year, season], "date", np.arange(len(values)))
