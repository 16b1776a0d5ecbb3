"""Reading single curves, and long profiles, from the layers of a project."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapLayer,
    QgsProject,
    QgsUnitTypes,
    QgsVectorLayer,
)

from ..core.arrays import Array
from ..core.curves.spaces import make_space
from ..core.errors import RiverKrigeError
from ..core.model.prediction import Z95
from ..core.records.cells.numbers import NumberReader, looks_numeric
from ..core.records.ids import id_text
from ..core.records.layouts.long import usual_id_field
from ..core.records.layouts.wide import WideFields, companion_fields, detect_fields
from ..core.records.readings import GAPS_FIELD, gap_flags
from ..core.records.table import Table
from .compat import from_qt

# Metres within which a site is taken to be on a predicted piece of river, or at a predicted point.
SAME_PLACE = 100.0


def _field_table(layer: QgsVectorLayer) -> Table:
    return Table(layer.name(), layer.fields().names(), [])


def curve_fields(layer: QgsMapLayer | None) -> WideFields | None:
    """The layer's curve fields, if it has one clear set of them."""
    if not isinstance(layer, QgsVectorLayer):
        return None
    try:
        return detect_fields(_field_table(layer))
    except RiverKrigeError:
        return None


def nearest_feature(layer: QgsVectorLayer, shape: QgsGeometry, crs: object, reach: float) -> QgsFeature | None:
    """The feature nearest to a geometry in `crs`, if one is within `reach` of that CRS's units."""
    context = QgsProject.instance().transformContext()
    try:
        box = QgsCoordinateTransform(crs, layer.crs(), context).transformBoundingBox(
            shape.boundingBox().buffered(reach)
        )
    except QgsCsException:
        return None
    request = QgsFeatureRequest().setFilterFids(
        [feature.id() for feature in layer.getFeatures(QgsFeatureRequest(box).setNoAttributes())]
    )
    near = [
        (shape.distance(feature.geometry()), feature.id(), feature)
        for feature in layer.getFeatures(request.setDestinationCrs(crs, context))
    ]
    return min((each for each in near if 0 <= each[0] <= reach), default=(0, 0, None))[2]


@dataclass(frozen=True, eq=False)
class Series:
    """Values over time or distance, with a band that is NaN if there is none. `filled` marks what was not measured."""

    name: str
    x: Array
    values: Array
    lower: Array
    upper: Array
    predicted: bool
    filled: Array


class CurveLayer:
    """A layer with a curve per feature. Make a new one when the layer changes."""

    def __init__(self, layer: QgsVectorLayer, wide: WideFields) -> None:
        self.layer = layer
        self.axis = wide.axis
        self._fields = wide.fields
        self._table = _field_table(layer)
        self._errors, self._lower, self._upper = (
            companion_fields(self._table, wide.fields, prefix) for prefix in "elu"
        )
        self.predicted = bool(self._errors or self._lower)
        self._id_field = usual_id_field(self._table)

    @classmethod
    def of(cls, layer: QgsMapLayer | None) -> CurveLayer | None:
        """None if the layer has no curves."""
        wide = curve_fields(layer)
        return cls(layer, wide) if wide else None

    def _numbers(self, feature: QgsFeature, fields: Sequence[str]) -> Array:
        if not fields:
            return np.full(len(self.axis), np.nan)
        cells = [from_qt(feature[field]) for field in fields]
        return NumberReader("point").read([cell if looks_numeric(cell) else None for cell in cells], str)

    def series(self, feature: QgsFeature) -> Series:
        """One feature's curve."""
        values = self._numbers(feature, self._fields)
        margin = Z95 * self._numbers(feature, self._errors)
        lower = self._numbers(feature, self._lower) if self._lower else values - margin
        upper = self._numbers(feature, self._upper) if self._upper else values + margin
        name = id_text(from_qt(feature[self._id_field])) if self._id_field else ""
        gaps = from_qt(feature[GAPS_FIELD]) if self._table.find(GAPS_FIELD) else None
        return Series(
            name or f"feature {feature.id()}",
            self.axis.values,
            values,
            lower,
            upper,
            self.predicted,
            gap_flags(gaps, self.axis),
        )

    def pairs_with(self, other: CurveLayer) -> bool:
        """True if one layer is measured and the other predicted, at the same times."""
        return self.predicted != other.predicted and self._fields == other._fields

    def counterpart(self, feature: QgsFeature, other: CurveLayer) -> Series | None:
        """The curve of `other` at the place of one of this layer's features."""
        crs = self.layer.crs()
        reach = SAME_PLACE * QgsUnitTypes.fromUnitToUnitFactor(QgsUnitTypes.DistanceUnit.DistanceMeters, crs.mapUnits())
        found = nearest_feature(other.layer, feature.geometry(), crs, reach) if feature.hasGeometry() else None
        return None if found is None else other.series(found)

    @property
    def is_river(self) -> bool:
        """True if its features know what is downstream of them."""
        return all(map(self._table.find, ("rk_id", "rk_down", "rk_length")))

    @cached_property
    def _links(self) -> dict[object, tuple[int, object]]:
        request = (
            QgsFeatureRequest()
            .setFlags(QgsFeatureRequest.Flag.NoGeometry)
            .setSubsetOfAttributes(["rk_id", "rk_down"], self.layer.fields())
        )
        return {
            from_qt(feature["rk_id"]): (feature.id(), from_qt(feature["rk_down"]))
            for feature in self.layer.getFeatures(request)
        }

    def _way_down(self, feature: QgsFeature) -> list[QgsFeature]:
        way = {feature.id(): feature}
        reach = from_qt(feature["rk_down"])
        # An edited layer may have a loop.
        while reach is not None and reach in self._links and self._links[reach][0] not in way:
            identifier, reach = self._links[reach]
            way[identifier] = self.layer.getFeature(identifier)
        return list(way.values())

    def profile(self, feature: QgsFeature, time: int | None) -> Series:
        """From a feature down to the outlet, against kilometres above it: at one time, or else the mean over time."""
        way = self._way_down(feature)
        curves = list(map(self.series, way))
        length = np.array([from_qt(each["rk_length"]) or 0 for each in way]) / 1000
        blocks = [np.array([getattr(curve, name) for curve in curves]) for name in ("values", "lower", "upper")]
        if self.axis.kind == "density":
            blocks = [make_space(self.axis).mean(blocks[0]), *np.full((2, len(way)), np.nan)]
        else:
            blocks = [block @ self.axis.weights if time is None else block[:, time] for block in blocks]
        distance = np.cumsum(length[::-1])[::-1] - length / 2
        return Series(
            curves[0].name, distance, blocks[0], blocks[1], blocks[2], self.predicted, np.zeros(len(way), bool)
        )
