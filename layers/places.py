"""Features as places, on the river or the plane, with their covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from ..core.errors import RiverKrigeError, counted, distance_text, listing
from ..core.model.sites import Targets
from ..core.network.network import Places
from ..core.network.pieces import Pieces
from ..core.network.snapping import SnapResult, snap_if_on_river
from ..core.progress import Progress, silent
from ..core.records.cells.numbers import NumberReader, is_missing, looks_numeric
from ..core.records.ids import id_text, match_ids
from .frame import Frame
from .rivers import River
from .source import Layer


@dataclass(frozen=True, eq=False)
class TargetFeatures:
    """The rows of a layer that have a place; for pieces of river, the row of each piece's line."""

    layer: Layer
    rows: Array
    targets: Targets
    pieces: Pieces | None = None

    @property
    def places(self) -> Places:
        """Where they are."""
        return self.targets.places


def plane_points(layer: Layer, frame: Frame) -> Array:
    """The layer's features in metres, refusing a layer with none."""
    if not np.isfinite(layer.points).any():
        remedy = (
            "Check its filter and selection."
            if layer.has_geometry
            else "Use 'Create points layer from table' on it first."
        )
        raise RiverKrigeError(f"'{layer.name}' has no features with a location. {remedy}")
    return frame.to_plane(layer.points, layer.crs, layer.name)


def locate(
    layer: Layer, xy: Array, river: River | None, limit: float, source: Array | None = None, progress: Progress = silent
) -> SnapResult:
    """Snap to the river if there is one. It is an error if nothing is near it."""
    snapped = snap_if_on_river(river.network if river else None, xy, limit, source, progress)
    if river and not len(snapped.kept):
        raise nothing_near(layer, river.layer, limit, snapped.distance)
    return snapped


def nothing_near(layer: Layer, other: Layer, limit: float, distance: Array) -> RiverKrigeError:
    """The error for points that are all far from the river or the water."""
    names = [each.crs.authid() or each.crs.description() or "none" for each in (layer, other)]
    return RiverKrigeError(
        f"No feature of '{layer.name}' is within {distance_text(limit)} of '{other.name}': the nearest is "
        f"{distance_text(np.nanmin(distance))} away. If they should overlap, one layer probably has the "
        f"wrong CRS (they are {names[0]} and {names[1]}). Otherwise raise SNAP_DISTANCE."
    )


def named_lines(layer: Layer, field: str, river: River, id_field: str, notes: list[str]) -> Array:
    """For each feature, the row of the river layer that its field names, or -1."""
    named = match_ids(river.layer.column(id_field), layer.column(field))
    unknown = [row for row in np.flatnonzero(named < 0) if not is_missing(layer.column(field)[row])]
    if unknown:
        notes.append(
            f"{layer.where(field)}: {counted(len(unknown), 'id')} not in '{river.layer.name}', so the nearest line "
            f"was used for {listing(map(layer.label, unknown))}."
        )
    return named


def snapping_notes(layer: Layer, snapped: SnapResult, limit: float, noun: str, among: Array | None = None) -> list[str]:
    """Count and name what could not be placed, of the rows `among`."""
    rejected = snapped.rejected if among is None else np.intersect1d(snapped.rejected, among)
    nowhere = np.isnan(snapped.distance[rejected])
    notes = []
    water = "water" if snapped.places.network is None else "river"
    if nowhere.any():
        names = listing(map(layer.label, rejected[nowhere]), 30)
        notes.append(f"'{layer.name}': {counted(int(nowhere.sum()), noun)} with no geometry not used: {names}.")
    if not nowhere.all():
        far = rejected[~nowhere]
        names = listing((f"{layer.label(row)} ({distance_text(snapped.distance[row])})" for row in far), 30)
        notes.append(
            f"'{layer.name}': {counted(len(far), noun)} further than {distance_text(limit)} from the {water} not used: "
            f"{names}. Move them, or raise SNAP_DISTANCE."
        )
    return notes


def is_text_covariate(layer: Layer, field: str) -> bool:
    """True if the field's values are mostly words, and so categories."""
    cells = [cell for cell in layer.column(field) if not is_missing(cell)]
    return sum(map(looks_numeric, cells)) < len(cells) / 2


def _cells(layer: Layer, field: str, rows: Array, as_text: bool) -> tuple[Array, Array]:
    """The values at some rows, and which are missing."""
    column = layer.column(field)
    cells = [column[row] for row in rows.tolist()]
    if as_text:
        labels = np.array([id_text(cell) for cell in cells], dtype=object)
        return labels, labels == ""
    values = NumberReader().read(cells, lambda index: layer.where(field, rows[index]))
    return values, np.isnan(values)


def read_covariates(
    layer: Layer, rows: Array, places: Places, river: River | None, as_text: Mapping[str, bool], notes: list[str] | None
) -> dict[str, Array]:
    """Each covariate from the layer's own field of that name, else from the reach that the place is on.

    Where its own field is NULL, a place only falls back on its reach if there are `notes` to say so in.
    """
    covariates = {}
    layer.fetch(filter(None, map(layer.find, as_text)))
    for name, text in as_text.items():
        own = layer.find(name)
        of_reach = river.layer.find(name) if river and river.layer is not layer else None
        if not own and not of_reach:
            raise missing_covariate(name, [layer, *([river.layer] if river else [])])
        values, missing = (
            _cells(layer, own, rows, text)
            if own
            else (np.empty(len(rows), object if text else float), np.ones(len(rows), bool))
        )
        holder = layer
        holder_rows = rows
        if river and of_reach and missing.any() and (not own or notes is not None):
            if own and notes is not None:
                notes.append(
                    f"{layer.where(own)}: {counted(int(missing.sum()), 'NULL')} replaced by the value of the reach."
                )
            holder = river.layer
            holder_rows = river.network.source[places.reach]
            lacking = np.flatnonzero(missing)
            values[lacking], missing[lacking] = _cells(holder, of_reach, holder_rows[lacking], text)
        if missing.any():
            bad = np.unique(holder_rows[missing])
            raise RiverKrigeError(
                f"{holder.where(name)}: the covariate is NULL or missing for {counted(len(bad), 'feature')} "
                f"({listing(map(holder.label, bad))}). Fill it in, filter those features out, or drop the covariate."
            )
        covariates[name] = values
    return covariates


def missing_covariate(name: str, layers: Sequence[Layer]) -> RiverKrigeError:
    """The error for a covariate that none of the layers has."""
    names = " or ".join(dict.fromkeys(f"'{layer.name}'" for layer in layers))
    return RiverKrigeError(
        f"The covariate '{name}' is needed at every site and target, but is not a field of {names}. "
        "Add the field, give TARGETS that have it, or drop the covariate."
    )
