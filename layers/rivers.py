"""A line layer as a network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ..core.arrays import Array
from ..core.errors import RiverKrigeError
from ..core.limits import check_limit
from ..core.network.network import Network
from ..core.progress import Progress, silent, stage
from ..core.records.cells.numbers import NumberReader
from ..core.records.ids import id_text, match_ids
from ..core.repair.prepare import DEFAULT_TOLERANCE, RiverLines, prepare_network
from ..core.repair.problems import Problems
from .frame import Frame
from .source import Layer

# An id and the id downstream: this project's own, NHDPlus's and HydroRIVERS'.
KNOWN_LINKS = (("rk_id", "rk_down"), ("Hydroseq", "DnHydroseq"), ("HYRIV_ID", "NEXT_DOWN"))
MINOR_PATH = 2


@dataclass(frozen=True)
class RiverOptions:
    """How to read the lines. `downstream` gives each feature's downstream row outright."""

    weight_field: str | None = None
    weighting: str = "length"
    tolerance: float = DEFAULT_TOLERANCE
    id_field: str | None = None
    down_field: str | None = None
    outlets: Layer | None = None
    downstream: Array | None = None


@dataclass(frozen=True, eq=False)
class River:
    """A network, with the layer and the plane that it came from."""

    layer: Layer
    frame: Frame
    network: Network
    problems: Problems
    options: RiverOptions


def _link_fields(layer: Layer, options: RiverOptions) -> tuple[str, str] | None:
    if options.id_field and options.down_field:
        if options.outlets is not None:
            raise RiverKrigeError("OUTLETS and DOWN_FIELD both set the flow direction. Give only one of them.")
        return layer.require(options.id_field), layer.require(options.down_field)
    if options.id_field or options.down_field:
        raise RiverKrigeError("ID_FIELD and DOWN_FIELD go together. Give both, or neither.")
    for names in KNOWN_LINKS if options.outlets is None and options.downstream is None else ():
        own, down = map(layer.find, names)
        if own and down:
            return own, down
    return None


def _downstream(
    layer: Layer, link: tuple[str, str], rivers: RiverLines, stated: bool, notes: list[str]
) -> Array | None:
    """The row that each row drains to, or None if ids that were only guessed at turn out unfit."""
    ids = layer.column(link[0])
    first = match_ids(ids, ids)
    # A feature that was copied whole may share its id: it is about to be dropped as a duplicate.
    length = np.bincount(rivers.source, rivers.lines.length, len(first))
    unfit = np.flatnonzero(
        (length > 0) & ((first < 0) | ((first != np.arange(len(first))) & (np.abs(length - length[first]) > 1e-6)))
    )
    if len(unfit):
        row = int(unfit[0])
        fault = f"{layer.where(link[0], row)}: the id " + (
            f"'{id_text(ids[row])}' is used twice" if first[row] >= 0 else "is missing"
        )
        if stated:
            raise RiverKrigeError(f"{fault}. Give each line an id of its own, or clear ID_FIELD and DOWN_FIELD.")
        notes.append(f"{fault}, so the network was built from the geometry instead.")
        return None
    downstream = match_ids(ids, layer.column(link[1]))
    return np.where(downstream == first, -1, downstream)


def _numbers(layer: Layer, field: str) -> Array:
    return NumberReader().read(layer.column(field), lambda row: layer.where(field, row))


def read_river(
    layer: Layer,
    options: RiverOptions,
    context: QgsCoordinateTransformContext,
    notes: list[str],
    also: Sequence[str] = (),
    progress: Progress = silent,
) -> River:
    """Read and repair. Fields named in `also` are read in the same pass, where the layer has them."""
    check_limit("river lines", layer.source.featureCount(), f"'{layer.name}'")
    weight_field = layer.require(options.weight_field) if options.weight_field else None
    link = _link_fields(layer, options)
    divergence = layer.find("Divergence")
    fields = filter(None, [weight_field, divergence, *(link or ()), *map(layer.find, also)])
    lines, source = layer.lines(fields, stage(progress, 0, 0.5))
    if not len(lines):
        raise RiverKrigeError(
            f"'{layer.name}' has no lines. Choose the river layer, and check its filter and selection."
        )
    progress(0.5)
    frame = Frame(layer.name, layer.crs, lines.xy, context)
    whole = np.flatnonzero(np.diff(lines.offsets) > 0)
    rivers = RiverLines(frame.lines_to_plane(lines.take(whole), layer.crs, layer.name), source[whole], len(layer))

    progress(0.52)
    downstream = _downstream(layer, link, rivers, bool(options.id_field), notes) if link else options.downstream
    weight = _numbers(layer, weight_field) if weight_field else None
    minor = np.array([id_text(cell) == str(MINOR_PATH) for cell in layer.column(divergence)]) if divergence else None
    outlets = None
    if options.outlets is not None:
        outlets = frame.to_plane(options.outlets.points, options.outlets.crs, options.outlets.name)
        outlets = outlets[np.isfinite(outlets).all(axis=1)]
    rivers = RiverLines(rivers.lines, rivers.source, rivers.features, weight, downstream, minor)
    try:
        network, problems = prepare_network(
            rivers, options.tolerance, outlets, options.weighting, stage(progress, 0.55, 1)
        )
    except RiverKrigeError as error:
        raise RiverKrigeError(f"'{layer.name}': {error}") from error
    notes += [f"'{layer.name}': {summary}" for summary in problems.summaries(layer.row_name)]
    return River(layer, frame, network, problems, options)
