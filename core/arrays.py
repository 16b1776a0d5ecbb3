"""Small array idioms that several packages need."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

Array = np.ndarray


def listed(values: Array) -> list[Any]:
    """`tolist`, which some versions of numpy declare to give a number or any depth of lists."""
    return values.tolist()


def ragged_range(counts: Array) -> tuple[Array, Array]:
    """For groups of the given sizes, each member's group and its position within the group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def run_starts(keys: Array) -> Array:
    """True where a run of equal keys begins."""
    starts = np.ones(len(keys), bool)
    starts[1:] = keys[1:] != keys[:-1]
    return starts


def members_of(labels: Array) -> list[Array]:
    """The positions that hold each label, in the order of the labels."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(run_starts(labels[order]))[1:]) if len(labels) else []


def best_of_each(groups: Array, *costs: Array) -> Array:
    """The index of the cheapest member of each group, in group order. Later costs break ties."""
    order = np.lexsort((*costs[::-1], groups))
    return order[run_starts(groups[order])]


def true_runs(flags: Array) -> list[tuple[int, int]]:
    """The first and last index of each run of True."""
    edges = np.flatnonzero(np.diff(np.r_[0, flags.astype(int), 0]))
    return [(int(first), int(after) - 1) for first, after in zip(edges[::2], edges[1::2])]


def mean_of_known(values: Array, axis: int | None = None) -> Any:
    """The mean of what is not NaN, and NaN without a warning where nothing is."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(known, values, 0).sum(axis) / known.sum(axis)


def norms(vectors: Array) -> Array:
    """The length of each plane vector."""
    return np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2)


def cross(first: Array, second: Array) -> Array:
    """The cross product of plane vectors: positive if `second` turns left from `first`."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= value * (1 - 1e-9))
