"""A map tool that selects the feature under a click."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsFeature, QgsGeometry, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapTool
from qgis.PyQt.QtCore import Qt

from ...layers.curve_layers import SAME_PLACE, is_river, map_units, nearest_feature
from .subjects import Subjects


class Picker(QgsMapTool):
    """A click selects one feature; with Shift or Ctrl it adds or removes it."""

    def __init__(self, canvas: QgsMapCanvas, subjects: Callable[[], Subjects | None]) -> None:
        super().__init__(canvas)
        self._subjects = subjects
        self.setCursor(Qt.CursorShape.CrossCursor)

    def _at_site(self, subjects: Subjects, point: QgsPointXY, radius: float) -> QgsFeature | None:
        """The piece that a clicked site stands on. From afar a site covers many pieces, and only one has its dots."""
        layer = subjects.curves.layer
        if not is_river(layer) or subjects.sites is None:
            return None
        click = self.toLayerCoordinates(layer, point)
        edge = self.toLayerCoordinates(layer, QgsPointXY(point.x() + radius, point.y()))
        site = subjects.sites.nearest(QgsGeometry.fromPointXY(click), click.distance(edge))
        if site is None:
            return None
        return nearest_feature(layer, subjects.sites.point(site), layer.crs(), map_units(layer, SAME_PLACE))

    def canvasReleaseEvent(self, event: Any) -> None:
        subjects = self._subjects()
        if subjects is None:
            return
        layer = subjects.curves.layer
        crs = self.canvas().mapSettings().destinationCrs()
        radius = self.searchRadiusMU(self.canvas())
        feature = self._at_site(subjects, event.mapPoint(), 0.6 * radius)
        if feature is None:
            feature = nearest_feature(layer, QgsGeometry.fromPointXY(event.mapPoint()), crs, 1.5 * radius)
        adding = event.modifiers() & (Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier)
        kept = set(layer.selectedFeatureIds()) if adding else set()
        layer.selectByIds(list(kept ^ (set() if feature is None else {feature.id()})))
