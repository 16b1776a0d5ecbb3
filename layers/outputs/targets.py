"""Results laid out on every target, with NULL where there is none."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Array
from ..features import Column, Features, Shapes
from ..places import TargetFeatures
from ..river.lines import River
from .networks import piece_columns
from .predictions import is_own_field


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


def with_nulls(targets: TargetFeatures, columns: Mapping[str, Column]) -> tuple[TargetFeatures, Mapping[str, Column]]:
    """The targets along with those that have no result, and the columns with NULL for them."""
    if targets.whole is None or targets.among is None:
        return targets, columns
    count = len(targets.whole.rows)
    return targets.whole, {name: spread_out(column, targets.among, count) for name, column in columns.items()}


def on_targets(
    targets: TargetFeatures, river: River | None, columns: Mapping[str, Column], style: str = "values"
) -> Features:
    """Results on every piece of river, or on every feature of the target layer: NULL where there is none."""
    targets, columns = with_nulls(targets, columns)
    if targets.pieces is not None and river is not None:
        shapes = Shapes.lines(targets.pieces.lines(), river)
        columns = {**piece_columns(targets.pieces), **columns}
        return Features(columns, river.layer, targets.rows, shapes, is_own_field, style)
    spread = {name: spread_out(column, targets.rows, len(targets.layer)) for name, column in columns.items()}
    return Features(spread, targets.layer, without=is_own_field, style=style)
