"""The explorer's marks on the map, in the colours of the chart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsGeometry, QgsLineSymbol, QgsMarkerSymbol, QgsPointXY, QgsSymbol, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt import sip

from .subjects import Mark


def ring(colour: str) -> QgsMarkerSymbol:
    """A ring that shows on any background, and leaves the river inside it visible."""
    hollow = {"color": "0,0,0,0", "size": "5"}
    symbol = QgsMarkerSymbol.createSimple({**hollow, "outline_color": "white", "outline_width": "1.5"})
    inner = QgsMarkerSymbol.createSimple({**hollow, "outline_color": colour, "outline_width": "0.9"})
    symbol.appendSymbolLayer(inner.symbolLayer(0).clone())
    return symbol


def _trail(colour: str) -> QgsLineSymbol:
    symbol = QgsLineSymbol.createSimple({"color": colour, "width": "2.4", "capstyle": "round", "joinstyle": "round"})
    symbol.setOpacity(0.45)
    return symbol


def _dot(colour: str) -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple({"color": colour, "size": "2.6", "outline_color": "white"})


def drawn(mark: Mark, colour: str) -> list[tuple[QgsGeometry, QgsSymbol]]:
    """The shapes of a mark with their symbols, from the bottom up."""
    sites = QgsGeometry.fromMultiPointXY([QgsPointXY(*point) for point in mark.sites.tolist()])
    parts = [(mark.route, _trail(colour)), (sites, _dot(colour)), (mark.point, ring(colour))]
    return [(shape, symbol) for shape, symbol in parts if shape is not None and not shape.isEmpty()]


class Marks:
    """Items on the canvas. They are no layers, so they leave the project as it is."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self.bands: list[QgsRubberBand] = []

    def show(self, marks: Sequence[Mark], colours: Sequence[str]) -> None:
        """Replace the marks."""
        self.clear()
        for mark, colour in zip(marks, colours):
            for shape, symbol in drawn(mark, colour):
                self._add(shape, symbol, mark.crs)

    def _add(self, shape: QgsGeometry, symbol: QgsSymbol, crs: Any) -> None:
        band = QgsRubberBand(self._canvas, shape.type())
        if shape.type() == QgsWkbTypes.GeometryType.PointGeometry:
            # The icon is not drawn, but its size sets how much of the canvas the band may paint.
            band.setIconSize(40)
        band.setWidth(12)
        band.setSymbol(symbol)
        band.setToGeometry(shape, crs)
        self.bands.append(band)

    def clear(self) -> None:
        """Take them off the map."""
        for band in self.bands:
            if not sip.isdeleted(band):
                sip.delete(band)
        self.bands = []
