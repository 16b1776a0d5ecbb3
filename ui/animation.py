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

from ..core.curves.axis import SECONDS_PER_DAY, Axis, to_days
from ..core.time_words import YEAR, calendar_months, evident_time_unit
from ..layers.compat import from_qt, to_qt

_STAMP = "%Y%m%dT%H%M%S"
_QT_STAMP = "yyyyMMddTHHmmss"
_Unit = QgsUnitTypes.TemporalUnit


def is_animated(axis: Axis) -> bool:
    """True of several dates, or several years."""
    return not axis.is_scalar and (axis.kind == "date" or evident_time_unit(axis) == YEAR)


def _dated(axis: Axis) -> Axis:
    """An animated axis as dates."""
    if axis.kind == "date":
        return axis
    return Axis(np.array([to_days(datetime(int(year), 1, 1)) for year in axis.values]), "date")


def _latest(choices: Sequence[str], moments: Sequence[datetime]) -> str:
    """The choice of the last moment not after @now, found by halving so that a long axis draws quickly."""
    if len(choices) == 1:
        return choices[0]
    half = len(choices) // 2
    return (
        f"if(@now < '{moments[half].strftime(_STAMP)}', {_latest(choices[:half], moments[:half])}, "
        f"{_latest(choices[half:], moments[half:])})"
    )


def at_map_time(choices: Sequence[str], axis: Axis, still: str) -> str:
    """Of an expression per time, that of the map's time; or `still` when the Temporal Controller is off."""
    return (
        f"if(@map_start_time IS NULL, {still}, with_variable('now', format_date(@map_start_time, '{_QT_STAMP}'), "
        f"{_latest(choices, _dated(axis).moments)}))"
    )


def value_expression(fields: Sequence[str], axis: Axis, still: str) -> str:
    """The field of the map's time."""
    return at_map_time(list(map(QgsExpression.quotedColumnRef, fields)), axis, still)


def _span(axis: Axis) -> tuple[datetime, datetime]:
    axis = _dated(axis)
    last = axis.moments[-1]
    if months := calendar_months(axis):
        years, month = divmod(last.month - 1 + months, 12)
        return axis.moments[0], datetime(last.year + years, month + 1, 1)
    return axis.moments[0], last + timedelta(days=float(axis.durations[-1]))


def time_shown(axis: Axis, shown: QgsDateTimeRange) -> int | None:
    """The position on the axis that a map with this range shows; None if it is off, or outside the period."""
    moment = from_qt(shown.begin())
    if moment is None or not is_animated(axis):
        return None
    moment = moment.replace(tzinfo=None)
    start, end = _span(axis)
    if not start <= moment < end:
        return None
    return int(np.searchsorted(_dated(axis).values, to_days(moment), "right")) - 1


def make_temporal(layer: QgsVectorLayer, axis: Axis) -> None:
    """Give the layer its period. A fixed range would do that too, but QGIS then reuses one image for every frame."""
    properties = layer.temporalProperties()
    properties.setMode(Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions)
    start, end = (f"to_datetime('{moment.isoformat()}Z')" for moment in _span(axis))
    properties.setStartExpression(start)
    properties.setEndExpression(end)
    properties.setIsActive(True)


def _frame(axis: Axis) -> QgsInterval:
    """The usual step. Months and years follow the calendar, since a number of days would drift across them."""
    months = calendar_months(axis)
    if months:
        return (
            QgsInterval(months, _Unit.TemporalMonths) if months % 12 else QgsInterval(months // 12, _Unit.TemporalYears)
        )
    steps = np.sort(np.diff(axis.values))
    seconds = round(float(steps[(len(steps) - 1) // 2]) * SECONDS_PER_DAY)
    units = {SECONDS_PER_DAY: _Unit.TemporalDays, 3600: _Unit.TemporalHours, 60: _Unit.TemporalMinutes}
    size = next((size for size in units if seconds % size == 0), 1)
    return QgsInterval(seconds // size, units.get(size, _Unit.TemporalSeconds))


def set_frames(controller: QgsTemporalNavigationObject, axis: Axis) -> None:
    """One frame per time of the axis, from its start."""
    controller.setNavigationMode(QgsTemporalNavigationObject.NavigationMode.Animated)
    start, end = _span(axis)
    dated = _dated(axis)
    if months := calendar_months(dated):
        # QGIS counts frames as if months had 30 days and years 365.25, and so would add empty ones at the end.
        counted = timedelta(days=int((end - start).days * (30 / 30.44 if months % 12 else 1)) - 1)
        end = max(start + counted, dated.moments[-1] + timedelta(days=1))
    controller.setTemporalExtents(QgsDateTimeRange(to_qt(start), to_qt(end)))
    controller.setFrameDuration(_frame(dated))
    controller.rewindToStart()
