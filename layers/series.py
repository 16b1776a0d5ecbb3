"""Opening a table of readings, which QGIS often guesses wrongly about."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsVectorLayer

from ..core.limits import check_limit
from ..core.records.files.text_table import read_text_table, table_from_rows
from ..core.records.table import Table
from .paths import TEXT_SUFFIXES, file_of
from .source import Layer

SHEET_SUFFIXES = (".xlsx", ".xls", ".ods")
_UNNAMED = re.compile(r"Field\d+")


def text_series(path: Path, notes: list[str]) -> Table:
    """A delimited text file, read without GDAL."""
    table = read_text_table(path.name, path.read_bytes(), notes)
    check_limit("readings", len(table), f"'{path.name}'")
    return table


def series_table(series: Layer, layer: QgsVectorLayer | None, notes: list[str]) -> Table:
    """The table of readings. `layer` is the project's layer, if all of it is to be used."""
    path = file_of(layer)
    suffix = path.suffix.lower() if path else ""
    if path and layer is not None and suffix in TEXT_SUFFIXES and not _customised(layer):
        return text_series(path, notes)
    check_limit("readings", series.source.featureCount(), f"'{series.name}'")
    unnamed = [bool(_UNNAMED.fullmatch(field)) for field in series.fields]
    if suffix in SHEET_SUFFIXES and sum(unnamed) >= len(unnamed) / 2:
        series.fetch(series.fields)
        first = [] if all(unnamed) else [[None if blank else field for field, blank in zip(series.fields, unnamed)]]
        return table_from_rows(series.name, [*first, *zip(*map(series.column, series.fields))], notes)
    return series


def _customised(layer: QgsVectorLayer) -> bool:
    """True if the layer is not simply its file: filtered, edited, joined, or set up in the delimited text dialog."""
    extra_fields = layer.fields().count() != layer.dataProvider().fields().count()
    return bool(layer.providerType() != "ogr" or layer.subsetString() or layer.isModified() or extra_fields)
