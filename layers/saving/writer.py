"""Writing `Features` to a sink."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsVectorFileWriter,
)
from qgis.PyQt import sip

from ...core.curves.axis import EPOCH, SECONDS_PER_DAY
from ...core.errors import RiverKrigeError
from ...core.limits import MOST_FIELDS
from ...core.progress import Progress, chunks, silent
from ...core.records.files.text_table import inert
from ..compat import make_field, to_qt
from ..features import Column, Features, Moments, Shapes
from .gdal_errors import as_os_errors
from .read_back import check_written

CELLS_PER_CHUNK = 100_000
SHAPEFILE_NAME = 10
SHAPEFILE_TEXT = 254
_GEOPACKAGE_FIELDS = MOST_FIELDS + 13


def _kind(column: Column | Moments) -> type:
    if isinstance(column, Moments):
        return datetime if (column.days % 1).any() else date
    if isinstance(column, np.ndarray) and column.dtype.kind in "fiub":
        return float if column.dtype.kind == "f" else int
    present = set(map(type, column)) - {type(None)}
    return next(
        (kind for kind in (str, datetime, date, float, int) if any(issubclass(each, kind) for each in present)), str
    )


def _cells(column: Column | Moments, kind: type) -> list[Any]:
    """Values that QGIS takes: it refuses numpy's numbers and Python's dates."""
    if isinstance(column, Moments):
        later, per_day = (
            (to_qt(EPOCH).addSecs, SECONDS_PER_DAY) if kind is datetime else (to_qt(EPOCH.date()).addDays, 1)
        )
        return list(map(later, np.round(column.days * per_day).astype(np.int64).tolist()))
    if kind in (date, datetime):
        return [to_qt(cell) for cell in column]
    if not isinstance(column, np.ndarray):
        return list(column)
    if column.dtype.kind == "f" and not np.isfinite(column).all():
        return list(np.ma.masked_invalid(column).tolist())
    return list((column.astype(int) if column.dtype.kind == "b" else column).tolist())


class Writer:
    """The schema of a result, checked against what the file format can hold, and its features."""

    def __init__(self, features: Features, suffix: str = "") -> None:
        self._features = features
        self._suffix = suffix
        self._blanks: list[QgsFeature] = []
        self.style = features.style
        source = features.source
        added = {name.casefold() for name in features.columns}
        names = source.fields if source is not None else []
        self._kept = [
            at for at, name in enumerate(names) if name.casefold() not in added and not features.without(name)
        ]
        self._kinds = [_kind(column) for column in features.columns.values()]
        self.fields = QgsFields()
        for field in chain(
            (source.source.fields()[at] for at in self._kept if source is not None),
            map(make_field, features.columns, self._kinds),
        ):
            self.fields.append(field)
        self.shapes = features.shapes or (
            Shapes(source.wkb_type, source.crs, tuple) if source is not None else Shapes.none()
        )

        # GeoPackage takes a field called fid for its key, which only works if the values are still unique.
        once = features.rows is None or (
            len(np.unique(features.rows)) == len(features.rows) and (features.rows >= 0).all()
        )
        keeps_key = once and source is not None and source.key == "fid" and len(set(source.ids)) == len(source)
        self.flags = QgsFeatureSink.SinkFlags() if keeps_key else QgsFeatureSink.SinkFlag.RegeneratePrimaryKey
        self._check_format()

    def __len__(self) -> int:
        return len(self._features)

    def _check_format(self) -> None:
        if self._suffix == ".gpkg" and self.fields.count() > _GEOPACKAGE_FIELDS:
            raise RiverKrigeError(
                f"The result would have {self.fields.count():,} fields, more than a GeoPackage holds. "
                "Drop fields from the input layer, or use a longer STEP in 'Prepare curves'."
            )
        for (name, column), kind in zip(self._features.columns.items(), self._kinds) if self._suffix == ".shp" else ():
            if len(name) > SHAPEFILE_NAME or (
                kind is str and any(len(cell or "") > SHAPEFILE_TEXT for cell in _cells(column, str))
            ):
                raise RiverKrigeError(
                    f"The field '{name}' does not fit in a shapefile. Save the result as a GeoPackage."
                )

    def _source_features(self) -> Iterator[QgsFeature | None]:
        """The source feature of each result, streamed if the rows are in order."""
        source = self._features.source
        rows = self._features.rows
        if source is None:
            yield from repeat(None)
            return
        stream = source.features(geometry=self._features.shapes is None, progress=silent)
        if rows is None:
            yield from stream
        elif (np.diff(rows[rows >= 0]) >= 0).all():
            at = -1
            feature = None
            for row in rows.tolist():
                while at < row:
                    at = at + 1
                    feature = next(stream)
                yield feature if row >= 0 else None
        else:
            wanted = set(rows.tolist())
            yield from map({row: feature for row, feature in enumerate(stream) if row in wanted}.get, rows.tolist())

    def _batch(
        self, rows: Iterable[Any], originals: Iterator[QgsFeature | None], wkbs: Iterator[bytes]
    ) -> list[QgsFeature]:
        """Features with the new cells of `rows`, after the attributes that their originals keep."""
        kept = self._kept
        nothing = [None] * len(kept)
        batch = []
        for added, original in zip(rows, originals):
            feature = QgsFeature(self.fields)
            own = original.attributes() if original is not None else None
            cells = [own[at] for at in kept] if own else nothing
            feature.setAttributes([*(map(inert, cells) if self._suffix == ".csv" else cells), *added])
            if self._features.shapes is None and original is not None:
                feature.setGeometry(original.geometry())
            elif wkb := next(wkbs, b""):
                geometry = QgsGeometry()
                geometry.fromWkb(wkb)
                feature.setGeometry(geometry)
            batch.append(feature)
        return batch

    def _plain_batch(self, rows: Iterable[Any], count: int) -> list[QgsFeature]:
        """`_batch` for a table with no originals and no geometry, which may have millions of rows."""
        # A sink copies what it is given, so the same features serve every batch.
        self._blanks += map(QgsFeature, repeat(self.fields, count - len(self._blanks)))
        batch = self._blanks[:count]
        for feature, cells in zip(batch, rows):
            feature.setAttributes(list(cells))
        return batch

    def _column_cells(self, column: Column | Moments, kind: type) -> list[Any]:
        cells = _cells(column, kind)
        if self._suffix != ".csv" or kind is not str:
            return cells
        return list(map({cell: inert(cell) for cell in set(cells)}.__getitem__, cells))

    def write(self, sink: QgsFeatureSink, progress: Progress = silent) -> None:
        """Add every feature to the sink."""
        described = self._features
        originals = self._source_features()
        wkbs = iter(self.shapes.wkbs())
        is_plain = described.source is None and described.shapes is None
        for chunk in chunks(len(described), CELLS_PER_CHUNK // (self.fields.count() + 10), progress):
            count = chunk.stop - chunk.start
            columns = [
                self._column_cells(column[chunk], kind) for column, kind in zip(described.columns.values(), self._kinds)
            ]
            rows = zip(*columns) if columns else repeat((), count)
            batch = self._plain_batch(rows, count) if is_plain else self._batch(rows, originals, wkbs)
            if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
                advice = "Check that there is room" + (
                    "" if self._suffix == ".gpkg" else ", or save it as a GeoPackage"
                )
                raise RiverKrigeError(f"The result could not be written ({sink.lastError()}). {advice}.")


def write_table(
    path: Path, table: str, writer: Writer, progress: Progress = silent, driver: str = "", geometry_column: str = ""
) -> None:
    """Add a table to a file, or make the file. By default its suffix gives the format."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver or QgsVectorFileWriter.driverForExtension(path.suffix.lstrip("."))
    options.layerName = table
    options.fileEncoding = "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    layer_options = ["LAUNDER=NO"] if options.driverName in ("SQLite", "SpatiaLite") else []
    options.layerOptions = layer_options + ([f"GEOMETRY_NAME={geometry_column}"] if geometry_column else [])
    if path.exists() and (path.is_dir() or path.stat().st_size):
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    shapes = writer.shapes
    sink = QgsVectorFileWriter.create(
        str(path), writer.fields, shapes.wkb_type, shapes.crs, QgsCoordinateTransformContext(), options, writer.flags
    )
    with finishing(sink):
        if sink.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise OSError(sink.errorMessage())
        writer.write(sink, progress)
    check_written(path, table, len(writer))


def write_geopackage(path: Path, layers: dict[str, Features], progress: Progress = silent) -> None:
    """A new GeoPackage with these layers."""
    path = path if path.suffix.lower() == ".gpkg" else path.with_name(f"{path.name}.gpkg")
    for name, features in layers.items():
        write_table(path, name, Writer(features, ".gpkg"), progress)


@contextmanager
def finishing(sink: QgsFeatureSink) -> Iterator[None]:
    """Close a sink on the way out, and fail if its last features or its commit do.

    QGIS leaves those to a destructor, which tells nobody, and which waits for as long as a traceback refers to it.
    """
    try:
        yield
        if not sink.flushBuffer():
            raise OSError(sink.lastError())
    except BaseException:
        with suppress(OSError):
            _close(sink)
        raise
    _close(sink)


def _close(sink: QgsFeatureSink) -> None:
    if sip.ispyowned(sink):
        with as_os_errors():
            sip.delete(sink)
