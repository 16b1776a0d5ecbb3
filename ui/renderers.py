"""Building blocks for layer styles. Only stock symbols and expressions are used, so maps work without the plugin."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSymbol,
    QgsSymbolLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..core.arrays import Array, round_up

# Styling runs on the main thread, so a large layer's scale comes from a sample.
SAMPLED_CELLS = 300_000
CLASSES = 12
_ENDLESS = 1e30


def ramp(stops: Sequence[str]) -> QgsGradientColorRamp:
    """A gradient through evenly spaced colours."""
    inner = [QgsGradientStop(index / (len(stops) - 1), QColor(colour)) for index, colour in enumerate(stops)][1:-1]
    return QgsGradientColorRamp(QColor(stops[0]), QColor(stops[-1]), False, inner)


def sample(layer: QgsVectorLayer, fields: Sequence[str]) -> Array:
    """The numbers in some fields, from features spread over the layer."""
    positions = [layer.fields().indexOf(field) for field in fields]
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setSubsetOfAttributes(positions)
    most = min(SAMPLED_CELLS // len(fields), 10_000)
    if layer.featureCount() > most:
        request.setFilterFids(np.unique(np.linspace(1, layer.featureCount() - 1, most).astype(int)).tolist())
    cells = [
        cell for feature in layer.getFeatures(request) for cell in map(feature.attributes().__getitem__, positions)
    ]
    values = np.array([cell for cell in cells if isinstance(cell, (int, float))] or [0.0], dtype=float)
    return values[np.isfinite(values)]


def _width(layer: QgsVectorLayer) -> QgsProperty | None:
    """Line width by the size of the river, if the layer has it."""
    if layer.fields().indexOf("rk_weight") < 0:
        return None
    low, high = np.log(np.percentile(np.maximum(sample(layer, ["rk_weight"]), 1e-300), [10, 100]))
    return QgsProperty.fromExpression(f'scale_linear(ln("rk_weight"), {low:.4g}, {high + 0.01:.4g}, 0.35, 1.7)')


class Symbols:
    """Makes symbols that suit a layer's geometry and how crowded it is."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self._kind = layer.geometryType()
        self._few = layer.featureCount() <= 500
        self._width = _width(layer) if self._kind == QgsWkbTypes.GeometryType.LineGeometry else None

    def __call__(self, colour: QColor | str) -> QgsSymbol:
        name = QColor(colour).name()
        if self._kind == QgsWkbTypes.GeometryType.PointGeometry:
            outline = {"outline_color": "#333333", "outline_width": "0.2"} if self._few else {"outline_style": "no"}
            return QgsMarkerSymbol.createSimple({"color": name, "size": "3" if self._few else "1.6", **outline})
        if self._kind != QgsWkbTypes.GeometryType.LineGeometry:
            return QgsFillSymbol.createSimple({"color": name, "outline_color": name})
        symbol = QgsLineSymbol.createSimple({"color": name, "width": "0.8", "capstyle": "round", "joinstyle": "round"})
        if self._width is not None:
            symbol.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyStrokeWidth, self._width)
        return symbol


def round_breaks(values: Array, centred: bool = False) -> list[float]:
    """Round class limits inside the bulk of the values."""
    low, high = np.percentile(values, [1, 99])
    if centred:
        low, high = -max(-low, high), max(-low, high)
    if high - low <= 1e-9 * abs(high):
        return []
    step = round_up((high - low) / (CLASSES + 2))
    return [index * step for index in range(math.floor(low / step) + 1, math.ceil(high / step))]


def graduated(
    layer: QgsVectorLayer, expression: str, breaks: Sequence[float], stops: Sequence[str]
) -> QgsGraduatedSymbolRenderer:
    """Classes on a ramp. The outer two are open, so no feature goes undrawn."""
    symbols = Symbols(layer)
    colours = ramp(stops)
    edges = [-_ENDLESS, *breaks, _ENDLESS]
    ranges = []
    for index, (low, high) in enumerate(zip(edges, edges[1:])):
        text = (
            "all"
            if not breaks
            else f"≤ {high:g}"
            if low == -_ENDLESS
            else f"> {low:g}"
            if high == _ENDLESS
            else f"{low:g} to {high:g}"
        )
        ranges.append(QgsRendererRange(low, high, symbols(colours.color(index / max(len(breaks), 1))), text))
    renderer = QgsGraduatedSymbolRenderer(expression, ranges)
    renderer.setSourceColorRamp(colours)
    return renderer


def by_field(
    layer: QgsVectorLayer, field: str, stops: Sequence[str], centred: bool = False
) -> QgsGraduatedSymbolRenderer:
    """One numeric field on a ramp."""
    return graduated(layer, QgsExpression.quotedColumnRef(field), round_breaks(sample(layer, [field]), centred), stops)


def categorised(
    layer: QgsVectorLayer, field: str, classes: Mapping[Any, tuple[str, str]]
) -> QgsCategorizedSymbolRenderer:
    """A colour and a label for each value of a field."""
    symbols = Symbols(layer)
    return QgsCategorizedSymbolRenderer(
        field, [QgsRendererCategory(value, symbols(colour), text) for value, (colour, text) in classes.items()]
    )
