"""Curves on one axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .axis import Axis


@dataclass(frozen=True, eq=False)
class Curves:
    """One row per site.

    Attributes
    ----------
    values : (sites, times) complete, with gaps filled and any smoothing applied.
    measured : (sites, times) as measured, and NaN in the gaps. Validation counts only these.
    """

    axis: Axis
    values: Array
    measured: Array

    @classmethod
    def complete(cls, axis: Axis, values: Array) -> Curves:
        """Curves that were measured at every time."""
        return cls(axis, values, values)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Array) -> Curves:
        return Curves(self.axis, self.values[rows], self.measured[rows])

    @property
    def gaps(self) -> Array:
        """True where a value was filled in."""
        return np.isnan(self.measured)
