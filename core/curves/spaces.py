"""Spaces turn curves, logs and densities into rows of numbers that can be added up, and back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ..arrays import Array
from ..errors import RiverKrigeError
from .axis import Axis, trapezoid_weights

# A far extrapolation stays a number, and so does its square.
LARGEST_LOG = 300.0


def _exp(rows: Array) -> Array:
    return np.exp(np.minimum(rows, LARGEST_LOG))


@dataclass(frozen=True, eq=False)
class Space:
    """Curves as they are, with the squared norm mean(x²) + `slope_weight`·mean(x'²): L² at 0, else Sobolev.

    If the quantity is `never_negative`, nothing that comes back is.
    """

    axis: Axis
    slope_weight: float = 0.0
    never_negative: bool = False

    transformed = False

    def admits(self, values: Array) -> Array:
        """True for the values that have a linear form, and for NaN."""
        return np.ones(np.shape(values), bool)

    def to_rows(self, values: Array) -> Array:
        """The linear form of `values`."""
        return values

    def from_rows(self, rows: Array) -> Array:
        """The inverse of `to_rows`."""
        return np.maximum(rows, 0) if self.never_negative else rows

    def log_slope(self, values: Array) -> Array:
        """The logarithm of the slope of `to_rows`, which turns a density of rows into one of values."""
        return np.zeros(np.shape(values))

    def expectation(self, rows: Array, variance: Array) -> Array:
        """The arithmetic mean of the values whose rows are normal. `from_rows` gives their median."""
        return self.from_rows(rows)

    def limits(self, rows: Array, margin: Array) -> tuple[Array, Array]:
        """The values at `rows` minus and plus `margin`."""
        return self.from_rows(rows - margin), self.from_rows(rows + margin)

    def scored(self, values: Array) -> Array:
        """The scale on which errors are measured: the values' own."""
        return values

    def mean(self, values: Array) -> Array:
        """One number for each object: its mean over time."""
        return values @ self.axis.weights

    def _slopes(self, rows: Array) -> Array:
        steps = np.diff(self.axis.values)
        return np.diff(rows, axis=-1) / np.sqrt(steps * steps.sum())

    def embed(self, rows: Array) -> Array:
        """Rows whose plain dot product is this space's inner product."""
        level = rows * np.sqrt(self.axis.weights)
        if not self.slope_weight:
            return level
        return np.concatenate([level, np.sqrt(self.slope_weight) * self._slopes(rows)], axis=-1)

    def squared_norm(self, rows: Array) -> Array:
        """‖row‖² for each row."""
        return (self.embed(rows) ** 2).sum(axis=-1)

    def balanced_slope_weight(self, rows: Array) -> float:
        """The weight at which level and slope contribute equal variance."""
        centred = rows - rows.mean(axis=0)
        slopes = (self._slopes(centred) ** 2).sum()
        levels = (centred**2 @ self.axis.weights).sum()
        # Parallel curves differ in slope by rounding alone, which must not be magnified.
        return float(levels / slopes) if slopes * np.ptp(self.axis.values) ** 2 > 1e-20 * levels else 0.0


class LogSpace(Space):
    """Logarithms of positive values. What comes back is a median."""

    transformed = True

    def admits(self, values: Array) -> Array:
        return ~(values <= 0)

    def to_rows(self, values: Array) -> Array:
        return np.log(values)

    def from_rows(self, rows: Array) -> Array:
        return _exp(rows)

    def log_slope(self, values: Array) -> Array:
        return -np.log(values)

    def expectation(self, rows: Array, variance: Array) -> Array:
        return _exp(rows + variance / 2)


class LogPlusOneSpace(Space):
    """ln(1 + value), for counts and other skewed values with zeros. A row below zero comes back as zero."""

    transformed = True

    def admits(self, values: Array) -> Array:
        return ~(values < 0)

    def to_rows(self, values: Array) -> Array:
        return np.log1p(values)

    def from_rows(self, rows: Array) -> Array:
        return np.expm1(np.clip(rows, 0, LARGEST_LOG))

    def log_slope(self, values: Array) -> Array:
        return -np.log1p(values)

    def expectation(self, rows: Array, variance: Array) -> Array:
        deviation = np.sqrt(np.maximum(variance, 1e-200))
        return np.maximum(_exp(rows + variance / 2) * ndtr((rows + variance) / deviation) - ndtr(rows / deviation), 0)


class RootSpace(Space):
    """Square roots, for mildly skewed values. A row below zero comes back as zero."""

    transformed = True

    def admits(self, values: Array) -> Array:
        return ~(values < 0)

    def to_rows(self, values: Array) -> Array:
        return np.sqrt(values)

    def from_rows(self, rows: Array) -> Array:
        return np.maximum(rows, 0) ** 2

    def log_slope(self, values: Array) -> Array:
        return -np.log(2 * np.sqrt(values))

    def expectation(self, rows: Array, variance: Array) -> Array:
        deviation = np.sqrt(np.maximum(variance, 1e-200))
        score = rows / deviation
        density = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
        return np.maximum((rows**2 + variance) * ndtr(score) + rows * deviation * density, 0)


class BayesSpace(Space):
    """Densities by their centred log-ratio. What comes back is positive with unit area (Egozcue et al. 2006)."""

    transformed = True

    def admits(self, values: Array) -> Array:
        return ~(values <= 0)

    def to_rows(self, values: Array) -> Array:
        logs = np.log(values)
        return logs - (logs @ self.axis.weights)[..., None]

    def from_rows(self, rows: Array) -> Array:
        # The floor keeps a far tail above zero when the exponential underflows.
        raised = np.exp(np.maximum(rows - rows.max(axis=-1, keepdims=True), -600))
        return raised / (raised @ trapezoid_weights(self.axis.values))[..., None]

    def limits(self, rows: Array, margin: Array) -> tuple[Array, Array]:
        density = self.from_rows(rows)
        return density * np.exp(-margin), density * np.exp(margin)

    def scored(self, values: Array) -> Array:
        """Log-ratios, since plain differences would be ruled by whichever end of the axis has the tallest peaks."""
        return self.to_rows(values)

    def mean(self, values: Array) -> Array:
        """The mean of each distribution."""
        mass = values * trapezoid_weights(self.axis.values)
        return mass @ self.axis.values / mass.sum(axis=-1)


TRANSFORM_SPACES = {"none": Space, "log": LogSpace, "log1p": LogPlusOneSpace, "sqrt": RootSpace}


def make_space(axis: Axis, transform: str = "none", slope_weight: float = 0.0, never_negative: bool = False) -> Space:
    """The space for objects on `axis`."""
    if axis.kind == "density":
        if transform != "none":
            raise RiverKrigeError("Densities are always kriged on a log scale of their own. Set TRANSFORM to none.")
        return BayesSpace(axis, slope_weight)
    return TRANSFORM_SPACES[transform](axis, slope_weight, never_negative)
