"""The fields of curve layers and predictions."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Array
from ..core.curves.axis import Axis
from ..core.curves.curves import Curves
from ..core.model.prediction import Prediction, Validation
from ..core.records.layouts.wide import is_result_field
from ..core.records.readings import GAPS_FIELD, gap_texts
from .features import Column

if TYPE_CHECKING:
    from ..core.water.decomposition import Pooled


def is_own_field(name: str) -> bool:
    """True of the fields that a new result replaces: curves, errors, limits and anything beginning rk_."""
    return name.lower().startswith("rk_") or is_result_field(name)


def replacing(others: Collection[str] = ()) -> Any:
    """For `Features.without`: this project's own fields, and some others."""
    return lambda name: is_own_field(name) or name in others


def block_columns(axis: Axis, values: Array, prefix: str = "") -> dict[str, Column]:
    """A field for each time."""
    return dict(zip(axis.fields(prefix), values.T))


def time_column(axis: Axis, index: Array) -> Column:
    """The times at some positions of the axis: dates where it has them."""
    if axis.kind != "date":
        return axis.values[index]
    whole_days = not (axis.values % 1).any()
    return np.array([moment.date() if whole_days else moment for moment in axis.moments], dtype=object)[index]


def curve_columns(curves: Curves) -> dict[str, Column]:
    """Curves, with how much of each was filled in and where."""
    gaps = curves.gaps
    return {
        **block_columns(curves.axis, curves.values),
        "rk_filled": gaps.mean(axis=1),
        GAPS_FIELD: gap_texts(curves.axis, gaps),
    }


def prediction_columns(prediction: Prediction) -> dict[str, Column]:
    """Values with their errors, or after a transform their limits."""
    axis = prediction.axis
    columns = {"rk_mean": prediction.mean, "rk_se": prediction.mean_error}
    if axis.is_scalar:
        limits = prediction.limits if prediction.space.transformed else ()
        return {**columns, **{name: limit[:, 0] for name, limit in zip(("rk_lower", "rk_upper"), limits)}}
    blocks = dict(zip("lu", prediction.limits)) if prediction.space.transformed else {"e": prediction.errors}
    curves: dict[str, Column] = {**columns, **block_columns(axis, prediction.values)}
    for prefix, values in blocks.items():
        curves.update(block_columns(axis, values, prefix))
    return curves


def pooled_columns(pooled: Pooled, prediction: Prediction, chosen: slice) -> dict[str, Column]:
    """A prediction in open water, with the two variances behind its error."""
    variances = {"rk_krigvar": pooled.kriging_variance[chosen], "rk_bootvar": pooled.bootstrap_variance[chosen]}
    return {**variances, **prediction_columns(prediction[chosen])}


def raster_bands(prediction: Prediction) -> dict[str, Array]:
    """The values at each time, named as their fields are."""
    return dict(zip(["rk_mean"] if prediction.axis.is_scalar else prediction.axis.fields(), prediction.values.T))


def validation_columns(validation: Validation) -> dict[str, Column]:
    """A prediction at each site, with how far off it is."""
    scores = validation.scores(axis=1)
    named = {"rk_rmse": "rmse", "rk_bias": "bias", "rk_relerr": "relative_error", "rk_cover": "coverage"}
    return {**{name: scores[key] for name, key in named.items()}, **prediction_columns(validation.prediction)}
