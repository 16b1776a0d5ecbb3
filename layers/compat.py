"""Every difference between QGIS versions, and between Qt's values and Python's."""

from __future__ import annotations

from datetime import date, datetime, time, timedelta, timezone
from typing import Any

from qgis.core import Qgis, QgsField, QgsProcessingAlgorithm
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QMetaType, Qt, QTime, QVariant

PLAIN_TYPES = frozenset({float, int, str, bool, type(None)})
_FIELD_TYPES = {
    float: ("Double", "Double"),
    int: ("LongLong", "LongLong"),
    str: ("String", "QString"),
    date: ("Date", "QDate"),
    datetime: ("DateTime", "QDateTime"),
}


def make_field(name: str, kind: type) -> QgsField:
    """A field for Python values of a type."""
    before, since = _FIELD_TYPES[kind]
    return QgsField(
        name, getattr(QMetaType.Type, since) if Qgis.QGIS_VERSION_INT >= 33800 else getattr(QVariant, before)
    )


def parameter_as_fields(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], name: str, context: Any
) -> list[str]:
    """The field names chosen in a parameter."""
    read = getattr(algorithm, "parameterAsStrings", None) or algorithm.parameterAsFields
    return [field for field in read(parameters, name, context) if field]


def from_qt(value: Any) -> Any:
    """An attribute as a plain Python value. NULL is None."""
    if isinstance(value, QVariant):
        return None if value.isNull() else from_qt(value.value())
    if isinstance(value, (QDate, QTime, QDateTime)) and not value.isValid():
        return None
    if isinstance(value, QDate):
        return date(value.year(), value.month(), value.day())
    if isinstance(value, QTime):
        return time(value.hour(), value.minute(), value.second())
    if isinstance(value, QDateTime):
        local = value.timeSpec() == Qt.TimeSpec.LocalTime
        zone = None if local else timezone(timedelta(seconds=value.offsetFromUtc()))
        return datetime.combine(from_qt(value.date()), from_qt(value.time()), zone)
    if isinstance(value, list):
        return [from_qt(item) for item in value]
    return None if isinstance(value, QByteArray) else value


def to_qt(value: Any) -> Any:
    """A Python value as an attribute. Times have no zone of their own, and are written as UTC."""
    if isinstance(value, datetime):
        return QDateTime(to_qt(value.date()), QTime(value.hour, value.minute, value.second), Qt.TimeSpec.UTC)
    return QDate(value.year, value.month, value.day) if isinstance(value, date) else value
