"""A map tool that selects the feature under a click."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsGeometry, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapTool
from qgis.PyQt.QtCore import Qt

from ...layers.curve_layers import nearest_feature


class Picker(QgsMapTool):
    """A click selects one feature; with Shift or Ctrl it adds or removes it."""

    def __init__(self, canvas: QgsMapCanvas, layer: Callable[[], QgsVectorLayer | None]) -> None:
        super().__init__(canvas)
        self._layer = layer
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasReleaseEvent(self, event: Any) -> None:
        layer = self._layer()
        canvas = self.canvas()
        if layer is None:
            return
        click = QgsGeometry.fromPointXY(event.mapPoint())
        reach = 1.5 * self.searchRadiusMU(canvas)
        feature = nearest_feature(layer, click, canvas.mapSettings().destinationCrs(), reach)
        adding = event.modifiers() & (Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier)
        kept = set(layer.selectedFeatureIds()) if adding else set()
        layer.selectByIds(list(kept ^ (set() if feature is None else {feature.id()})))
