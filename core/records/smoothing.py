"""Penalised smoothing: minimise Σ(y - f)² + penalty·∫(f″)² over B-splines or a Fourier series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline

from ..arrays import Array
from ..products import product
from ..progress import Progress, silent

MOST_FUNCTIONS = 101
MOST_SITES_FOR_PENALTY = 200


@dataclass(frozen=True, eq=False)
class Basis:
    """Functions at the times, (times, functions), and the integrals of products of their second derivatives."""

    values: Array
    roughness: Array


def bspline_basis(times: Array, count: int | None = None) -> Basis:
    """Cubic B-splines on equally spaced knots."""
    count = count or min(len(times) + 2, MOST_FUNCTIONS)
    breaks = np.linspace(times[0], times[-1], count - 2)
    splines = BSpline(np.r_[[times[0]] * 3, breaks, [times[-1]] * 3], np.eye(count), 3)
    # Second derivatives are piecewise linear, so two Gauss points per piece are exact.
    half = (breaks[1] - breaks[0]) / 2
    bends = splines((breaks[:-1, None] + half * (1 + np.array([-1, 1]) / np.sqrt(3))).ravel(), nu=2)
    return Basis(splines(times), half * bends.T @ bends)


def fourier_basis(times: Array, period: float, count: int | None = None) -> Basis:
    """A constant, then sines and cosines of `period`."""
    harmonics = ((count or min(len(times), MOST_FUNCTIONS)) - 1) // 2
    frequency = 2 * np.pi * np.arange(1, harmonics + 1) / period
    phase = np.outer(times - times[0], frequency)
    values = np.c_[np.ones(len(times)), np.sin(phase), np.cos(phase)]
    return Basis(values, np.diag(np.r_[0, frequency**4, frequency**4] * period / 2))


class _Smoother:
    """The fit to the `used` times, in coordinates where every penalty is a diagonal shrinkage."""

    def __init__(self, basis: Basis, used: Array) -> None:
        normal = product(basis.values[used].T, basis.values[used])
        self.unit = (basis.values**2).sum() / np.trace(basis.roughness)
        both = normal + self.unit * basis.roughness
        seen, directions = linalg.eigh(normal, both + 1e-13 * np.trace(both) / len(both) * np.eye(len(both)))
        self._seen = np.clip(seen, 0, 1)
        self._functions = product(basis.values, directions)
        self._used = used

    def _gain(self, penalty: float) -> Array:
        return 1 / (self._seen + penalty / self.unit * (1 - self._seen))

    def fit(self, rows: Array, penalty: float) -> Array:
        level = rows[:, self._used].mean(axis=1, keepdims=True)
        return (
            level
            + ((rows[:, self._used] - level) @ self._functions[self._used] * self._gain(penalty)) @ self._functions.T
        )

    def leverage(self, penalty: float) -> Array:
        return self._functions**2 @ self._gain(penalty)


def _groups(used: Array) -> list[tuple[Array, Array]]:
    """Each distinct pattern of used times, with the rows that have it."""
    patterns, member = np.unique(used, axis=0, return_inverse=True)
    order = np.argsort(member.ravel(), kind="stable")
    return list(zip(patterns, np.split(order, np.cumsum(np.bincount(member.ravel()))[:-1])))


def choose_penalty(basis: Basis, rows: Array, used: Array, counted: Array, progress: Progress = silent) -> float:
    """One penalty for all the rows, by generalised cross-validation on the `counted` values."""
    sample = np.argsort(rows.mean(axis=1), kind="stable")[:: -(-len(rows) // MOST_SITES_FOR_PENALTY)]
    rows = rows[sample]
    used = used[sample]
    counted = counted[sample]
    penalties = _Smoother(basis, used[0]).unit * np.geomspace(1e-3, 1e9, 49)
    squares, freedom = np.zeros((2, len(penalties)))
    groups = _groups(used)
    for done, (pattern, members) in enumerate(groups):
        progress(done / len(groups))
        smoother = _Smoother(basis, pattern)
        own = rows[members]
        scored = counted[members]
        for index, penalty in enumerate(penalties):
            squares[index] += ((smoother.fit(own, penalty) - own)[scored] ** 2).sum()
            freedom[index] += scored.sum(axis=0) @ (1 - smoother.leverage(penalty))
    # A fit that all but interpolates has a meaningless score.
    score = np.where(freedom > 0.02 * counted.sum(), squares / np.maximum(freedom, 1e-9) ** 2, np.inf)
    return float(penalties[score.argmin()])


def smooth(basis: Basis, rows: Array, used: Array, penalty: float, progress: Progress = silent) -> Array:
    """Each row fitted at its `used` times, and evaluated at all."""
    smoothed = np.empty_like(rows)
    groups = _groups(used)
    for done, (pattern, members) in enumerate(groups):
        progress(done / len(groups))
        smoothed[members] = _Smoother(basis, pattern).fit(rows[members], penalty)
    return smoothed
