"""The files behind layers and parameters."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import QgsProviderRegistry, QgsVectorLayer

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".psv")


def file_of(layer: QgsVectorLayer | None) -> Path | None:
    """The file behind a layer, if there is one."""
    if layer is None:
        return None
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path) if path and Path(path).is_file() else None


def text_file(value: Any) -> Path | None:
    """The path in a parameter, if it is that of a delimited text file. GDAL cannot open all of those: not UTF-16."""
    return (
        Path(value)
        if isinstance(value, str) and value.lower().endswith(TEXT_SUFFIXES) and os.path.isfile(value)
        else None
    )
