"""The table in which QGIS keeps the styles of a GeoPackage's layers.

QGIS's own calls may ask questions in a dialog, and do not report a failed write, so GDAL is used directly.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from .gdal_errors import as_os_errors, require

SUFFIXES = (".gpkg", ".sqlite")
_TABLE = "layer_styles"
_TEXT_FIELDS = "f_table_catalog f_table_schema f_table_name f_geometry_column styleName styleQML styleSLD".split()
_LAST_FIELDS = ("description", "owner", "ui")


def _layer(dataset: Any, table: str) -> Any:
    return dataset.GetLayerByName(table) if table else dataset.GetLayer(0)


def _create(dataset: Any) -> Any:
    options = ["FID=id", *(["LAUNDER=NO"] if dataset.GetDriver().ShortName == "SQLite" else [])]
    styles = dataset.CreateLayer(_TABLE, None, ogr.wkbNone, options)
    require(styles is not None)
    is_default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
    is_default.SetSubType(ogr.OFSTBoolean)
    time = ogr.FieldDefn("update_time", ogr.OFTDateTime)
    for field in (*map(ogr.FieldDefn, _TEXT_FIELDS), is_default, *map(ogr.FieldDefn, _LAST_FIELDS), time):
        require(styles.CreateField(field) == ogr.OGRERR_NONE)
    return styles


def _add_rows(dataset: Any, table: str, texts: Mapping[str, str]) -> None:
    layer = _layer(dataset, table)
    styles = dataset.GetLayerByName(_TABLE)
    styles = _create(dataset) if styles is None else styles
    shared = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer.GetName(),
        "f_geometry_column": layer.GetGeometryColumn(),
        "update_time": datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ"),
    }
    for position, (name, text) in enumerate(texts.items()):
        row = ogr.Feature(styles.GetLayerDefn())
        own = {"styleName": name, "description": name, "styleQML": text, "useAsDefault": int(position == 0)}
        for field, value in {**shared, **own}.items():
            row.SetField(field, value)
        require(styles.CreateFeature(row) == ogr.OGRERR_NONE)


def add_styles(path: Path, table: str, texts: Mapping[str, str]) -> None:
    """Store styles by name, the first as the default, for a table or else the file's first. Raises `OSError`."""
    with as_os_errors():
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
        try:
            require(dataset is not None and dataset.StartTransaction() == ogr.OGRERR_NONE)
            _add_rows(dataset, table, texts)
            require(dataset.CommitTransaction() == ogr.OGRERR_NONE)
        finally:
            dataset = None


def stored_styles(path: Path, table: str) -> list[str]:
    """A table's styles, with its default first. A file that cannot be read has none."""
    with suppress(OSError), as_os_errors():
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        styles = None if dataset is None else dataset.GetLayerByName(_TABLE)
        layer = None if styles is None else _layer(dataset, table)
        if styles is not None and layer is not None:
            name = layer.GetName().casefold()
            rows = [row.items() for row in styles]
            own = [row for row in rows if str(row.get("f_table_name")).casefold() == name]
            return [str(row.get("styleQML")) for row in sorted(own, key=lambda row: not row.get("useAsDefault"))]
    return []
