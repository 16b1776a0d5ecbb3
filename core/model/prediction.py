"""Predicted curves with their errors, and how they compare with measurements."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mean_of_known
from ..caching import cached_property
from ..curves.axis import Axis
from ..curves.spaces import Space
from ..errors import listing

Z95 = 1.959963984540054


@dataclass(frozen=True, eq=False)
class Prediction:
    """One curve per target. `rows` and `variance` are (targets, times) in the space, before any back-transform."""

    space: Space
    rows: Array
    variance: Array

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, targets: Array | slice) -> Prediction:
        return Prediction(self.space, self.rows[targets], self.variance[targets])

    def placed(self, positions: Array, count: int) -> Prediction:
        """`count` predictions with these at `positions`, and NaN at the others."""
        if len(positions) == count and (positions == np.arange(count)).all():
            return self
        rows, variance = np.full((2, count, len(self.axis)), np.nan)
        rows[positions] = self.rows
        variance[positions] = self.variance
        return Prediction(self.space, rows, variance)

    @property
    def axis(self) -> Axis:
        """The times."""
        return self.space.axis

    @cached_property
    def values(self) -> Array:
        """The predicted values; medians after a log transform."""
        return self.space.from_rows(self.rows)

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        """The lower and upper ends of the pointwise 95% band."""
        return self.space.limits(self.rows, Z95 * np.sqrt(self.variance))

    @cached_property
    def errors(self) -> Array:
        """Standard errors in the values' units. After a transform, those that would give a band as wide."""
        if not self.space.transformed:
            return np.sqrt(self.variance)
        lower, upper = self.limits
        return (upper - lower) / (2 * Z95)

    @property
    def mean(self) -> Array:
        """Each curve's mean over time, or each distribution's mean."""
        return self.space.mean(self.values)

    @property
    def mean_error(self) -> Array:
        """Each curve's root-mean-square standard error."""
        return np.sqrt(self.errors**2 @ self.axis.weights)


@dataclass(frozen=True, eq=False)
class Validation:
    """Sites predicted without themselves. Only measured values count."""

    prediction: Prediction
    measured: Array

    @cached_property
    def scored(self) -> Array:
        """The measurements on the scale on which errors are measured."""
        return self.prediction.space.scored(self.measured)

    @cached_property
    def residuals(self) -> Array:
        """Predicted minus measured; NaN in gaps."""
        return self.prediction.space.scored(self.prediction.values) - self.scored

    @cached_property
    def covered(self) -> Array:
        """1 where the 95% band holds the measurement, 0 where it does not, NaN in gaps."""
        lower, upper = self.prediction.limits
        slack = 1e-9 * np.abs(self.measured)
        inside = (self.measured >= lower - slack) & (self.measured <= upper + slack)
        return np.where(np.isnan(self.residuals), np.nan, inside)

    def scores(self, axis: int | None = None) -> dict[str, Array]:
        """`rmse`, `bias`, `relative_error` and `coverage`: overall, per site (axis 1) or per time (axis 0).

        The relative error is the RMSE over the root mean square of the measurements.
        """
        rmse = np.sqrt(mean_of_known(self.residuals**2, axis))
        size = np.sqrt(mean_of_known(np.where(np.isnan(self.residuals), np.nan, self.scored**2), axis))
        return {
            "rmse": rmse,
            "bias": mean_of_known(self.residuals, axis),
            "relative_error": rmse / np.where(size > 0, size, np.nan),
            "coverage": mean_of_known(self.covered, axis),
        }

    def notes(self, names: Array) -> list[str]:
        """Name the sites that could not be predicted."""
        skipped = names[np.isnan(self.prediction.rows).all(axis=1)]
        if not len(skipped):
            return []
        return [
            f"Not validated, for want of other sites in the same category: {listing(skipped)}. Merge rare categories."
        ]

    @property
    def rmse(self) -> float:
        """Root-mean-square error over all measured values."""
        return float(np.sqrt(mean_of_known(self.residuals**2)))

    @property
    def coverage(self) -> float:
        """The share of measured values inside their 95% band."""
        return float(mean_of_known(self.covered))
