"""The fields of covariance matrices."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.curves.matrices import correlation_matrices, entry_positions, to_entries, to_matrices
from ...core.curves.spaces import MatrixSpace
from ...core.model.prediction import Prediction
from ..features import Column


def matrix_columns(space: MatrixSpace, entries: Array) -> dict[str, Column]:
    """The mean correlation, each covariance, and each correlation."""
    axis = space.axis
    between = np.not_equal(*entry_positions(axis))
    correlations = to_entries(correlation_matrices(to_matrices(entries, axis)))
    return {
        "rk_mean": space.mean(entries),
        **dict(zip(axis.fields(), entries.T)),
        **dict(zip(axis[between].fields("r"), correlations.T[between])),
    }


def predicted_matrix_columns(space: MatrixSpace, prediction: Prediction) -> dict[str, Column]:
    """The same, with the standard error of the mean correlation and the limits of each covariance."""
    columns = matrix_columns(space, prediction.values)
    columns["rk_se"] = prediction.mean_error
    for prefix, limit in zip("lu", prediction.limits):
        columns.update(zip(space.axis.fields(prefix), limit.T))
    return columns
