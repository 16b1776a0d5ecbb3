"""The readings: in a table of their own, or in the fields of the sites."""

from __future__ import annotations

from typing import Any

from ....core.arrays import Array
from ....core.errors import RiverKrigeError, listing
from ....core.limits import MOST_FIELDS
from ....core.model.recipe import Response
from ....core.records.layouts.read import RecordFields, read_readings
from ....core.records.layouts.wide import detect_fields, is_result_field
from ....core.records.readings import Readings
from ....core.records.stepping import StepOptions
from ....core.records.table import Table
from ....layers.paths import text_file
from ....layers.results import replacing
from ....layers.series import series_table, text_series
from ....layers.source import Layer
from ..job import Job
from .surroundings import own_frame

MOST_KEPT_CURVE_FIELDS = 255


def load_series(job: Job) -> Table | None:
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
    fields = job.fields("CURVE_FIELDS")
    layer = job.layer("SITES")
    date_order = job.text("DATE_ORDER") or "auto"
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


def load_readings(job: Job, xy: Array, fields: RecordFields) -> Readings:
    """The readings of the SITES, which stand at `xy`."""
    return read_readings(job.layer("SITES"), xy, load_series(job), fields, job.notes)


def unplaced_readings(job: Job, fields: RecordFields) -> Readings:
    """The readings of all the SITES, wherever they are."""
    layer = job.layer("SITES")
    return load_readings(job, own_frame(job, layer).to_plane(layer.points, layer.crs, layer.name), fields)


def load_step_options(job: Job, readings: Readings, fields: RecordFields, fields_per_time: int) -> StepOptions:
    """How to put the readings on an axis, for a result with so many fields for each time."""
    return StepOptions(
        job.text("START"),
        job.text("END"),
        job.text("STEP"),
        job.text("FOLD") or "none",
        fields.date_order,
        most_times(job, readings, fields_per_time),
    )


def used_up_fields(readings: Readings) -> set[str]:
    """The site fields that results leave out: those of one reading among repeated points, or a very wide curve."""
    per_reading = {readings.series[key] for key in ("time_field", "value_field") if key in readings.series}
    return per_reading | set(readings.fields if len(readings.fields) > MOST_KEPT_CURVE_FIELDS else ())


def most_times(job: Job, readings: Readings, fields_per_time: int) -> int:
    """How long an axis fits beside the attributes of any layer that a result may be put on."""
    layers = map(job.optional_layer, ("SITES", "TARGETS", "NETWORK"))
    left_out = replacing(used_up_fields(readings))
    widest = max(sum(not left_out(name) for name in layer.fields) for layer in layers if layer is not None)
    return max((MOST_FIELDS - widest) // fields_per_time, 1)
