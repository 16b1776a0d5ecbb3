"""Writing a run's outputs so that a failed or cancelled run leaves none of them behind."""

from __future__ import annotations

import math
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
)

from ...core.errors import RiverKrigeError
from ...core.progress import Progress, stages
from ...layers.compat import from_qt
from ...layers.features import Features
from ...layers.writer import Writer, close
from ...ui.styles import style_on_load

_TABLE = re.compile(r"""ogr:dbname='(?P<path>.+?)'.*?table="(?P<table>.+?)\"""")
_SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg", ".qix"), ".csv": (".csvt", ".prj")}


@dataclass(frozen=True)
class FileWriter:
    """Writes a file or a folder at the path that it is given. `style` is for a file that is then loaded."""

    write: Callable[[Path, Progress], None]
    style: str = ""


def _file_in(destination: str) -> tuple[Path | None, str | None]:
    """The file that a destination names, and the table in it."""
    table = _TABLE.match(destination)
    if table:
        return Path(table["path"]).resolve(), table["table"]
    is_provider = re.match(r"[A-Za-z_]{3,}:", destination) or destination == "TEMPORARY_OUTPUT"
    return (None, None) if is_provider or not destination else (Path(destination).resolve(), None)


def _remove_layer(destination: str) -> None:
    path, table = _file_in(destination.split("|")[0])
    table = table or (destination.split("|layername=")[1] if "|layername=" in destination else None)
    if path and table:
        QgsProviderRegistry.instance().providerMetadata("ogr").createConnection(str(path), {}).dropVectorTable(
            "", table
        )
    elif path:
        for suffix in (path.suffix, *_SIDECARS.get(path.suffix.lower(), ())):
            path.with_suffix(suffix).unlink(missing_ok=True)


class Delivery:
    """The destinations of one run. They are checked at once, before any work is done."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        inputs: dict[Path, list[str]],
    ) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._definitions = {
            definition.name(): definition for definition in algorithm.destinationParameterDefinitions()
        }
        taken: dict[Path, list[str | None]] = {}
        for name in self._definitions:
            path, table = _file_in(self._text(name))
            if path is None:
                continue
            if self._definitions[name].type() == "rasterDestination" and path.suffix.lower() not in (".tif", ".tiff"):
                raise RiverKrigeError(f"{name} is written as a GeoTIFF. Give it a name that ends in .tif.")
            sources = inputs.get(path)
            if sources is not None and not (
                table
                and all(
                    "layername=" in each and f"layername={table}|".lower() not in f"{each}|".lower() for each in sources
                )
            ):
                raise RiverKrigeError(f"{name} would overwrite the input '{path}'. Choose another file.")
            if path in taken and (table is None or None in taken[path] or table in taken[path]):
                raise RiverKrigeError(f"Two outputs would be written to '{path}'. Choose another file for {name}.")
            taken.setdefault(path, []).append(table)

    def _value(self, name: str) -> Any:
        value = from_qt(self._parameters.get(name))
        value = value.sink if isinstance(value, QgsProcessingOutputLayerDefinition) else value
        is_static = isinstance(value, QgsProperty) and value.propertyType() == QgsProperty.fromValue("").propertyType()
        return from_qt(value.staticValue()) if is_static else value

    def _text(self, name: str) -> str:
        value = self._value(name)
        return value if isinstance(value, str) else ""

    def wants(self, name: str) -> bool:
        """True if the output has somewhere to go. The batch dialog sends a skipped one as a layer with no name."""
        value = self._value(name)
        return bool(value) if isinstance(value, str) else value is not None

    def prepare(self, outputs: dict[str, Any]) -> dict[str, Any]:
        """Make everything that is wanted, so that nothing is written until nothing but writing can fail."""
        ready = {}
        for name, output in outputs.items():
            if name not in self._definitions or self.wants(name):
                output = output() if callable(output) else output
                ready[name] = (
                    Writer(output, Path(self._text(name)).suffix.lower()) if isinstance(output, Features) else output
                )
        return ready

    def write(self, ready: dict[str, Any], progress: Progress) -> dict[str, Any]:
        """Write the prepared outputs, and return the algorithm's results."""
        results: dict[str, Any] = {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in ready.items()
            if name not in self._definitions
        }
        destinations = [name for name in ready if name in self._definitions and ready[name] is not None]
        with ExitStack() as always, ExitStack() as on_failure:
            moves: list[tuple[Path, Path]] = []
            try:
                for name, within in zip(destinations, stages(progress, len(destinations))):
                    if isinstance(ready[name], Writer):
                        results[name] = self._write_layer(name, ready[name], on_failure, within)
                    else:
                        results[name] = self._draft_file(name, ready[name], always, moves, within)
                progress(1)
                for draft, path in moves:
                    if path.is_dir():
                        path.rmdir()
                    draft.replace(path)
            except OSError as error:
                raise RiverKrigeError(
                    f"A result could not be written ({error}). Choose another folder, or close the file "
                    "where it is open."
                ) from error
            on_failure.pop_all()
        for name in destinations:
            style_on_load(self._context, results[name], getattr(ready[name], "style", ""))
        return results

    def _write_layer(self, name: str, writer: Writer, on_failure: ExitStack, progress: Progress) -> str:
        path = _file_in(self._text(name))[0]
        shapes = writer.shapes
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
        sink, destination = self._algorithm.parameterAsSink(
            self._parameters, name, self._context, writer.fields, shapes.wkb_type, shapes.crs, writer.flags
        )
        if sink is None:
            raise RiverKrigeError(self._algorithm.invalidSinkError(self._parameters, name))
        on_failure.callback(self._discard, destination)
        try:
            writer.write(sink, progress)
        finally:
            close(sink)
        return str(destination)

    def _discard(self, destination: str) -> None:
        loading = self._context.layersToLoadOnCompletion()
        loading.pop(destination, None)
        self._context.setLayersToLoadOnCompletion(loading)
        if self._context.temporaryLayerStore().mapLayer(destination):
            self._context.temporaryLayerStore().removeMapLayer(destination)
        else:
            _remove_layer(destination)

    def _draft_file(
        self, name: str, output: str | FileWriter, always: ExitStack, moves: list[tuple[Path, Path]], progress: Progress
    ) -> str:
        """Write beside the destination, to be moved into place once every output is whole."""
        is_layer = self._definitions[name].type() == "rasterDestination"
        resolve = self._algorithm.parameterAsOutputLayer if is_layer else self._algorithm.parameterAsFileOutput
        destination = str(resolve(self._parameters, name, self._context))
        path = Path(destination).absolute()
        if path.is_dir() and any(path.iterdir()):
            raise RiverKrigeError(f"'{path}' is a folder that is not empty. Choose a new name for {name}.")
        path.parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".riverkrige-", dir=path.parent))
        always.callback(shutil.rmtree, folder, ignore_errors=True)
        if isinstance(output, str):
            (folder / path.name).write_text(output, encoding="utf-8")
        else:
            output.write(folder / path.name, progress)
        moves.append((folder / path.name, path))
        return destination
