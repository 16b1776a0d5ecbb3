"""Checking that a file is whole. Several of GDAL's drivers do not notice that a write has failed."""

from __future__ import annotations

import os
import struct
from pathlib import Path

from osgeo import gdal

from .gdal_errors import as_os_errors
from .sidecars import sidecars

# Other formats may be write-only, or leave out the features that they have no place for.
_COUNTABLE = (".gpkg", ".sqlite", ".shp", ".dbf", ".csv", ".geojson", ".fgb", ".xlsx", ".ods")
_SHAPEFILE_HEADER = 100


def _count(path: Path, table: str) -> int:
    with as_os_errors():
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        try:
            layer = dataset and (dataset.GetLayerByName(table) if table else dataset.GetLayer(0))
            return 0 if layer is None else int(layer.GetFeatureCount())
        finally:
            layer = dataset = None


def _is_cut_short(path: Path, count: int) -> bool:
    """For formats that still count the same without their last bytes."""
    suffix = path.suffix.lower()
    size = path.stat().st_size
    with path.open("rb") as stream:
        header = stream.read(28).ljust(28, b"\xff")
        stream.seek(max(size - 2, 0), os.SEEK_SET)
        ending = stream.read()
    if suffix in (".shp", ".shx"):
        # The length in the header is the last thing to be written.
        return not _SHAPEFILE_HEADER < 2 * struct.unpack_from(">I", header, 24)[0] <= size
    if suffix == ".dbf":
        records, header_size, record_size = struct.unpack_from("<IHH", header, 4)
        return records < count or not 0 < header_size + records * record_size <= size
    return suffix in (".csv", ".geojson") and not ending.endswith(b"\n")


def check_written(path: Path, table: str, count: int) -> None:
    """Raise `OSError` unless a file that was just written, or this table of it, has so many features."""
    if path.suffix.lower() not in _COUNTABLE or not count:
        return
    if _count(path, table) < count or any(_is_cut_short(part, count) for part in (path, *sidecars(path))):
        raise OSError(f"not all of its {count:,} features reached the file")
