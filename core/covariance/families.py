"""Correlation functions of distance over range.

A stream family is the overlap of its moving-average kernel with itself, for two places whose waters meet after
`a` and `b` ranges, a <= b (Ver Hoef & Peterson 2010). Ranges follow SSN2, except that its Mariah range is 90 times
the one here.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import special

from ..arrays import Array


def _inside(u: Array) -> Array:
    return np.maximum(1 - u, 0)


def _mariah(a: Array, b: Array) -> Array:
    gap = np.maximum((b - a) / (1 + a), 1e-300)
    return np.log1p(gap) / gap / (1 + a)


def _epanechnikov(a: Array, b: Array) -> Array:
    cubic = 16 + 17 * b - 15 * a - 20 * a**2 - 2 * b**2 + 10 * a * b + 5 * a * b**2 - b**3 - 10 * a**2 * b
    return _inside(b) ** 2 * cubic / 16


STREAM: dict[str, Callable[[Array, Array], Array]] = {
    "exponential": lambda a, b: np.exp(-(a + b)),
    "linear": lambda a, b: _inside(b),
    "spherical": lambda a, b: (1 - 1.5 * a + 0.5 * b) * _inside(b) ** 2,
    "mariah": _mariah,
    "epanechnikov": _epanechnikov,
    "gaussian": lambda a, b: np.exp(-((b - a) ** 2)) * special.erfc(a + b),
}


@dataclass(frozen=True)
class Shape:
    """The extra parameter of a family: its default and its bounds."""

    default: float
    lowest: float
    highest: float


def _bounded(*coefficients: float) -> Callable[[Array], Array]:
    """A polynomial that reaches 0 at u = 1 and stays there."""
    return lambda u: np.polynomial.polynomial.polyval(np.minimum(u, 1), coefficients)


def _circular(u: Array) -> Array:
    u = np.minimum(u, 1)
    return 1 - 2 / np.pi * (u * np.sqrt(1 - u**2) + np.arcsin(u))


def _matern(u: Array, smoothness: float) -> Array:
    apart = np.maximum(u, 1e-30)
    value = 2 ** (1 - smoothness) / special.gamma(smoothness) * apart**smoothness * special.kv(smoothness, apart)
    return np.where(u > 0, value, 1.0)


EUCLIDEAN: dict[str, Callable[..., Array]] = {
    "exponential": lambda u: np.exp(-u),
    "spherical": _bounded(1, -1.5, 0, 0.5),
    "gaussian": lambda u: np.exp(-(u**2)),
    "circular": _circular,
    "cubic": _bounded(1, 0, -7, 8.75, 0, -3.5, 0, 0.75),
    "pentaspherical": _bounded(1, -1.875, 0, 1.25, 0, -0.375),
    "wave": lambda u: np.sinc(u / np.pi),
    "gravity": lambda u: (1 + u**2) ** -0.5,
    "rquad": lambda u: 1 / (1 + u**2),
    "magnetic": lambda u: (1 + u**2) ** -1.5,
    "jbessel": special.j0,
    "matern": _matern,
    "stable": lambda u, power: np.exp(-(u**power)),
    "cauchy": lambda u, power: (1 + u**2) ** -power,
}
SHAPES = {"matern": Shape(1.5, 0.2, 5.0), "stable": Shape(1.0, 0.1, 2.0), "cauchy": Shape(1.0, 0.25, 20.0)}
