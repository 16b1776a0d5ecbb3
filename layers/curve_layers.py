"""Recognising the curve in a layer of a project."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsVectorLayer

from ..core.errors import RiverKrigeError
from ..core.records.table import Table
from ..core.records.wide import WideFields, detect_fields


def curve_fields(layer: QgsMapLayer | None) -> WideFields | None:
    """The layer's curve fields, if it has one clear set of them."""
    if not isinstance(layer, QgsVectorLayer):
        return None
    try:
        return detect_fields(Table(layer.name(), layer.fields().names(), []))
    except RiverKrigeError:
        return None
