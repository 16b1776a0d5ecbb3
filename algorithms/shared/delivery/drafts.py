"""A run's outputs as drafts, none of which is put in place until all are whole."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContext,
    QgsMemoryProviderUtils,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsRemappingProxyFeatureSink,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ....core.errors import RiverKrigeError
from ....core.progress import Progress, silent, stage, stages
from ....layers.features import Features
from ....layers.saving.read_back import check_written
from ....layers.saving.sidecars import STYLE
from ....layers.saving.writer import Writer, finishing, write_table
from ....layers.source import Layer
from ....ui.finishing import Finish
from .destination import Destination
from .folders import DraftFolder
from .guard import check_files
from .packages import Transaction, is_package_table
from .reads import Reads
from .servers import ServerTable


def _source(path: Path, table: str) -> str:
    return f"{path}|layername={table}" if table else str(path)


def _add_features(target: QgsVectorLayer, drafted: QgsVectorLayer) -> list[int]:
    """Add them in one call, which a server makes one transaction, and return their new ids."""
    succeeded, added = target.dataProvider().addFeatures(list(drafted.getFeatures()))
    if not succeeded:
        raise OSError(target.dataProvider().lastError())
    return [feature.id() for feature in added]


class Drafts:
    """`always` is closed at the end; `undo` is closed before it, and only after a failure."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        context: QgsProcessingContext,
        finishes: Mapping[str, Finish],
        always: ExitStack,
        undo: ExitStack,
    ) -> None:
        self._algorithm = algorithm
        self._context = context
        self._finishes = finishes
        self._always = always
        self._undo = undo
        self.notes: list[str] = []
        self._folders: dict[Path, tuple[str, DraftFolder]] = {}
        self._tables: list[ServerTable] = []
        self._copies: list[tuple[Path, Path, Destination]] = []
        self._appends: list[Callable[[], Any]] = []
        self._unswappable: list[Callable[[], Any]] = []

    def _complete(self, source: str, destination: Destination) -> None:
        """The one place where a layer's draft is whole and closed, and not yet in place.

        `source` opens it: a path, with |layername= if it is a table. Whatever is now saved beside it, or in its
        GeoPackage's table of styles, goes into place with it.
        """
        if not Path(source.split("|layername=")[0]).exists():
            raise OSError(f"GDAL made no file called '{Path(source).name}'")
        self._finishes[destination.name].store(source, destination.path)

    def add_file(self, destination: Destination, write: Callable[[Path, Progress], Any], progress: Progress) -> str:
        """Draft a file or a folder, and return its result."""
        folder = self._folder_for(destination)
        write(folder.draft, progress)
        result = folder.find_draft(destination.text)
        if destination.kind == "rasterDestination":
            self._complete(str(folder.draft), destination)
        return result

    def add_layer(self, destination: Destination, writer: Writer, progress: Progress) -> str:
        """Draft a vector layer, and return its result."""
        if destination.provider == "memory":
            layer_id = self._write(destination, destination.text, writer, progress)
            if (layer := self._context.temporaryLayerStore().mapLayer(layer_id)) is not None:
                self._finishes[destination.name].prepare(layer)
            return layer_id
        if destination.path is None:
            self._add_server_table(destination, writer, progress)
        elif is_package_table(destination):
            self._add_package_table(destination, destination.path, writer, progress)
        else:
            return self._add_layer_file(destination, writer, progress)
        return destination.text

    def _folder_for(self, destination: Destination) -> DraftFolder:
        path = destination.path or Path(destination.text)
        if path not in self._folders:
            folder = DraftFolder(path, self._always)
            if destination.table or destination.appends:
                folder.start_from_existing()
            self._folders[path] = (destination.name, folder)
        return self._folders[path][1]

    def _add_layer_file(self, destination: Destination, writer: Writer, progress: Progress) -> str:
        folder = self._folder_for(destination)
        table = destination.table
        if destination.appends and folder.draft.exists():
            self._append_to_copy(destination, folder.draft, writer, progress)
            return destination.text
        if table:
            driver = "SpatiaLite" if destination.provider == "spatialite" else ""
            geometry_column = destination.uri.geometryColumn() if destination.uri else ""
            write_table(folder.draft, table, writer, progress, driver, geometry_column)
            self._complete(_source(folder.draft, table), destination)
            return destination.text
        self._write(destination, str(folder.draft), writer, progress)
        result = folder.find_draft(destination.text)
        check_written(folder.draft, "", len(writer))
        self._complete(str(folder.draft), destination)
        return result

    def _append_to_copy(self, destination: Destination, draft: Path, writer: Writer, progress: Progress) -> None:
        copy = QgsVectorLayer(_source(draft, destination.table), "", "ogr")
        try:
            expected = copy.featureCount() + len(writer)
            drafted = self._remapped(destination, copy, writer, progress)
            _add_features(copy, drafted)
        finally:
            sip.delete(copy)
        check_written(draft, destination.table, expected)

    def _add_package_table(self, destination: Destination, path: Path, writer: Writer, progress: Progress) -> None:
        draft = DraftFolder(path, self._always).draft.with_suffix(".gpkg")
        table = destination.table
        if destination.appends:
            target = QgsVectorLayer(_source(path, table), "", "ogr")
            try:
                drafted = self._remapped(destination, target, writer, progress)
            finally:
                sip.delete(target)
            write_table(draft, table, Writer(Features({}, Layer(drafted, table)), ".gpkg"), stage(progress, 1, 1))
        else:
            write_table(draft, table, writer, progress)
            self._complete(_source(draft, table), destination)
        self._copies.append((path, draft, destination))

    def _add_server_table(self, destination: Destination, writer: Writer, progress: Progress) -> None:
        table = ServerTable(destination)
        if destination.appends:
            target = table.open()
            drafted = self._remapped(destination, target, writer, progress)
            self._appends.append(partial(self._append_on_server, target, drafted))
        elif table.can_swap:
            crs = writer.shapes.crs
            needs_srid = writer.shapes.wkb_type != QgsWkbTypes.Type.NoGeometry and table.needs_own_srid(crs)
            self._write(destination, table.begin_draft(self._undo), writer, progress, with_crs=not needs_srid)
            table.check_draft(len(writer))
            if needs_srid and not table.set_srid(crs):
                self.notes.append(
                    f"The server does not know the CRS of {destination.name}, so {destination} has none. Add it to "
                    "spatial_ref_sys, or reproject the input to a CRS with an EPSG code."
                )
            self._tables.append(table)
        else:
            self._unswappable.append(partial(self._write, destination, destination.text, writer, silent))

    def _append_on_server(self, table: QgsVectorLayer, drafted: QgsVectorLayer) -> None:
        added = _add_features(table, drafted)
        self._undo.callback(lambda: table.dataProvider().deleteFeatures(added))

    def _write(
        self, destination: Destination, text: str, writer: Writer, progress: Progress, with_crs: bool = True
    ) -> str:
        """Write through a sink of QGIS's own, so that the dialog's encoding and options apply."""
        name = destination.name
        sink_value = QgsProcessingOutputLayerDefinition(text)
        sink_value.createOptions = destination.settings.createOptions
        shapes = writer.shapes
        crs = shapes.crs if with_crs else QgsCoordinateReferenceSystem()
        try:
            sink, written = self._algorithm.parameterAsSink(
                {name: sink_value}, name, self._context, writer.fields, shapes.wkb_type, crs, writer.flags
            )
        except QgsProcessingException as error:
            raise OSError(str(error).replace(text, destination.name).strip()) from error
        if text.startswith("memory:"):
            self._undo.callback(self._context.temporaryLayerStore().removeMapLayer, written)
        with finishing(sink):
            writer.write(sink, progress)
        return str(written)

    def _remapped(
        self, destination: Destination, target: QgsVectorLayer, writer: Writer, progress: Progress
    ) -> QgsVectorLayer:
        """The features in memory, with the fields, geometry type and CRS of the layer that they are to be added to."""
        if not target.isValid():
            raise RiverKrigeError(f"{destination.name} is to be added to {destination}, which cannot be opened.")
        drafted = QgsMemoryProviderUtils.createMemoryLayer("", target.fields(), target.wkbType(), target.crs())
        mapping = destination.settings.remappingDefinition()
        mapping.setDestinationFields(target.fields())
        mapping.setDestinationWkbType(target.wkbType())
        mapping.setDestinationCrs(target.crs())
        if not mapping.sourceCrs().isValid():
            mapping.setSourceCrs(writer.shapes.crs)
        expressions = QgsExpressionContext(self._context.expressionContext())
        expressions.setFields(writer.fields)
        sink = QgsRemappingProxyFeatureSink(mapping, drafted.dataProvider())
        sink.setExpressionContext(expressions)
        sink.setTransformContext(self._context.transformContext())
        writer.write(sink, progress)
        return drafted

    def install(self, reads: Reads, progress: Progress) -> None:
        """Put every draft in place. What can be taken back comes first, and what cannot comes last."""
        taken: set[str] = set()
        for name, folder in self._folders.values():
            touched = folder.touched()
            check_files(name, touched, reads)
            for path in touched:
                if str(path).casefold() in taken and path.suffix != STYLE:
                    raise RiverKrigeError(f"Two outputs would be written to '{path}'. Choose another name for {name}.")
            taken.update(str(path).casefold() for path in touched)
            folder.flush()
        transactions: dict[Path, Transaction] = {}
        for (path, draft, destination), within in zip(self._copies, stages(progress, len(self._copies) or 1)):
            if path not in transactions:
                transactions[path] = Transaction(path, self._always)
            transactions[path].add(draft, destination, within)
        # The last chance to cancel.
        progress(1)
        swaps: list[DraftFolder | ServerTable] = [*(folder for _, folder in self._folders.values()), *self._tables]
        for swap in swaps:
            swap.install(self._undo)
        for step in (*self._appends, *self._unswappable, *(each.commit for each in transactions.values())):
            step()
        self._undo.pop_all()
        for swap in swaps:
            swap.discard_old()
