"""Results laid out on every target, with NULL where there is none."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Array
from .features import Column, Features, Shapes
from .network_results import piece_columns
from .places import TargetFeatures
from .results import is_own_field
from .rivers import River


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
