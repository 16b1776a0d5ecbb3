"""The files behind layers and parameters."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import QgsProviderRegistry, QgsVectorLayer

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".rdb", ".tab", ".dat")


def file_of(layer: QgsVectorLayer | None) -> Path | None:
    """The file behind a layer, if there is one."""
    if layer is None:
        return None
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path) if path and Path(path).is_file() else None


def table_of(layer: QgsVectorLayer) -> str:
    """The table that a layer names in its file; empty if it names none."""
    return str(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("layerName") or "")


def views_in(path: Path) -> dict[str, str]:
    """The SQL of each view in a GeoPackage or SQLite file, by its name in lower case."""
    from osgeo import gdal

    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    found = dataset.ExecuteSQL("SELECT name, sql FROM sqlite_master WHERE type = 'view'") if dataset else None
    if found is None:
        return {}
    try:
        return {view.GetField(0).casefold(): view.GetField(1) for view in found}
    finally:
        dataset.ReleaseResultSet(found)


def listed_values(value: Any) -> list[Any]:
    """The entries of a parameter that takes several layers, and may be given just one."""
    return list(value) if isinstance(value, (list, tuple)) else [value]


def text_file(value: Any) -> Path | None:
    """The path in a parameter, if it is that of a delimited text file. GDAL cannot open all of those: not UTF-16."""
    return (
        Path(value)
        if isinstance(value, str) and value.lower().endswith(TEXT_SUFFIXES) and os.path.isfile(value)
        else None
    )
