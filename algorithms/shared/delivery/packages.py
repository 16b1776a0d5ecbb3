"""Tables for a GeoPackage or SQLite file that exists.

Such a file cannot be swapped for a copy, since it may be large, and open in QGIS. Its new tables are drafted in a file
of their own, and copied into it in one transaction.
"""

from __future__ import annotations

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ....core.progress import Progress
from ....layers.saving.gdal_errors import as_os_errors, require
from ....layers.source import FEATURES_PER_LOOK
from .destination import Destination

_STYLES = "layer_styles"


def is_package_table(destination: Destination) -> bool:
    """True of a table in an SQLite file that has content."""
    path = destination.path
    is_sqlite = destination.suffix in (".gpkg", ".sqlite") or destination.provider == "spatialite"
    return bool(destination.table and is_sqlite and path and path.is_file() and path.stat().st_size)


class Transaction:
    """Changes to one file, which are rolled back unless they are committed."""

    def __init__(self, path: Path, always: ExitStack) -> None:
        self._is_open = False
        self._dataset: Any = None
        always.callback(self._close)
        with as_os_errors():
            self._dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
            require(self._dataset is not None)
            # A reader can block a commit, by when another file may be committed. So the lock is taken now, and kept.
            if self._execute("PRAGMA journal_mode") != "wal":
                for statement in ("PRAGMA locking_mode = EXCLUSIVE", "BEGIN EXCLUSIVE", "END TRANSACTION"):
                    self._execute(statement)
        with as_os_errors():
            require(self._dataset.StartTransaction() == ogr.OGRERR_NONE)
        self._is_open = True

    def _execute(self, statement: str) -> Any:
        rows = self._dataset.ExecuteSQL(statement)
        if rows is None:
            return None
        first = rows.GetNextFeature()
        value = first.GetField(0) if first else None
        self._dataset.ReleaseResultSet(rows)
        return value

    def _index_of(self, table: str) -> int | None:
        names = [self._dataset.GetLayer(at).GetName().casefold() for at in range(self._dataset.GetLayerCount())]
        return names.index(table.casefold()) if table.casefold() in names else None

    def add(self, draft: Path, destination: Destination, progress: Progress) -> None:
        """Copy a drafted table in, with its stored styles, in place of any of that name or at the end of it."""
        with as_os_errors():
            drafted = gdal.OpenEx(str(draft), gdal.OF_VECTOR)
            try:
                source = drafted.GetLayerByName(destination.table)
                if destination.appends:
                    _copy_rows(source, self._dataset.GetLayerByName(destination.table), False, progress)
                    return
                if (old := self._index_of(destination.table)) is not None:
                    require(self._dataset.DeleteLayer(old) == ogr.OGRERR_NONE)
                geometry_column = destination.uri.geometryColumn() if destination.uri else ""
                _copy_rows(source, self._create_like(source, geometry_column), True, progress)
                if (styles := drafted.GetLayerByName(_STYLES)) is not None:
                    self._add_styles(styles, progress)
            finally:
                # A traceback would keep the draft open, and Windows could not remove it.
                source = styles = drafted = None

    def _create_like(self, source: Any, geometry_column: str = "") -> Any:
        options = [f"FID={source.GetFIDColumn()}"]
        if source.GetGeometryColumn():
            options.append(f"GEOMETRY_NAME={geometry_column or source.GetGeometryColumn()}")
        if self._dataset.GetDriver().ShortName == "SQLite":
            options.append("LAUNDER=NO")
        created = self._dataset.CreateLayer(source.GetName(), source.GetSpatialRef(), source.GetGeomType(), options)
        require(created is not None)
        for field in source.schema:
            require(created.CreateField(field) == ogr.OGRERR_NONE)
        return created

    def _add_styles(self, styles: Any, progress: Progress) -> None:
        """A drafted style takes the place of its namesake. If it is the default, the table's others no longer are."""
        stored = self._dataset.GetLayerByName(_STYLES)
        if stored is None:
            stored = self._create_like(styles)
        for new in list(styles):
            for old in list(stored):
                if (old["f_table_name"] or "").casefold() != new["f_table_name"].casefold():
                    continue
                if old["styleName"] == new["styleName"]:
                    stored.DeleteFeature(old.GetFID())
                elif new["useAsDefault"]:
                    old["useAsDefault"] = 0
                    stored.SetFeature(old)
        _copy_rows(styles, stored, False, lambda fraction: progress(1))

    def commit(self) -> None:
        """Make the changes last."""
        with as_os_errors():
            require(self._dataset.CommitTransaction() == ogr.OGRERR_NONE)
        self._is_open = False

    def _close(self) -> None:
        # After a failure SQLite may have rolled back already, and GDAL then complains.
        with suppress(OSError), as_os_errors():
            try:
                if self._is_open:
                    self._dataset.RollbackTransaction()
            finally:
                dataset = self._dataset
                self._dataset = None
                # From GDAL 3.8 a traceback can keep it open, with its lock and its journal.
                if hasattr(dataset, "Close"):
                    dataset.Close()
                del dataset


def _copy_rows(source: Any, target: Any, keeps_ids: bool, progress: Progress) -> None:
    require(target is not None)
    definition = target.GetLayerDefn()
    positions = [definition.GetFieldIndex(field.GetName()) for field in source.schema]
    count = max(source.GetFeatureCount(), 1)
    source.ResetReading()
    for row, feature in enumerate(source):
        if row % FEATURES_PER_LOOK == 0:
            progress(row / count)
        copy = ogr.Feature(definition)
        require(copy.SetFromWithMap(feature, True, positions) == ogr.OGRERR_NONE)
        if keeps_ids:
            copy.SetFID(feature.GetFID())
        require(target.CreateFeature(copy) == ogr.OGRERR_NONE)
    # This builds the spatial index, which would otherwise be left until after the commit.
    require(target.SyncToDisk() == ogr.OGRERR_NONE)
