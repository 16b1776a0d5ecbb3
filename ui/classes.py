"""Classes of values and their colours, the same in QGIS, on the web page and in the animation."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array, round_up

MOST_CLASSES = 20
# Percent of the places that may lie beyond either end of the scale at any one time.
_TAIL = 0.5
_FEWEST_FOR_A_TAIL = 20


def _bulk(values: Array) -> tuple[float, float]:
    """The range of (places, times), without each time's few extreme places.

    Percentiles of all the cells together would leave out the largest river for the whole of summer.
    """
    tails = [
        np.percentile(known, [_TAIL, 100 - _TAIL]) for column in values.T if len(known := column[~np.isnan(column)])
    ]
    return float(np.min(tails)), float(np.max(tails))


def is_skewed(values: Array) -> bool:
    """True of amounts with a long upper tail, such as bacteria. Equal classes would put most in the lowest few."""
    known = values[np.isfinite(values)]
    positive = known[known > 0]
    if len(positive) < _FEWEST_FOR_A_TAIL or known.min() < 0:
        return False
    lower, middle, upper, high = np.percentile(positive, [25, 50, 75, 98])
    # For a normal spread the last two differ by as much as the quartiles do, and for a season by less.
    return bool(high > 2.5 * middle and high - upper > 1.6 * (upper - lower))


def _growing_breaks(low: float, high: float) -> list[float]:
    """Round numbers that grow by a steady factor, as finely as there are classes for."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        steps = (float(f"{factor}e{power}") for power in powers for factor in factors)
        breaks = [step for step in steps if low < step < high]
        if len(breaks) < MOST_CLASSES:
            break
    return breaks[-(MOST_CLASSES - 1) :]


def round_breaks(values: Array, centred: bool = False) -> list[float]:
    """Round class limits for a value per place, or for (places, times)."""
    values = np.where(np.isfinite(values), values, np.nan)
    if np.isnan(values).all():
        return []
    values = values.reshape(len(values), -1)
    low, high = _bulk(values)
    if centred:
        high = max(-low, high)
        low = -high
    if high - low <= 1e-9 * abs(high):
        return []
    if not centred and is_skewed(values):
        return _growing_breaks(max(low, float(np.percentile(values[values > 0], 1))), high)
    step = round_up((high - low) / (MOST_CLASSES - 1))
    return [float(f"{index * step:.12g}") for index in range(math.floor(low / step) + 1, math.ceil(high / step))]


def number_text(value: float) -> str:
    """A class limit or a threshold, without an exponent where that reads well."""
    return f"{value:,.12g}" if abs(value) >= 10_000 else f"{value:.12g}"


def class_labels(breaks: Sequence[float], unit: str = "") -> list[str]:
    """One for each class. The outer two are open."""
    if not breaks:
        return ["all"]
    limits = list(map(number_text, breaks))
    inner = [f"{low} to {high}" for low, high in zip(limits, limits[1:])]
    return [f"{text} {unit}".rstrip() for text in (f"≤ {limits[0]}", *inner, f"> {limits[-1]}")]


def class_colours(count: int, stops: Sequence[str]) -> list[str]:
    """Colours spread evenly along a ramp."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    along = np.linspace(0, len(stops) - 1, count)
    mixed = np.round([np.interp(along, np.arange(len(stops)), channel) for channel in channels]).astype(int)
    return ["#{:02x}{:02x}{:02x}".format(*colour) for colour in mixed.T]
