"""The explorer's marks on the map, in the colours of the chart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsGeometry
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from .subjects import Mark

ROUTE_OPACITY = 0.45


class Marks:
    """Items on the canvas. They are no layers, so they leave the project as it is."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self.bands: list[QgsRubberBand] = []

    def show(self, marks: Sequence[Mark], colours: Sequence[str]) -> None:
        """Replace the marks."""
        self.clear()
        for mark, colour in zip(marks, map(QColor, colours)):
            if mark.route is not None:
                faint = QColor(colour)
                faint.setAlphaF(ROUTE_OPACITY)
                self._add(mark.route, mark.crs, faint, 9)
            self._add(mark.site_points, mark.crs, QColor("white"), 1, colour, 10)
            ring = self._add(mark.point, mark.crs, colour, 3, QColor(Qt.GlobalColor.transparent), 20)
            if ring is not None:
                ring.setSecondaryStrokeColor(QColor("white"))

    def _add(
        self, shape: QgsGeometry, crs: Any, stroke: QColor, width: int, fill: QColor | None = None, size: int = 0
    ) -> QgsRubberBand | None:
        if shape.isEmpty():
            return None
        band = QgsRubberBand(self._canvas, shape.type())
        band.setStrokeColor(stroke)
        band.setWidth(width)
        if fill is not None:
            band.setFillColor(fill)
            band.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
            band.setIconSize(size)
        band.setToGeometry(shape, crs)
        self.bands.append(band)
        return band

    def clear(self) -> None:
        """Take them off the map."""
        for band in self.bands:
            if not sip.isdeleted(band):
                sip.delete(band)
        self.bands = []
