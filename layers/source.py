"""An input layer, read column by column as it is needed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.arrays import Array
from ..core.errors import RiverKrigeError
from ..core.network.lines import Lines
from ..core.progress import Progress, silent
from ..core.records.ids import id_text
from ..core.records.layouts.long import usual_id_field
from ..core.records.table import Table
from .compat import PLAIN_TYPES, from_qt
from .wkb import line_parts, line_type, lines_from_parts

FEATURES_PER_LOOK = 2_000
_POINTS = QgsWkbTypes.GeometryType.PointGeometry
_LINES = QgsWkbTypes.GeometryType.LineGeometry


class Layer(Table):
    """A feature source as a table. Rows are the features in the order that the source gives them."""

    def __init__(self, source: Any, name: str, key: str | None = None, progress: Progress = silent) -> None:
        super().__init__(name, source.fields().names(), [])
        self.source = source
        self.crs = source.sourceCrs()
        self.key = key
        self._pulse = progress
        self.wkb_type = source.wkbType()
        self.id_field = usual_id_field(self)
        self._ids: list[int] | None = None

    @classmethod
    def open(cls, path: str, name: str, progress: Progress = silent) -> Layer:
        """A file that is not a parameter."""
        layer = QgsVectorLayer(path, name, "ogr")
        if not layer.isValid():
            raise RiverKrigeError(f"'{path}' cannot be opened as a layer. Check that the file is whole.")
        return cls(layer, name, key_field(layer), progress)

    def features(
        self, fields: Iterable[str] | None = None, geometry: bool = True, progress: Progress | None = None
    ) -> Iterator[QgsFeature]:
        """Every feature, with all of its fields or just some. Invalid geometry is let through, to be repaired."""
        request = QgsFeatureRequest()
        progress = progress or self._pulse
        if fields is not None:
            request.setSubsetOfAttributes([self.fields.index(field) for field in fields])
        if not geometry:
            request.setFlags(request.flags() | QgsFeatureRequest.Flag.NoGeometry)
        checked = isinstance(self.source, QgsProcessingFeatureSource)
        flags = [QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks] if checked else []
        expected = max(self.source.featureCount(), 1)
        for row, feature in enumerate(self.source.getFeatures(request, *flags)):
            if row % FEATURES_PER_LOOK == 0:
                progress(min(row / expected, 1))
            yield feature

    def _read(self, fields: Iterable[str], geometry: bool, progress: Progress | None = None) -> Iterator[QgsFeature]:
        """`features`, keeping the columns on the way."""
        fields = [field for field in dict.fromkeys(fields) if field not in self._columns]
        positions = [self.fields.index(field) for field in fields]
        ids = []
        rows = []
        few = len(positions) <= 3
        for feature in self.features(fields, geometry, progress):
            ids.append(feature.id())
            if positions:
                cells = feature if few else feature.attributes()
                rows.append([cells[position] for position in positions])
            yield feature
        self._ids = ids
        for field, cells in zip(fields, zip(*rows) if rows else [()] * len(fields)):
            self._columns[field] = cells if set(map(type, cells)) <= PLAIN_TYPES else [from_qt(cell) for cell in cells]

    def fetch(self, fields: Iterable[str]) -> None:
        fields = [field for field in fields if field not in self._columns]
        if fields or self._ids is None:
            for _ in self._read(fields, geometry=False):
                pass

    @property
    def ids(self) -> list[int]:
        """The feature id of each row."""
        self.fetch([])
        return self._ids or []

    def __len__(self) -> int:
        return len(self.ids)

    def row_name(self, row: int) -> str:
        return f"feature {self.ids[row]}"

    def label(self, row: int) -> str:
        """What to call a row: its id if the layer has a field for that, else its feature id."""
        return (self.id_field and id_text(self.column(self.id_field)[row])) or self.row_name(row)

    def keys(self, rows: Array) -> Array:
        """Values to join a table on: those of the id field, else the feature ids."""
        return np.array(self.column(self.id_field) if self.id_field else self.ids, dtype=object)[rows]

    @property
    def is_lines(self) -> bool:
        """True of a layer of lines."""
        return bool(QgsWkbTypes.geometryType(self.wkb_type) == _LINES)

    @property
    def has_geometry(self) -> bool:
        """False for a plain table."""
        return bool(self.wkb_type != QgsWkbTypes.Type.NoGeometry)

    @cached_property
    def points(self) -> Array:
        """Where each feature is, in the layer's CRS: a point, the middle of a line, or inside a polygon; else NaN."""
        points = [self._point(feature) for feature in self._read(filter(None, [self.id_field]), geometry=True)]
        return np.array(points, dtype=float).reshape(-1, 2)

    def _point(self, feature: QgsFeature) -> tuple[float, float]:
        geometry = feature.geometry()
        if geometry.isEmpty():
            return np.nan, np.nan
        if geometry.type() != _POINTS:
            middle = (
                geometry.interpolate(geometry.length() / 2) if geometry.type() == _LINES else geometry.pointOnSurface()
            )
            geometry = geometry if middle.isEmpty() else middle
        elif geometry.constGet().nCoordinates() > 1:
            raise RiverKrigeError(
                f"'{self.name}', feature {feature.id()} has several points. Split it with 'Multipart to singleparts'."
            )
        vertex = geometry.vertexAt(0)
        return vertex.x(), vertex.y()

    @property
    def line_type(self) -> int:
        """The WKB type of what `lines` returns."""
        return line_type(QgsWkbTypes.hasZ(self.wkb_type), QgsWkbTypes.hasM(self.wkb_type))

    def lines(self, fields: Iterable[str] = (), progress: Progress | None = None) -> tuple[Lines, Array]:
        """Each part of each line in the layer's CRS, and its row. `fields` are read in the same pass."""
        has_z = QgsWkbTypes.hasZ(self.wkb_type)
        has_m = QgsWkbTypes.hasM(self.wkb_type)
        width = 2 + has_z + has_m
        plain = {self.line_type, self.line_type + 3}
        parts = []
        counts = []
        for feature in self._read(fields, True, progress):
            geometry = feature.geometry()
            if int(geometry.wkbType()) not in plain:
                geometry = _as_plain_lines(geometry, has_z, has_m)
            own = line_parts(bytes(geometry.asWkb()), width) if geometry is not None else []
            parts += own
            counts.append(len(own))
        return lines_from_parts(parts, width), np.repeat(np.arange(len(counts)), counts)


def _as_plain_lines(geometry: QgsGeometry, has_z: bool, has_m: bool) -> QgsGeometry | None:
    """The lines in a geometry, with curves as segments and with the layer's dimensions."""
    if geometry.isEmpty():
        return None
    geometry = QgsGeometry(geometry.constGet().segmentize())
    if geometry.type() != _LINES and not geometry.convertGeometryCollectionToSubclass(_LINES):
        return None
    shape = geometry.get()
    shape.addZValue(0) if has_z else shape.dropZValue()
    shape.addMValue(0) if has_m else shape.dropMValue()
    return geometry


def key_field(layer: QgsVectorLayer | None) -> str | None:
    """The name of a layer's primary key, if it has a single one."""
    keys = layer.primaryKeyAttributes() if layer is not None else []
    return str(layer.fields()[keys[0]].name()) if layer is not None and len(keys) == 1 else None
