"""Reading the shared parameter groups into core objects."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import RiverKrigeError, counted, distance_text, listing
from ..core.limits import MOST_FIELDS, check_limit
from ..core.model.file import model_from_json
from ..core.model.kriging import Kriging
from ..core.model.options import FitOptions
from ..core.model.recipe import Model, Response
from ..core.model.sites import Sites, Targets
from ..core.network.pieces import cut_pieces
from ..core.network.snapping import Snapped
from ..core.progress import Progress, silent
from ..core.records.grid import GridOptions
from ..core.records.prepare import prepare_curves
from ..core.records.readings import Readings, RecordFields, read_readings
from ..core.records.table import Table
from ..core.records.text_table import decode
from ..core.records.wide import detect_fields, is_result_field
from ..layers.features import Column, Features
from ..layers.frame import Frame
from ..layers.paths import text_file
from ..layers.places import Located, is_text_covariate, locate, plane_points, read_covariates, snapping_notes
from ..layers.results import replacing
from ..layers.rivers import River, RiverOptions, read_river
from ..layers.series import series_table, text_series
from ..layers.source import Layer
from .job import Job

if TYPE_CHECKING:
    from ..layers.water import Water

MOST_MODEL_BYTES = 10_000_000
MOST_KEPT_CURVE_FIELDS = 255
HELD = {
    f"{kind}_{what}".upper(): f"{kind}.{what}"
    for kind in ("tail_up", "tail_down", "euclidean")
    for what in ("sill", "range")
}
HELD.update(
    NUGGET="nugget.sill",
    EUCLIDEAN_SHAPE="euclidean.shape",
    ANISOTROPY_ANGLE="euclidean.angle",
    ANISOTROPY_RATIO="euclidean.ratio",
)


def model(job: Job) -> Model:
    """The MODEL file."""
    path = Path(job.text("MODEL"))
    try:
        with path.open("rb") as stream:
            content = stream.read(MOST_MODEL_BYTES)
    except OSError as error:
        raise RiverKrigeError(f"The model file '{path}' cannot be read ({error.strerror}). Choose it again.") from error
    return model_from_json(decode(content)[0], f"The model file '{path.name}'")


def fit_options(job: Job) -> FitOptions:
    """Whichever of the model's options the algorithm has."""
    chosen: dict[str, Any] = {
        key: job.text(key.upper())
        for key in ("drift", "tail_up", "tail_down", "euclidean", "method", "transform", "space")
        if job.given(key.upper())
    }
    return FitOptions(
        job.fields("COVARIATES"),
        job.fields("CATEGORIES"),
        job.choices("NETWORK_COVARIATES"),
        held={key: job.number(name) for name, key in HELD.items() if job.given(name)},
        anisotropy=job.flag("ANISOTROPY"),
        sill_from_unconnected=job.flag("SILL_FROM_FUSD"),
        components=job.integer("COMPONENTS"),
        **chosen,
    )


def river(job: Job, recipe: Model | None = None, also: Sequence[str] = (), until: float = 0.15) -> River:
    """The NETWORK, weighted as the model says if there is one."""
    options = RiverOptions(
        recipe.weight_field if recipe else job.text("WEIGHT_FIELD") or None,
        recipe.weighting if recipe else job.text("WEIGHTING") or "length",
        job.number("TOLERANCE") if job.given("TOLERANCE") else RiverOptions.tolerance,
        job.text("ID_FIELD") or None,
        job.text("DOWN_FIELD") or None,
        job.optional_layer("OUTLETS"),
    )
    also = recipe.drift.fields if recipe else also
    found = read_river(
        job.layer("NETWORK"),
        options,
        job.context.transformContext(),
        job.notes,
        also,
        job.step("Reading the river", until),
    )
    network = found.network
    job.say(
        f"The river has {counted(len(network), 'reach', 'reaches')} in {counted(network.count, 'network')}, "
        f"{distance_text(network.length.sum())} in all."
    )
    return found


def optional_river(job: Job, recipe: Model | None = None, also: Sequence[str] = ()) -> River | None:
    """The NETWORK, or None on the plane."""
    return river(job, recipe, also) if job.given("NETWORK") else None


def optional_water(job: Job, until: float = 0.15) -> Water | None:
    """The WATER."""
    if not job.given("WATER"):
        return None
    # Only this needs shapely's overlay and GDAL, so the river algorithms do not load them.
    from ..layers.water import read_water

    return read_water(
        job.layer("WATER"), job.context.transformContext(), job.notes, job.step("Reading the water", until)
    )


def river_or_water(
    job: Job, recipe: Model | None = None, also: Sequence[str] = ()
) -> tuple[River | None, Water | None]:
    """Whichever of NETWORK and WATER is given."""
    if job.given("NETWORK") and job.given("WATER"):
        raise RiverKrigeError("Both NETWORK and WATER are given. Clear one of them.")
    return optional_river(job, recipe, also), optional_water(job)


def own_frame(job: Job, layer: Layer) -> Frame:
    """The plane of a layer that is used without a river."""
    return Frame(layer.name, layer.crs, layer.points, job.context.transformContext())


def place(
    job: Job, layer: Layer, xy: Array, found: River | None, water: Water | None, progress: Progress = silent
) -> Snapped:
    """Move points within SNAP_DISTANCE onto the river or into the water, whichever there is."""
    limit = job.number("SNAP_DISTANCE")
    return water.locate(layer, xy, limit, job.notes) if water else locate(layer, xy, found, limit, progress=progress)


def series(job: Job) -> Table | None:
    """The SERIES table."""
    if path := text_file(job.parameters.get("SERIES")):
        return text_series(path, job.notes)
    layer = job.optional_layer("SERIES")
    return (
        None
        if layer is None
        else series_table(layer, None if job.is_partial("SERIES") else job.map_layer("SERIES"), job.notes)
    )


def _remembered_fields(job: Job, layer: Layer, fields: tuple[str, ...], date_order: str) -> tuple[str, ...]:
    """The fields that a model was fitted to, or the layer's own if it has the same kind of curve at other times."""
    missing = [name for name in fields if not layer.find(name)]
    if not missing:
        return fields
    own = detect_fields(layer, date_order) if len(missing) > 1 and all(map(is_result_field, fields)) else None
    of_densities = fields[0].lower().startswith("d_")
    if own and not own.axis.is_scalar and (own.axis.kind == "density") == of_densities:
        job.notes.append(
            f"The model was fitted to {fields[0]} … {fields[-1]}, and '{layer.name}' has other times. "
            "Its own curve fields are used."
        )
        return tuple(own.fields)
    raise RiverKrigeError(
        f"The model was fitted to {listing(missing, 3)}, which '{layer.name}' does not have. "
        "Choose the fields to use in CURVE_FIELDS."
    )


def record_fields(job: Job, response: Response | None = None) -> RecordFields:
    """Where the curves are: as the parameters say, else as the model remembers."""
    named: dict[str, Any] = {
        key: job.text(key.upper()) or None for key in ("site_id", "series_id", "time_field", "value_field")
    }
    fields, layer, date_order = job.fields("CURVE_FIELDS"), job.layer("SITES"), job.text("DATE_ORDER") or "auto"
    if response is not None and not fields:
        from_table = job.given("SERIES") or bool(named["value_field"] or named["time_field"])
        repeated = (
            bool(response.series)
            and "series_id" not in response.series
            and layer.find(response.series.get("value_field", ""))
        )
        if from_table or repeated:
            named = {key: value or response.series.get(key) for key, value in named.items()}
            if named["site_id"]:
                layer.id_field = layer.require(named["site_id"])
        elif response.series and not all(map(layer.find, response.fields or [""])):
            raise RiverKrigeError(
                f"The model was fitted to a table of readings, and '{layer.name}' has no such curves. "
                "Give that table as SERIES."
            )
        else:
            fields = _remembered_fields(job, layer, response.fields, date_order)
    return RecordFields(fields, date_order=date_order, decimal_mark=job.text("DECIMAL_MARK") or "auto", **named)


def unplaced_readings(job: Job, fields: RecordFields) -> Readings:
    """The readings of all the SITES, wherever they are."""
    layer = job.layer("SITES")
    xy = own_frame(job, layer).to_plane(layer.points, layer.crs, layer.name)
    return read_readings(layer, xy, series(job), fields, job.notes)


@dataclass(frozen=True, eq=False)
class SiteInput:
    """The usable sites, and where they came from."""

    sites: Sites
    layer: Layer
    rows: Array
    frame: Frame
    readings: Readings

    def describe(self, fitted: Model, found: River | None) -> Model:
        """The model with the names of the fields that it was fitted to."""
        fields = self.readings.fields or tuple(self.sites.curves.axis.fields())
        fitted = replace(fitted, response=replace(fitted.response, fields=fields, series=self.readings.series))
        return (
            replace(fitted, weight_field=found.options.weight_field, weighting=found.options.weighting)
            if found
            else fitted
        )

    def features(self, columns: dict[str, Column], style: str) -> Features:
        """Results at the sites."""
        return Features(columns, self.layer, self.rows, without=replacing(used_up_fields(self.readings)), style=style)


def used_up_fields(readings: Readings) -> set[str]:
    """The site fields that results leave out: those of one reading among repeated points, or a very wide curve."""
    per_reading = {readings.series[key] for key in ("time_field", "value_field") if key in readings.series}
    return per_reading | set(readings.fields if len(readings.fields) > MOST_KEPT_CURVE_FIELDS else ())


def most_times(job: Job, readings: Readings, fields_per_time: int) -> int:
    """How long an axis fits beside the attributes of any layer that a result may be put on."""
    layers, left_out = map(job.optional_layer, ("SITES", "TARGETS", "NETWORK")), replacing(used_up_fields(readings))
    widest = max(sum(not left_out(name) for name in layer.fields) for layer in layers if layer is not None)
    return max((MOST_FIELDS - widest) // fields_per_time, 1)


def sites(
    job: Job,
    found: River | None,
    covariates: Sequence[str] = (),
    recipe: Model | None = None,
    water: Water | None = None,
    per_time: int = 2,
) -> SiteInput:
    """The SITES with their curves and covariates, snapped to the river or the water if there is any."""
    progress, layer, limit = job.step("Reading the sites", 0.2), job.layer("SITES"), job.number("SNAP_DISTANCE")
    fields = record_fields(job, recipe.response if recipe else None)
    long = job.given("SERIES") or fields.time_field
    check_limit("readings" if long else "sites", layer.source.featureCount(), f"'{layer.name}'")
    frame = found.frame if found else water.frame if water else own_frame(job, layer)
    xy = plane_points(layer, frame)
    snapped = place(job, layer, xy, found, water, progress)
    readings = read_readings(layer, xy, series(job), fields, job.notes)
    check_limit("sites", len(readings.candidates), f"'{layer.name}'")
    job.notes += snapping_notes(layer, snapped, limit, "site", readings.candidates)

    transformed = (
        readings.kind == "density" or (recipe.response.transform if recipe else job.text("TRANSFORM")) == "log"
    )
    grid = GridOptions(
        date_order=fields.date_order, most_times=most_times(job, readings, per_time + (transformed and per_time > 1))
    )
    prepared = prepare_curves(readings.only(snapped.kept), grid, layer.label, job.notes, progress=progress)
    rows, axis = prepared.rows, prepared.curves.axis
    places = snapped.places[np.searchsorted(snapped.kept, rows)]
    names = recipe.drift.fields if recipe else covariates
    holders = {name: layer if layer.find(name) or not found else found.layer for name in names}
    as_text = {name: bool(holder.find(name)) and is_text_covariate(holder, name) for name, holder in holders.items()}
    located = Targets(places, read_covariates(layer, rows, places, found, as_text, None))

    span = "one value each" if axis.is_scalar else f"{len(axis):,} values from {axis.text(0)} to {axis.text(-1)}"
    moved = f" Snapping moved them by at most {snapped.distance[rows].max():,.1f} m." if found else ""
    job.say(f"Using {counted(len(rows), 'site')} with {span}.{moved}")
    return SiteInput(
        Sites(located, prepared.curves, np.array([layer.label(row) for row in rows.tolist()])),
        layer,
        rows,
        frame,
        readings,
    )


def kriging(job: Job) -> tuple[River | None, SiteInput, Kriging]:
    """The MODEL applied to the NETWORK and SITES."""
    recipe = model(job)
    found = optional_river(job, recipe)
    given = sites(job, found, recipe=recipe)
    return found, given, Kriging(given.sites, recipe, job.step("Solving for the sites", 0.3))


def targets(
    job: Job,
    found: River | None,
    frame: Frame,
    at_sites: Targets | None = None,
    name: str = "TARGETS",
    water: Water | None = None,
) -> Located:
    """The TARGETS, or else the river in pieces, with the covariates that the sites have."""
    as_text = (
        {key: values.dtype == object for key, values in at_sites.covariates.items()} if at_sites is not None else {}
    )
    layer, limit, pieces = job.optional_layer(name), job.number("SNAP_DISTANCE"), None
    progress = job.step("Placing the targets", 0.32)
    if layer is not None:
        check_limit("targets", layer.source.featureCount(), f"'{layer.name}'")
        snapped = place(job, layer, plane_points(layer, frame), found, water, progress)
        job.notes += snapping_notes(layer, snapped, limit, name.lower().rstrip("s"))
        rows, places = snapped.kept, snapped.places
    elif found is not None:
        layer, pieces = found.layer, cut_pieces(found.network, job.optional("SPACING"))
        rows, places = found.network.source[pieces.middles.reach], pieces.middles
    else:
        raise RiverKrigeError(f"There is nowhere to predict. Give {name}, or river lines as NETWORK.")
    return Located(
        layer, rows, Targets(places, read_covariates(layer, rows, places, found, as_text, job.notes)), pieces
    )


def target_lengths(located: Located, frame: Frame) -> Array | None:
    """The metres of river that each target stands for, unless the targets are points."""
    if located.pieces is not None or not located.layer.is_lines:
        return None if located.pieces is None else located.pieces.length
    lines, rows = located.layer.lines()
    return np.bincount(
        rows, frame.lines_to_plane(lines, located.layer.crs, located.layer.name).length, len(located.layer)
    )[located.rows]
