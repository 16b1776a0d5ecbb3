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
                "Transform: none, since logarithms and square roots predicted unseen sites no better. No value is "
                "negative, so no prediction or limit is either."
            )
        gain = np.exp(self.scores[self.transform] - self.scores["none"])
        return (
            f"Transform: {self.transform}. Working on {_WORDS[self.transform]} made the values at unseen sites "
            f"{gain:.2g} times as probable as no transform did. Results are medians; the a_ fields and rk_expect have "
            "the means, which loads need."
        )


def log_score(space: Space, values: Array, side: Array, mean: Array, variance: Array) -> float:
    """The mean log-density, in the values' own units, of values whose rows are predicted to be normal.

    A zero is taken as being below half the least value above zero, so that every transform gives it a probability.
    """
    side = np.where(values == 0, -1, side)
    values = np.where(values == 0, values[values > 0].min() / 2, values)
    deviation = np.sqrt(variance)
    score = np.clip((space.to_rows(values) - mean) / deviation, -WILDEST, WILDEST)
    density = -(score**2) / 2 - np.log(np.sqrt(2 * np.pi) * deviation) + space.log_slope(values)
    return float(np.nanmean(np.where(side == 0, density, log_ndtr(-side * score))))


def choose_transform(values: Array, axis: Axis, score: Callable[[Space], float]) -> TransformChoice | None:
    """The best by `score` of the transforms that all the `values` allow; None for densities, which have their own."""
    if axis.kind == "density":
        return None
    if np.nanmin(values) < 0 or not np.nanmax(values) > 0:
        return TransformChoice("none", False, {})
    candidates = ("none", "log" if np.nanmin(values) > 0 else "log1p", "sqrt")
    scores = {name: score(make_space(axis, name)) for name in candidates}
    best = max(scores, key=scores.__getitem__)
    return TransformChoice(best if scores[best] > scores["none"] + CLEAR_GAIN else "none", True, scores)
