"""Where an output will really go, once QGIS's expressions, URIs and added extensions are worked out."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)

from ....core.errors import RiverKrigeError
from ....layers.compat import from_qt

_PROVIDER = re.compile(r"(?P<key>\w{3,}):(//)?(?P<uri>.*)", re.DOTALL)
_TABLE_IN_FILE = re.compile(r"(?P<path>.+?)\|layername=(?P<table>[^|]+)(\|.*)?")
# A script that pastes a path into a URI leaves its apostrophes unescaped, and QGIS then stops reading at the first.
_PASTED = re.compile(r"dbname='(?P<path>.+[^\\]'.+)'(?P<rest>\s+table=.*)")


@dataclass(frozen=True, eq=False)
class Destination:
    """A file or folder (`path`), a table in a file (`path`, `table`), a server's table (`uri`, `table`), or memory.

    Attributes
    ----------
    name : the parameter.
    kind : the parameter's type, such as "sink".
    text : what the run returns for it.
    settings : what the dialog sends beside the name: options, a project to load it into, a way to append.
    """

    name: str
    kind: str
    text: str
    settings: QgsProcessingOutputLayerDefinition
    provider: str = "memory"
    path: Path | None = None
    table: str = ""
    uri: QgsDataSourceUri | None = None

    @property
    def appends(self) -> bool:
        """True if the features are to be added to an existing layer."""
        return self.provider != "memory" and bool(self.settings.useRemapping())

    @property
    def suffix(self) -> str:
        """The file's suffix in lower case; empty for memory or a server."""
        return self.path.suffix.lower() if self.path else ""

    def __str__(self) -> str:
        if not self.table:
            return f"'{self.path or self.text}'"
        # A server's URI can hold a password.
        return f"the table '{self.table}'" + (f" of '{self.path}'" if self.path else "")


def resolve(definition: Any, value: Any, context: QgsProcessingContext) -> Destination | None:
    """None if the output is skipped. An expression is evaluated once, so that what is checked is what is written."""
    is_described = isinstance(value, QgsProcessingOutputLayerDefinition)
    text = _evaluated(definition.name(), value.sink if is_described else value, context)
    if not text:
        return None
    if text == "TEMPORARY_OUTPUT":
        text = definition.generateTemporaryDestination()
    settings = value if is_described else QgsProcessingOutputLayerDefinition()
    destination = Destination(definition.name(), definition.type(), text, settings)
    if destination.kind == "sink":
        return _layer(destination)
    if destination.kind == "rasterDestination" and not text.lower().endswith((".tif", ".tiff")):
        raise RiverKrigeError(f"{destination.name} is written as a GeoTIFF. Give it a name that ends in .tif.")
    return replace(destination, provider="file", path=_real(text))


def _evaluated(name: str, value: Any, context: QgsProcessingContext) -> str:
    if not isinstance(value, QgsProperty):
        return str(from_qt(value) or "")
    text = value.valueAsString(context.expressionContext())[0]
    if not text and value.expressionString():
        raise RiverKrigeError(f"The expression for {name} gives no name: {value.expressionString()}. Correct it.")
    return str(text or "")


def _real(path: str) -> Path:
    return Path(os.path.realpath(path))


def _with_extension(path: str) -> str:
    """QGIS makes a GeoPackage of a name whose extension it does not know."""
    suffix = Path(path).suffix.lstrip(".")
    return path if suffix and QgsVectorFileWriter.driverForExtension(suffix) else f"{path}.gpkg"


def _layer(destination: Destination) -> Destination:
    text = destination.text
    if text.startswith(("memory:", "/vsimem/")):
        return destination
    if text.startswith("/vsi"):
        raise RiverKrigeError(f"{destination.name} cannot be written safely to '{text}'. Choose an ordinary file.")
    if prefixed := _PROVIDER.fullmatch(text):
        key = "postgres" if prefixed["key"] == "postgis" else prefixed["key"]
        if key not in QgsProviderRegistry.instance().providerList():
            raise RiverKrigeError(f"{destination.name} names '{key}', which QGIS cannot write to. Choose a file.")
        return _by_provider(destination, key, prefixed["uri"])
    if named := _TABLE_IN_FILE.fullmatch(text):
        return _table_in_file(destination, named["path"], named["table"])
    text = _with_extension(text)
    if destination.settings.useRemapping() and text.lower().endswith((".gpkg", ".sqlite")):
        return _table_in_file(destination, text, Path(text).stem)
    return replace(destination, text=text, provider="ogr", path=_real(text))


def _by_provider(destination: Destination, key: str, text: str) -> Destination:
    pasted = _PASTED.fullmatch(text) if key in ("ogr", "spatialite") else None
    uri = QgsDataSourceUri(pasted["rest"] if pasted else text)
    path = pasted["path"] if pasted else uri.database()
    if key == "ogr":
        named = _TABLE_IN_FILE.fullmatch(text)
        path = path or (named["path"] if named else text)
        return _table_in_file(destination, path, uri.table() or (named["table"] if named else Path(path).stem))
    if not uri.table():
        raise RiverKrigeError(f'{destination.name} names a database but no table. Add table="name" to it.')
    path = _real(path) if key == "spatialite" else None
    return replace(destination, provider=key, path=path, table=uri.table(), uri=uri)


def _table_in_file(destination: Destination, path: str, table: str) -> Destination:
    path = _with_extension(path)
    if not path.lower().endswith((".gpkg", ".sqlite", ".gdb", ".xlsx", ".ods")):
        return replace(destination, text=path, provider="ogr", path=_real(path))
    return replace(destination, text=f"{path}|layername={table}", provider="ogr", path=_real(path), table=table)
