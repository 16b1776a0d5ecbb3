"""The files that belong with a data file, such as a shapefile's .dbf or a GeoTIFF's overviews."""

from __future__ import annotations

import os
from pathlib import Path

STYLE = ".qml"
_GRID = (".hdr", ".prj", ".stx")
_TIFF = (".tfw", ".tifw", ".wld", ".aux", ".rrd")
_DBASE = (".cpg", ".idm", ".ind")
# These take the place of the file's own suffix, so that two files with one stem can both claim them.
_INSTEAD = {
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".qix", ".sbn", ".sbx", *_DBASE),
    ".dbf": _DBASE,
    ".csv": (".csvt", ".prj"),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".asc": _GRID,
    ".bil": _GRID,
    ".flt": _GRID,
}
_AFTER = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".vat.dbf", ".vat.cpg")
_OTHER_LAYERS = (".gpkg", ".sqlite", ".geojson", ".fgb", ".kml", ".xlsx", ".xls", ".ods", ".txt", ".tsv", ".vrt")


def _same_stem(path: Path) -> dict[Path, str]:
    """The other files whose names begin with this one's stem, each with the rest of its name in lower case."""
    try:
        names = os.listdir(path.parent)
    except OSError:
        return {}
    stem = os.path.normcase(path.stem)
    return {
        path.parent / name: name[len(stem) :].lower()
        for name in names
        if os.path.normcase(name).startswith(stem) and path.parent / name != path
    }


def sidecars(path: Path) -> list[Path]:
    """The existing files that are read along with this one."""
    suffix = path.suffix.lower()
    endings = {*_INSTEAD.get(suffix, ()), *(suffix + ending for ending in _AFTER)}
    return [other for other, ending in _same_stem(path).items() if ending in endings]


def namesakes(path: Path) -> list[Path]:
    """Other layers with the same stem, such as sites.shp for sites.csv. They share one style file."""
    own = _INSTEAD.get(path.suffix.lower(), ())
    layers = {*_INSTEAD, *_OTHER_LAYERS}.difference(own)
    return [other for other, ending in _same_stem(path).items() if ending in layers]


def stale_sidecars(path: Path) -> list[Path]:
    """The sidecars that go when a file is replaced: those that no other layer needs."""
    claimed = {sidecar for other in namesakes(path) for sidecar in sidecars(other)}
    return [sidecar for sidecar in sidecars(path) if sidecar not in claimed]
