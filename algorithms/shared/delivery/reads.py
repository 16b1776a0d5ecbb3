"""Everything that a run reads, whatever kind of parameter names it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsDataSourceUri,
    QgsExpression,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsVirtualLayerDefinition,
)
from qgis.PyQt.QtCore import QUrl, QVariant

from ....layers.compat import from_qt
from ....layers.paths import listed_values, table_of, text_file

_SERVERS = ("postgres", "postgresraster", "mssql", "oracle", "hana")
_LAYER_READERS = {
    "source": "parameterAsVectorLayer",
    "vector": "parameterAsVectorLayer",
    "raster": "parameterAsRasterLayer",
    "layer": "parameterAsLayer",
    "mesh": "parameterAsLayer",
    "pointcloud": "parameterAsLayer",
}


@dataclass(frozen=True)
class FileRead:
    """A file; if only a part of it is read, the table or the SQL that says which."""

    path: Path
    table: str = ""
    sql: str = ""


@dataclass
class Reads:
    """The files, the folders, and the tables on servers (each a provider and a URI)."""

    files: list[FileRead] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)
    tables: list[tuple[str, QgsDataSourceUri]] = field(default_factory=list)


def reads_of(algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext) -> Reads:
    """The inputs of an algorithm, and of the graphical model that it is a step of."""
    reads = Reads()
    waiting = list(_model_inputs(context))
    for definition in algorithm.parameterDefinitions():
        waiting += _inputs_in(algorithm, definition, parameters.get(definition.name()), context)
    seen = set()
    while waiting:
        item = waiting.pop()
        if isinstance(item, QgsMapLayer) and item.id() not in seen:
            seen.add(item.id())
            _add_layer(reads, item)
            waiting += _drawn_on(item, context)
        elif isinstance(item, str) and os.path.isdir(item):
            reads.folders.append(Path(os.path.realpath(item)))
        elif isinstance(item, str) and os.path.isfile(item):
            reads.files.append(FileRead(Path(item).absolute()))
    return reads


def _inputs_in(algorithm: Any, definition: Any, value: Any, context: QgsProcessingContext) -> list[Any]:
    """The layers and paths in one parameter. A file counts even if QGIS can make no layer of it."""
    name = definition.name()
    kind = definition.type()
    value = value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else from_qt(value)
    given = {name: value}
    if value is None:
        return []
    if kind == "file":
        paths = algorithm.parameterAsFile(given, name, context)
        return [paths, *paths.split(";")]
    if kind == "multilayer" and definition.layerType() == QgsProcessing.SourceType.TypeFile:
        return list(algorithm.parameterAsFileList(given, name, context))
    if kind == "multilayer":
        return [*algorithm.parameterAsLayerList(given, name, context), *listed_values(value)]
    if kind not in _LAYER_READERS:
        return []
    layer = None if text_file(value) else getattr(algorithm, _LAYER_READERS[kind])(given, name, context)
    return [value if layer is None else layer]


def _model_inputs(context: QgsProcessingContext) -> Iterator[Any]:
    """A model shows each step its input layers, and the layers of the steps before, as expression variables."""
    expressions = context.expressionContext()
    at = expressions.indexOfScope("algorithm_inputs")
    names = expressions.scope(at).variableNames() if at >= 0 else []
    # A layer's variable comes with others for its extent. Any other text might well be an output's path.
    for name in (name for name in names if f"{name}_minx" in names):
        value = expressions.variable(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        if isinstance(value, QgsProperty):
            value = value.valueAsString(expressions)[0]
        if isinstance(value, QVariant):
            # A weak pointer to a layer, which only an expression can follow.
            identifier = QgsExpression(f"layer_property(var({QgsExpression.quotedString(name)}), 'id')")
            value = identifier.evaluate(expressions)
        if isinstance(value, str) and value and not text_file(value):
            value = QgsProcessingUtils.mapLayerFromString(value, context)
        yield value


def _add_layer(reads: Reads, layer: QgsMapLayer) -> None:
    provider = layer.providerType()
    if provider in _SERVERS:
        reads.tables.append((provider, QgsDataSourceUri(layer.source())))
        return
    path = QgsProviderRegistry.instance().decodeUri(provider, layer.source()).get("path")
    if not path or not os.path.exists(path):
        return
    if os.path.isdir(path) and not path.lower().endswith(".gdb"):
        reads.folders.append(Path(os.path.realpath(path)))
        return
    sql = layer.subsetString() if isinstance(layer, QgsVectorLayer) else ""
    reads.files.append(FileRead(Path(path).absolute(), table_of(layer), sql))


def _drawn_on(layer: QgsMapLayer, context: QgsProcessingContext) -> list[Any]:
    """The layers and files that a joined or virtual layer takes its data from."""
    found = [join.joinLayer() for join in layer.vectorJoins()] if isinstance(layer, QgsVectorLayer) else []
    if layer.providerType() == "virtual":
        sources = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode())).sourceLayers()
        references = [source.reference() or source.source() for source in sources]
        references += [dependency.layerId() for dependency in layer.dependencies()]
        found += [QgsProcessingUtils.mapLayerFromString(reference, context) for reference in references]
    path = layer.source().split("|")[0]
    if path.lower().endswith(".vrt") and (dataset := gdal.OpenEx(path)):
        found += dataset.GetFileList()
    return found
