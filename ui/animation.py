"""Making a layer with a field per date follow the Temporal Controller."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsExpression,
    QgsInterval,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
    QgsVectorLayer,
)

from ..core.curves.axis import SECONDS_PER_DAY, Axis
from ..layers.compat import to_qt

_STAMP = "%Y%m%dT%H%M%S"
_QT_STAMP = "yyyyMMddTHHmmss"


def _latest(fields: Sequence[str], moments: Sequence[datetime]) -> str:
    """The field of the last moment not after @now, found by halving so that a long axis draws quickly."""
    if len(fields) == 1:
        return str(QgsExpression.quotedColumnRef(fields[0]))
    half = len(fields) // 2
    return (
        f"if(@now < '{moments[half].strftime(_STAMP)}', {_latest(fields[:half], moments[:half])}, "
        f"{_latest(fields[half:], moments[half:])})"
    )


def value_expression(fields: Sequence[str], axis: Axis, still: str) -> str:
    """The value at the map's time, or the expression `still` when the Temporal Controller is off."""
    return (
        f"if(@map_start_time IS NULL, {still}, with_variable('now', format_date(@map_start_time, '{_QT_STAMP}'), "
        f"{_latest(fields, axis.moments)}))"
    )


def _span(axis: Axis) -> tuple[datetime, datetime]:
    return axis.moments[0], axis.moments[-1] + timedelta(days=float(axis.durations[-1]))


def make_temporal(layer: QgsVectorLayer, axis: Axis) -> None:
    """Give the layer its period. A fixed range would do that too, but QGIS then reuses one image for every frame."""
    properties = layer.temporalProperties()
    properties.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
    start, end = (f"to_datetime('{moment.isoformat()}Z')" for moment in _span(axis))
    properties.setStartExpression(start)
    properties.setEndExpression(end)
    properties.setIsActive(True)


def set_frames(controller: QgsTemporalNavigationObject, axis: Axis) -> None:
    """One frame per time of the axis, from its start."""
    days = float(np.median(np.diff(axis.values)))
    whole_days = days.is_integer()
    unit = QgsUnitTypes.TemporalUnit.TemporalDays if whole_days else QgsUnitTypes.TemporalUnit.TemporalSeconds
    controller.setTemporalExtents(QgsDateTimeRange(*map(to_qt, _span(axis))))
    controller.setFrameDuration(QgsInterval(days if whole_days else round(days * SECONDS_PER_DAY), unit))
    controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
    controller.rewindToStart()
