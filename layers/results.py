"""The fields of curve layers, predictions and prepared networks."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Array
from ..core.curves.axis import Axis
from ..core.curves.curves import Curves
from ..core.model.prediction import Prediction, Validation
from ..core.network.network import Places
from ..core.network.pieces import Pieces
from ..core.records.readings import GAPS_FIELD, gap_texts
from ..core.records.wide import is_result_field
from .features import Column, Features, Shapes
from .places import TargetFeatures
from .rivers import River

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


def reach_ids(reach: Array) -> Array:
    """The rk_id of each reach, and NULL for -1."""
    return np.ma.masked_less(reach + 1, 1)


def _link_columns(down: Array) -> dict[str, Column]:
    return {"rk_id": np.arange(1, len(down) + 1), "rk_down": reach_ids(down)}


def place_columns(places: Places) -> dict[str, Column]:
    """Where points are on the network."""
    network = places.river
    reach = places.reach
    return {
        "rk_reach": reach + 1,
        "rk_net": network.number[reach],
        "rk_ratio": places.height / network.length[reach],
        "rk_updist": places.updist,
        "rk_afv": np.exp(network.log_afv[reach]),
    }


def network_features(river: River) -> Features:
    """A prepared network."""
    network = river.network
    columns = {
        **_link_columns(network.down),
        "rk_net": network.number,
        "rk_length": network.length,
        "rk_updist": network.updist,
        "rk_afv": np.exp(network.log_afv),
        "rk_strahl": network.strahler,
        "rk_shreve": network.shreve,
        "rk_weight": network.size,
    }
    return Features(columns, river.layer, network.source, Shapes.lines(network.lines, river), style="network")


def problem_features(river: River) -> Features:
    """A point for each repair and each unresolved problem."""
    problems = list(river.problems)
    columns: dict[str, Column] = {
        "kind": [problem.kind for problem in problems],
        "repaired": np.array([problem.repaired for problem in problems], bool),
        "feature": np.array([river.layer.ids[problem.source] for problem in problems], int),
        "message": [problem.sentence for problem in problems],
    }
    # A feature with no geometry is nowhere, so its point goes to a corner of the layer.
    xy: Array = np.array([problem.xy for problem in problems]).reshape(-1, 2)
    xy = np.where(np.isnan(xy), river.network.lines.xy.min(axis=0), xy)
    return Features(columns, shapes=Shapes.points(xy, river.frame, river.layer.crs), style="problems")


def piece_columns(pieces: Pieces) -> dict[str, Column]:
    """The fields that make pieces a prepared network of their own."""
    middles = pieces.middles
    return {
        **_link_columns(pieces.down),
        "rk_length": pieces.length,
        "rk_updist": middles.updist + pieces.length / 2,
        "rk_weight": middles.river.size[middles.reach],
    }


def spread_out(column: Column, rows: Array, count: int) -> Column:
    """A column of `count` cells with these at `rows`, and NULL elsewhere."""
    if len(rows) == count:
        return column
    column = np.asanyarray(column)
    full = (
        np.ma.masked_all(count, column.dtype)
        if column.dtype.kind in "iub"
        else np.full(count, np.nan if column.dtype.kind == "f" else None)
    )
    full[rows] = column
    return full


def on_targets(
    targets: TargetFeatures, river: River | None, columns: Mapping[str, Column], style: str = "values"
) -> Features:
    """Results on the pieces of river, or on every feature of the target layer: NULL where it was not placed."""
    if targets.pieces is not None and river is not None:
        shapes = Shapes.lines(targets.pieces.lines(), river)
        return Features(
            {**piece_columns(targets.pieces), **columns}, river.layer, targets.rows, shapes, is_own_field, style
        )
    spread = {name: spread_out(column, targets.rows, len(targets.layer)) for name, column in columns.items()}
    return Features(spread, targets.layer, without=is_own_field, style=style)
