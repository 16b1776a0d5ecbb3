"""Choosing a transform, by how probable each makes the values at sites that are left out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from ..arrays import Array
from ..curves.axis import Axis
from ..curves.spaces import Space, make_space

# A transform is harder to explain and turns means into medians, so it must make a value this much more probable.
CLEAR_GAIN = 0.05
# One wild value must not decide: none counts as less probable than it would be at this many standard errors.
WILDEST = 6.0
_WORDS = {"log": "logarithms", "log1p": "the logarithm of 1 + the value", "sqrt": "square roots"}


@dataclass(frozen=True)
class TransformChoice:
    """What was chosen, and each candidate's mean log-density of the values left out."""

    transform: str
    never_negative: bool
    scores: Mapping[str, float]

    @property
    def reason(self) -> str:
        """What was chosen and why, in a sentence or two."""
        if not self.never_negative:
            return "Transform: none, since there are negative values."
        if self.transform == "none":
            return (
                "Transform: none, since logarithms and square roots did not clearly predict unseen sites better. No "
                "value is negative, so no prediction or limit is either."
            )
        gain = np.exp(self.scores[self.transform] - self.scores["none"])
        return (
            f"Transform: {self.transform}. Working on {_WORDS[self.transform]} made the values at unseen sites "
            f"{gain:.2g} times as probable as no transform did. Results are medians; the a_ fields and rk_expect have "
            "the means, which loads need."
        )


def log_scores(space: Space, site: Array, values: Array, side: Array, mean: Array, variance: Array) -> Array:
    """Each site's mean log-density, in the values' own units, of values whose rows are predicted to be normal.

    A zero is taken as being below half the least value above zero, so that every transform gives it a probability.
    """
    if not (values > 0).any():
        return np.zeros(2)
    side = np.where(values == 0, -1, side)
    values = np.where(values == 0, values[values > 0].min() / 2, values)
    deviation = np.sqrt(variance)
    score = np.clip((space.to_rows(values) - mean) / deviation, -WILDEST, WILDEST)
    density = -(score**2) / 2 - np.log(np.sqrt(2 * np.pi) * deviation) + space.log_slope(values)
    density = np.nan_to_num(np.where(side == 0, density, log_ndtr(-side * score)))
    position = np.unique(site, return_inverse=True)[1]
    return np.bincount(position, density) / np.bincount(position)


def _is_clear(gains: Array) -> bool:
    """True if the sites' mean gain is worth having even if it is one standard error too high."""
    standard_error = gains.std() / np.sqrt(max(len(gains) - 1, 1))
    return bool(gains.mean() - standard_error > CLEAR_GAIN)


def choose_transform(values: Array, axis: Axis, score: Callable[[Space], Array]) -> TransformChoice | None:
    """The best by `score` of the transforms that all the `values` allow; None for objects that have their own."""
    if axis.is_one_object:
        return None
    if np.nanmin(values) < 0 or not np.nanmax(values) > 0:
        return TransformChoice("none", False, {})
    candidates = ("none", "log" if np.nanmin(values) > 0 else "log1p", "sqrt")
    at_sites = {name: score(make_space(axis, name)) for name in candidates}
    scores = {name: float(each.mean()) for name, each in at_sites.items()}
    clear = [name for name in candidates if _is_clear(at_sites[name] - at_sites["none"])]
    return TransformChoice(max(clear, key=scores.__getitem__, default="none"), True, scores)
